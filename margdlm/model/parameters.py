"""A model's parameters: their names, and their draws as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from margdlm.caching import cached_property
from margdlm.model.distributions import Floats
from margdlm.model.specification import DYNAMIC_MODELS

Columns: TypeAlias = Mapping[str, Floats] | pd.DataFrame


class Name(NamedTuple):
    """A parameter, such as phi[sbp,adherent]. `other` is a term, an input or a second outcome."""

    symbol: str
    outcome: str
    other: str | None = None

    def __str__(self) -> str:
        return f"{self.symbol}[{self.outcome}{'' if self.other is None else ',' + self.other}]"


@dataclass(frozen=True, eq=False)
class Covariance:
    """The parameters that the sampler moves. Whatever a model lacks is zero.

    Attributes:
        rho, sigma_nu, sigma_0: (draw, outcome). The static models hold their state still: rho is 1.
        cov_eps, cov_delta: (draw, outcome, outcome).
        sigma_phi: (draw, outcome, input), the spread of patients' own effects.
    """

    rho: Floats
    sigma_nu: Floats
    sigma_0: Floats
    cov_eps: Floats
    cov_delta: Floats
    sigma_phi: Floats

    def __len__(self) -> int:
        return len(self.rho)


@dataclass(frozen=True, eq=False)
class Parameters(Covariance):
    """Every parameter. Whatever a model lacks is zero.

    Attributes:
        beta: (draw, outcome, term), the intercept first.
        phi, gamma: (draw, outcome, input).
        start: (draw, outcome).
    """

    beta: Floats
    phi: Floats
    gamma: Floats
    start: Floats


@dataclass(frozen=True)
class Layout:
    """Which parameters one model has on one choice of columns."""

    model: str
    outcomes: tuple[str, ...]
    inputs: tuple[str, ...]
    terms: tuple[str, ...]
    own_effects: bool = False

    @property
    def dynamic(self) -> bool:
        return self.model in DYNAMIC_MODELS

    def gamma(self, outcome: str, daily_input: str) -> Name:
        return Name("gamma", outcome, daily_input if len(self.inputs) > 1 else None)

    @cached_property
    def linear_names(self) -> tuple[Name, ...]:
        """The coefficients that are integrated out, in the order of the normal equations."""
        names = [Name("beta", k, term) for term in self.terms for k in self.outcomes]
        if self.dynamic:
            names += [Name("phi", k, j) for k in self.outcomes for j in self.inputs]
        else:
            names += [self.gamma(k, j) for k in self.outcomes for j in self.inputs]
        if self.model == "personal":
            names += [Name("start", k) for k in self.outcomes]
        return tuple(names)

    @cached_property
    def covariance_names(self) -> tuple[Name, ...]:
        symbols = ["rho", "sigma_nu", "sigma_0"] if self.dynamic else []
        symbols += ["sigma_eps"] if self.model == "published" else ["sigma_delta", "sigma_eps"]
        names = [Name(symbol, k) for symbol in symbols for k in self.outcomes]
        if self.own_effects:
            names += [Name("sigma_phi", k, j) for k in self.outcomes for j in self.inputs]
        matrices = ["rho_eps", "rho_delta"] if self.model == "personal" else ["rho_eps"]
        names += [Name(m, a, b) for m in matrices for a, b in combinations(self.outcomes, 2)]
        return tuple(names)

    @cached_property
    def names(self) -> tuple[Name, ...]:
        """Every reported parameter, in the order of a fit's tables."""
        beta = [Name("beta", k, term) for k in self.outcomes for term in self.terms]
        effects = [name for name in self.linear_names if name.symbol != "beta"]
        long_run = [name._replace(symbol="long_run") for name in effects if name.symbol == "phi"]
        return (*beta, *effects, *long_run, *self.covariance_names)

    def long_run(self, columns: Columns) -> dict[str, Floats]:
        """phi / (1 - rho), by name."""
        return {
            str(name): np.asarray(columns[str(name._replace(symbol="phi"))])
            / (1 - np.asarray(columns[f"rho[{name.outcome}]"]))
            for name in self.names
            if name.symbol == "long_run"
        }

    def covariance(self, columns: Columns) -> Covariance:
        """Gather named columns of draws into arrays."""
        found = self._gather(columns, self.covariance_names)
        return Covariance(
            rho=found["rho"] if self.dynamic else np.ones_like(found["rho"]),
            sigma_nu=found["sigma_nu"],
            sigma_0=found["sigma_0"],
            cov_eps=_covariance_matrix(found["sigma_eps"], found["rho_eps"]),
            cov_delta=_covariance_matrix(found["sigma_delta"], found["rho_delta"]),
            sigma_phi=found["sigma_phi"],
        )

    def parameters(self, columns: Columns) -> Parameters:
        found = self._gather(columns, self.linear_names)
        linear = {symbol: found[symbol] for symbol in ("beta", "phi", "gamma", "start")}
        return Parameters(**vars(self.covariance(columns)), **linear)

    def _gather(self, columns: Columns, names: tuple[Name, ...]) -> dict[str, Floats]:
        second_axis = dict.fromkeys(("rho_eps", "rho_delta"), self.outcomes)
        second_axis |= dict.fromkeys(("phi", "gamma", "sigma_phi"), self.inputs)
        second_axis["beta"] = self.terms
        shape = len(columns[str(names[0])]), len(self.outcomes)
        found: dict[str, Floats] = {
            symbol: np.zeros(shape)
            for symbol in ("rho", "start", "sigma_nu", "sigma_0", "sigma_delta", "sigma_eps")
        }
        found |= {symbol: np.zeros((*shape, len(axis))) for symbol, axis in second_axis.items()}
        for name in names:
            place = found[name.symbol][:, self.outcomes.index(name.outcome)]
            if name.symbol in second_axis:
                place = place[:, second_axis[name.symbol].index(name.other) if name.other else 0]
            place[:] = columns[str(name)]
        return found


def _covariance_matrix(sd: Floats, upper_correlations: Floats) -> Floats:
    correlation = upper_correlations + upper_correlations.swapaxes(1, 2) + np.eye(sd.shape[1])
    return np.asarray(correlation * sd[:, :, None] * sd[:, None, :])


def half_life(rho: Floats) -> Floats:
    """Days in which an effect halves in size."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(0.5) / np.log(np.abs(rho)))


def rho_from_half_life(days: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return 0.5 ** (1 / days)


def factor_rows(covariance: Floats) -> Floats:
    """Upper triangular U with U'U = covariance, (draw, k, k). Unlike LAPACK, it allows sds of 0."""
    rest, factor = covariance.copy(), np.zeros_like(covariance)
    for k in range(covariance.shape[1]):
        pivot = rest[:, k, k]
        factor[:, k, k:] = rest[:, k, k:] / np.sqrt(np.where(pivot > 0, pivot, np.inf))[:, None]
        rest -= factor[:, k, :, None] * factor[:, k, None, :]
    return factor
