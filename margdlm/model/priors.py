"""The default priors, and the user's changes to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from margdlm.errors import InputError
from margdlm.model.distributions import (
    LKJ,
    Distribution,
    Floats,
    HalfNormal,
    LogNormal,
    Normal,
    Uniform,
)
from margdlm.model.parameters import Columns, Layout, Name, half_life

BP_CENTRES = {"sbp": 120.0, "dbp": 80.0}
CORRELATIONS = ("rho_eps", "rho_delta")


class Allowed(NamedTuple):
    families: tuple[str, ...]
    lowest: float
    highest: float


_COEFFICIENT = Allowed(("normal",), -np.inf, np.inf)
_SPREAD = Allowed(("uniform", "half_normal", "lognormal"), 0, np.inf)
ALLOWED = {
    **dict.fromkeys(("beta", "phi", "gamma", "start"), _COEFFICIENT),
    "half_life": Allowed(("lognormal", "uniform"), 0, np.inf),
    "rho": Allowed(("uniform",), -1, 1),
    **dict.fromkeys(("sigma_nu", "sigma_0", "sigma_delta", "sigma_eps", "sigma_phi"), _SPREAD),
    **dict.fromkeys(CORRELATIONS, Allowed(("uniform", "lkj"), -1, 1)),
}


def symbol_of(key: str) -> str:
    return key.partition("[")[0]


def rho_key(half_life_key: str) -> str:
    """The key that states the same prior on rho: `rho[sbp]` for `half_life[sbp]`."""
    return "rho" + half_life_key.removeprefix("half_life")


@dataclass(frozen=True)
class Priors:
    """The user's changes to the default priors.

    A key is a parameter (`phi[sbp,adherent]`), all of an outcome's (`phi[sbp]`) or all of a kind
    (`phi`), and the narrowest wins. `beta` and `beta[sbp]` leave the intercept alone. Persistence
    is set through either `rho` or `half_life`. `rho_eps` and `rho_delta` are whole matrices.
    """

    changes: Mapping[str, Distribution] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key, prior in self.changes.items():
            _validate(key, prior)
            if symbol_of(key) == "half_life" and (twin := rho_key(key)) in self.changes:
                raise InputError(f"{key!r} and {twin!r} set the same prior. Keep one of them.")


def _validate(key: str, prior: Distribution) -> None:
    symbol = symbol_of(key)
    if symbol not in ALLOWED:
        raise InputError(f"No prior is called {key!r}. Choose from {', '.join(ALLOWED)}.")
    if symbol in CORRELATIONS and key != symbol:
        raise InputError(f"{key!r}: one prior covers all these correlations. Name it {symbol!r}.")
    families, lowest, highest = ALLOWED[symbol]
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


def resolve_priors(priors: Priors, layout: Layout, scales: Scales) -> dict[str, Distribution]:
    """One prior for each parameter, under its narrowest key.

    A change to a kind of parameter that this model lacks is passed over, so that one file serves
    all four models. A change that names an unknown column is an error.
    """
    resolved: dict[str, Distribution] = {}
    for name in (*layout.linear_names, *layout.covariance_names):
        chosen = next((key for key in _keys(name) if key in priors.changes), None)
        if chosen is None:
            key, prior = _default(name, layout, scales)
        else:
            # The symbol differs only where rho's prior is stated on the half-life.
            key, prior = _keys(name._replace(symbol=symbol_of(chosen)))[0], priors.changes[chosen]
        resolved[key] = prior
    _require_known_keys(priors, layout)
    if len(layout.outcomes) > 2:
        resolved |= {key: _as_lkj(key, resolved[key]) for key in CORRELATIONS if key in resolved}
    return resolved


def _require_known_keys(priors: Priors, layout: Layout) -> None:
    names = (*layout.linear_names, *layout.covariance_names)
    known = {key for name in names for key in _keys(name)}
    if len(layout.inputs) == 1:
        known.update(f"gamma[{outcome}]" for outcome in layout.outcomes)
    symbols = {symbol_of(key) for key in known}
    for key in priors.changes:
        if key not in known and key != symbol_of(key) and symbol_of(key) in symbols:
            offered = sorted(k for k in known if symbol_of(k) == symbol_of(key))
            raise InputError(
                f"There is a prior on {key!r}, which this fit does not have. Remove it, or name "
                f"one of {'; '.join(offered)}."
            )


def _as_lkj(key: str, prior: Distribution) -> Distribution:
    if prior == Uniform(-1, 1):
        return LKJ(1)
    if not isinstance(prior, LKJ):
        raise InputError(
            f"With more than two outcomes, the prior on {key!r} cannot have its own bounds. Use "
            '{ family = "lkj", eta = 1 }, or a larger eta.'
        )
    return prior


def _keys(name: Name) -> list[str]:
    """The keys that reach this parameter, narrowest first."""
    if name.symbol in CORRELATIONS:
        return [name.symbol]
    if name.symbol == "beta" and name.other == "intercept":
        return [str(name)]
    if name.symbol == "rho":
        return [str(name), f"half_life[{name.outcome}]", "rho", "half_life"]
    return [str(name), f"{name.symbol}[{name.outcome}]", name.symbol]


def _default(name: Name, layout: Layout, scales: Scales) -> tuple[str, Distribution]:
    unit = scales.units[name.outcome]
    key = _keys(name)[0]
    match name.symbol:
        case "beta":
            centre = scales.centres[name.outcome] if name.other == "intercept" else 0
            return key, Normal(centre, 20 * unit)
        case "phi" | "gamma":
            return key, Normal(0, 5 * unit / scales.inputs[name.other or layout.inputs[0]])
        case "sigma_phi":
            return key, HalfNormal(unit / scales.inputs[str(name.other)])
        case "start":
            return key, Normal(0, 10 * unit)
        case "rho" if layout.model == "personal":
            return f"half_life[{name.outcome}]", LogNormal(5, 1)
        case "rho" | "rho_eps" | "rho_delta":
            return key, Uniform(-1, 1)
        case "sigma_nu":
            return key, Uniform(0, 10 * unit)
        case _:
            return key, Uniform(0, 30 * unit)


def covariance_log_priors(
    resolved: Mapping[str, Distribution], layout: Layout, columns: Columns
) -> dict[str, Floats]:
    """The log prior of draws, by key, for all but the linear coefficients.

    A half-life's density is given as one on rho, so that the two ways to state it compare. That of
    a matrix of more than two outcomes is up to a constant.
    """
    densities = {}
    for key, prior in resolved.items():
        symbol = symbol_of(key)
        if symbol == "half_life":
            rho = np.asarray(columns[rho_key(key)])
            days = half_life(rho)
            with np.errstate(divide="ignore", invalid="ignore"):
                density = prior.log_density(days) + np.log(days**2 / (rho * np.log(2)))
            densities[key] = np.where(rho > 0, density, -np.inf)
        elif symbol in CORRELATIONS and isinstance(prior, LKJ) and len(layout.outcomes) > 2:
            matrix = getattr(layout.covariance(columns), key.replace("rho", "cov"))
            variances = np.log(np.diagonal(matrix, axis1=1, axis2=2)).sum(axis=1)
            densities[key] = (prior.eta - 1) * (np.linalg.slogdet(matrix)[1] - variances)
        elif symbol in CORRELATIONS:
            pair = str(Name(symbol, *layout.outcomes))
            densities[key] = prior.log_density(np.asarray(columns[pair]))
        elif ALLOWED[symbol] is not _COEFFICIENT:
            densities[key] = prior.log_density(np.asarray(columns[key]))
    return densities
