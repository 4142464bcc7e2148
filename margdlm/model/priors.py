"""The user's changes to the default priors, and the one prior that each parameter ends up with."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from margdlm.caching import cached_property
from margdlm.errors import InputError
from margdlm.model.catalogue import COMPONENTS
from margdlm.model.distributions import LKJ, Distribution, Floats, Uniform
from margdlm.model.layout import Layout
from margdlm.model.parameters import (
    CORRELATION,
    Columns,
    Name,
    Parameter,
    Quantity,
    half_life,
    rho_from_half_life,
)

BP_CENTRES = {"sbp": 120.0, "dbp": 80.0}
ALLOWED = {q.symbol: q.constraint for kind in COMPONENTS.values() for q in kind.quantities()}
CORRELATIONS = tuple(symbol for symbol, allowed in ALLOWED.items() if allowed is CORRELATION)


def symbol_of(key: str) -> str:
    return key.partition("[")[0]


@dataclass(frozen=True)
class Priors:
    """The user's changes to the default priors.

    A key is a parameter (`phi[sbp,adherent]`), all of an outcome's (`phi[sbp]`) or all of a kind
    (`phi`), and the narrowest wins. `beta` and `beta[sbp]` leave the intercept alone. Persistence
    is set through either `rho` or `half_life`. A correlation's key is its whole matrix.
    """

    changes: Mapping[str, Distribution] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key, prior in self.changes.items():
            _validate(key, prior)
            twin = "rho" + key.removeprefix("half_life")
            if symbol_of(key) == "half_life" and twin in self.changes:
                raise InputError(f"{key!r} and {twin!r} set the same prior. Keep one of them.")


def _validate(key: str, prior: Distribution) -> None:
    symbol = symbol_of(key)
    if symbol not in ALLOWED:
        raise InputError(f"No prior is called {key!r}. Choose from {', '.join(ALLOWED)}.")
    if symbol in CORRELATIONS and key != symbol:
        raise InputError(f"{key!r}: one prior covers all these correlations. Name it {symbol!r}.")
    families, lowest, highest, _ = ALLOWED[symbol]
    if prior.family not in families:
        raise InputError(
            f"The prior on {key!r} cannot be {prior.family}. Make it {' or '.join(families)}."
        )
    if prior.support[0] < lowest or prior.support[1] > highest:
        raise InputError(
            f"The prior on {key!r} runs from {prior.support[0]:g} to {prior.support[1]:g}. Keep it "
            f"between {lowest:g} and {highest:g}."
        )


@dataclass(frozen=True)
class Scales:
    """What the default priors are scaled by.

    Attributes:
        centres: For each outcome, where its intercept's prior is centred.
        units: For each outcome, the amount that plays the part of one mmHg.
        inputs: For each daily input, the amount that plays the part of one dose.
    """

    centres: Mapping[str, float]
    units: Mapping[str, float]
    inputs: Mapping[str, float]

    def size(self, parameter: Parameter) -> float:
        """The amount of this parameter that plays the part of one mmHg."""
        if parameter.quantity.constraint.unit is not None:
            return 1.0
        return self.units[parameter.outcome] / (self.inputs[parameter.per] if parameter.per else 1)


def resolve_priors(priors: Priors, layout: Layout, scales: Scales) -> dict[str, Distribution]:
    """One prior for each parameter, under its narrowest key.

    A change to a kind of parameter that this model lacks is passed over, so that one file serves
    all models: `passed_over` names those. A change that names an unknown column is an error.
    """
    resolved: dict[str, Distribution] = {}
    for parameter in _with_priors(layout):
        if chosen := _chosen(parameter, priors):
            on_half_life, prior = (
                symbol_of(chosen) != parameter.quantity.symbol,
                priors.changes[chosen],
            )
        else:
            on_half_life, prior = parameter.on_half_life, _default(parameter, layout, scales)
        key = parameter.keys[on_half_life]
        if parameter.quantity.constraint is CORRELATION and len(layout.outcomes) > 2:
            prior = _as_lkj(key, prior)
        resolved[key] = prior
    _require_known_keys(priors, layout)
    return resolved


def _with_priors(layout: Layout) -> list[Parameter]:
    return [p for p in (*layout.linear, *layout.sampled) if not p.shrunk_by]


def _chosen(parameter: Parameter, priors: Priors) -> str | None:
    return next((key for key in parameter.keys if key in priors.changes), None)


def _default(parameter: Parameter, layout: Layout, scales: Scales) -> Distribution:
    for component in layout.components:
        if prior := component.default_prior(parameter):
            return prior
    if parameter.on_half_life and parameter.as_half_life:
        return parameter.as_half_life.default
    if parameter.quantity.constraint.unit is not None:
        return parameter.quantity.default
    centre = scales.centres[parameter.outcome] if parameter.is_level else 0
    return parameter.quantity.default.rescaled(scales.size(parameter), centre)


def _require_known_keys(priors: Priors, layout: Layout) -> None:
    parameters = _with_priors(layout)
    known = {key for parameter in parameters for key in parameter.keys}
    symbols = {symbol_of(key) for key in known}
    known.update(str(Name(symbol, outcome)) for symbol in symbols for outcome in layout.outcomes)
    # An outcome on the log scale has its effect under another symbol, and draws a warning instead.
    replaced = {
        str(p.name._replace(symbol=symbol)) for p in parameters for symbol in p.quantity.instead_of
    }
    for key in priors.changes:
        if key not in known | replaced and key != symbol_of(key) and symbol_of(key) in symbols:
            offered = sorted(k for k in known if symbol_of(k) == symbol_of(key))
            raise InputError(
                f"There is a prior on {key!r}, which this fit does not have. Remove it, or name "
                f"one of {'; '.join(offered)}."
            )


def passed_over(priors: Priors, layout: Layout) -> Iterator[tuple[str, str | None]]:
    """The keys that act on nothing, each with the key of what does its job and is not set by it."""
    parameters = _with_priors(layout)
    for key, prior in priors.changes.items():
        reached = [p for p in parameters if key in p.keys]
        if not reached:
            heirs = (p for p in parameters if symbol_of(key) in p.quantity.instead_of)
            yield key, next((p.quantity.symbol for p in heirs if not _chosen(p, priors)), None)
        for parameter in reached if "[" in key else ():
            # One value serves all outcomes, so of two priors on it only the first can hold.
            winner = str(_chosen(parameter, priors))
            rivals = parameter.shared_with and winner.count(",") == key.count(",")
            if rivals and priors.changes[winner] != prior:
                yield key, winner
                break


def _as_lkj(key: str, prior: Distribution) -> Distribution:
    if prior == Uniform(-1, 1):
        return LKJ(1)
    if not isinstance(prior, LKJ):
        raise InputError(
            f"With more than two outcomes, the prior on {key!r} cannot have its own bounds. Use "
            '{ family = "lkj", eta = 1 }, or a larger eta.'
        )
    return prior


@dataclass(frozen=True)
class BoundPrior:
    """A parameter's prior, and the terms that it is stated in.

    Attributes:
        law: That of the stated value. In a large matrix this is a partial correlation: that of the
            pair, given the outcomes before the first of them.
    """

    parameter: Parameter
    key: str
    prior: Distribution
    law: Distribution

    @cached_property
    def on_half_life(self) -> bool:
        return symbol_of(self.key) != self.parameter.quantity.symbol

    @property
    def quantity(self) -> Quantity:
        return (self.on_half_life and self.parameter.as_half_life) or self.parameter.quantity

    @property
    def bounds(self) -> tuple[float, float]:
        """Of the parameter itself."""
        ends = np.array(self.prior.support)
        low, high = rho_from_half_life(ends) if self.on_half_life else ends
        return float(low), float(high)

    def of(self, columns: Columns) -> Floats:
        """The draws, in the terms in which the prior is stated."""
        values = self.parameter.of(columns)
        return half_life(values) if self.on_half_life else values * self.parameter.scale


def bound_priors(layout: Layout, resolved: Mapping[str, Distribution]) -> list[BoundPrior]:
    stated = []
    for parameter in _with_priors(layout):
        key = next(key for key in parameter.keys if key in resolved)
        law = prior = resolved[key]
        if isinstance(prior, LKJ):
            law = prior.partial(len(layout.outcomes), layout.outcomes.index(parameter.outcome))
        stated.append(BoundPrior(parameter, key, prior, law))
    return stated


def from_stated(
    layout: Layout, stated: Sequence[BoundPrior], values: Sequence[Floats] | Floats
) -> dict[str, Floats]:
    """The parameters by name, from the values that their priors' `law`s are of."""
    columns = {}
    for each, value in zip(stated, values, strict=True):
        own = rho_from_half_life(value) if each.on_half_life else value / each.parameter.scale
        columns[str(each.parameter.name)] = own
    if len(layout.outcomes) > 2:
        for symbol in {each.key for each in stated} & set(CORRELATIONS):
            _undo_partials(layout.outcomes, symbol, columns)
    return columns


