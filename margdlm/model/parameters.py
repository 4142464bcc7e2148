"""What a parameter is: its name, its constraint, its default prior and its label."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from margdlm.caching import cached_property
from margdlm.model.distributions import Distribution, Floats

Columns: TypeAlias = Mapping[str, Floats] | pd.DataFrame


class Name(NamedTuple):
    """A parameter, such as phi[sbp,adherent]. `other` is a term, an input or a second outcome."""

    symbol: str
    outcome: str
    other: str | None = None
    term: str | None = None

    def __str__(self) -> str:
        symbol, outcome, other, term = self
        rest = ("" if other is None else f",{other}") + ("" if term is None else f",{term}")
        return f"{symbol}[{outcome}{rest}]"

    def of(self, columns: Columns) -> Floats:
        return np.asarray(columns[str(self)], float)


class Constraint(NamedTuple):
    """`unit` is None for a parameter in its outcome's unit."""

    families: tuple[str, ...]
    lowest: float
    highest: float
    unit: str | None = None


COEFFICIENT = Constraint(("normal",), -np.inf, np.inf)
SPREAD = Constraint(("uniform", "half_normal", "lognormal"), 0, np.inf)
DURATION = Constraint(("lognormal", "uniform"), 0, np.inf, "days")
PERSISTENCE = Constraint(("uniform",), -1, 1, "")
CORRELATION = Constraint(("uniform", "lkj"), -1, 1, "")
FRACTION = Constraint(("uniform",), 0, 1, "")
SLOPE = Constraint(("normal",), -np.inf, np.inf, "")


@dataclass(frozen=True)
class Quantity:
    """A kind of parameter, such as phi, of which a model has one for each outcome or input.

    Attributes:
        default: For an outcome in mmHg and an input in doses. Others are scaled to suit.
        instead_of: Other models' symbols for the same job. A prior on those draws a warning.
        incidental: Whether it may be vague, or zero, with no harm to what a fit is for.
        bends_with: The symbols that it trades off against, along a curve.
    """

    symbol: str
    constraint: Constraint
    default: Distribution
    title: str
    meaning: str
    instead_of: tuple[str, ...] = ()
    incidental: bool = False
    bends_with: tuple[str, ...] = ()


@dataclass(frozen=True)
class Parameter:
    """One column of a fit's draws.

    Attributes:
        per: The daily input whose unit it is divided by.
        scale: The amount of its term that its prior is stated for.
        is_level: Whether its prior is centred on the outcome's usual level, and set by name alone.
        shared_with: The further outcomes that have the same value, and list it too.
        as_half_life: For a persistence, the half-life that its prior may be stated on.
        on_half_life: Whether its default prior is stated there.
        built_up_by: For daily noise, the persistence under which it adds up.
        shrunk_by: For a coefficient with no prior of its own, the sd that stands in for one.
    """

    quantity: Quantity
    outcome: str
    other: str | None = None
    term: str | None = None
    per: str | None = None
    scale: float = 1.0
    is_level: bool = False
    shared_with: tuple[str, ...] = ()
    as_half_life: Quantity | None = None
    on_half_life: bool = False
    built_up_by: Name | None = None
    shrunk_by: "Parameter | None" = None

    @cached_property
    def name(self) -> Name:
        return Name(self.quantity.symbol, self.outcome, self.other, self.term)

    @property
    def copies(self) -> tuple[Name, ...]:
        return tuple(self.name._replace(outcome=outcome) for outcome in self.shared_with)

    @property
    def keys(self) -> tuple[str, ...]:
        """The keys of a prior file that reach it, narrowest first."""
        symbol = self.quantity.symbol
        if self.quantity.constraint is CORRELATION:
            return (symbol,)
        if self.is_level:
            return (str(self.name),)
        symbols = (symbol, self.as_half_life.symbol) if self.as_half_life else (symbol,)
        outcomes = (self.outcome, *self.shared_with)
        own = (Name(s, k, self.other, self.term) for k in outcomes for s in symbols)
        wider = (Name(s, k) for k in outcomes for s in symbols)
        return tuple(dict.fromkeys((*map(str, own), *map(str, wider), *symbols)))

    def of(self, columns: Columns) -> Floats:
        return self.name.of(columns)


def each_outcome(
    quantity: Quantity, outcomes: tuple[str, ...], other: str | None = None, per: str | None = None
) -> tuple[Parameter, ...]:
    return tuple(Parameter(quantity, outcome, other, per=per) for outcome in outcomes)


def shared(quantity: Quantity, outcomes: tuple[str, ...], other: str | None = None) -> Parameter:
    return Parameter(quantity, outcomes[0], other, shared_with=outcomes[1:])


@dataclass(frozen=True)
class Covariance:
    """Across outcomes: an sd for each and, unless `correlation` is None, one for each pair."""

    sds: tuple[Parameter, ...]
    correlation: Quantity | None = None

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        if self.correlation is None:
            return self.sds
        pairs = combinations((sd.outcome for sd in self.sds), 2)
        return (*self.sds, *(Parameter(self.correlation, a, b) for a, b in pairs))

    def of(self, columns: Columns) -> Floats:
        """(outcome, outcome, draw)"""
        sds = [sd.of(columns) for sd in self.sds]
        matrix = np.zeros((len(sds), len(sds), len(sds[0])))
        for k, sd in enumerate(sds):
            matrix[k, k] = sd * sd
        for a, b in combinations(range(len(sds)), 2) if self.correlation else ():
            assert self.correlation
            pair = Name(self.correlation.symbol, self.sds[a].outcome, self.sds[b].outcome)
            matrix[a, b] = matrix[b, a] = pair.of(columns) * sds[a] * sds[b]
        return matrix


def half_life(rho: Floats) -> Floats:
    """Days in which an effect halves in size."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(0.5) / np.log(np.abs(rho)))


def rho_from_half_life(days: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return 0.5 ** (1 / days)