def _undo_partials(outcomes: tuple[str, ...], symbol: str, columns: dict[str, Floats]) -> None:
    pairs = list(combinations(range(len(outcomes)), 2))
    key = {(a, b): str(Name(symbol, outcomes[a], outcomes[b])) for a, b in pairs}
    partial = {pair: columns[key[pair]] for pair in pairs}
    for a, b in pairs:
        value = partial[a, b]
        for given in reversed(range(a)):
            with_a, with_b = partial[given, a], partial[given, b]
            value = value * np.sqrt((1 - with_a**2) * (1 - with_b**2)) + with_a * with_b
        columns[key[a, b]] = value


def covariance_log_priors(
    resolved: Mapping[str, Distribution], layout: Layout, columns: Columns
) -> dict[str, Floats]:
    """The log prior of draws, by key, for all but the linear coefficients.

    A half-life's density is given as one on rho, so that the two ways to state it compare. That of
    a matrix of more than two outcomes is up to a constant.
    """
    densities, size = {}, len(layout.outcomes)
    for each in bound_priors(layout, resolved):
        if each.parameter not in layout.sampled:
            continue
        values = each.of(columns)
        density = each.prior.log_density(values)
        if each.on_half_life:
            rho = each.parameter.of(columns)
            with np.errstate(divide="ignore", invalid="ignore"):
                density = np.where(
                    rho > 0, density + np.log(values**2 / (rho * np.log(2))), -np.inf
                )
        elif isinstance(each.prior, LKJ) and size > 2:
            matrix = np.tile(np.eye(size), (len(values), 1, 1))
            for (a, first), (b, second) in combinations(enumerate(layout.outcomes), 2):
                matrix[:, a, b] = matrix[:, b, a] = Name(each.key, first, second).of(columns)
            density = (each.prior.eta - 1) * np.linalg.slogdet(matrix)[1]
        densities[each.key] = density
    return densities
