"""Whether a fit's numbers can be used, and with what caution, in words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from margdlm.data.timeline import owners
from margdlm.model.design import Design
from margdlm.model.distributions import Distribution, Floats, LogNormal
from margdlm.model.filter_data import known_input
from margdlm.model.parameters import Name, half_life
from margdlm.model.priors import ALLOWED, CORRELATIONS, rho_key, symbol_of

MOST_R_HAT = 1.01
# A posterior at least this wide, relative to its prior, has hardly moved. Data that weigh as much
# as the prior would give 0.71.
_HARDLY_MOVED = 0.8
# A posterior presses on a bound when this much of it lies within a quarter sd of the bound.
_PRESSING = 0.06
# An input hardly varies when fewer days than this differ from its usual value.
_FEW_DAYS = 10


@dataclass(frozen=True)
class Verdict:
    """All text is plain, and may hold users' column names.

    Attributes:
        uninformed: The daily inputs on whose effect the data hold next to nothing.
    """

    converged: bool
    headline: str
    warnings: tuple[str, ...] = ()
    uninformed: tuple[str, ...] = ()


def shortfall(diagnostics: pd.DataFrame, ess: int) -> float:
    """Roughly how many times as long the run must be. At most 1 means that it has converged."""
    return float(_shortfalls(diagnostics, ess).max())


def _shortfalls(diagnostics: pd.DataFrame, ess: int) -> Floats:
    least_ess = diagnostics[["ess_bulk", "ess_tail"]].to_numpy().min(axis=1)
    excess_r_hat = (diagnostics["r_hat"].to_numpy() - 1) / (MOST_R_HAT - 1)
    each: Floats = np.maximum(ess / least_ess, excess_r_hat)
    return np.where(np.isnan(each), np.inf, each)


def judge(
    design: Design,
    priors: Mapping[str, Distribution],
    draws: pd.DataFrame,
    summary: pd.DataFrame,
    ess: int,
    steps: int,
) -> Verdict:
    converged = shortfall(summary, ess) <= 1
    least = summary[["ess_bulk", "ess_tail"]].min(axis=1)
    reached = (
        f"the largest R-hat is {summary['r_hat'].max():.3f} (at most {MOST_R_HAT} is needed) and "
        f"the smallest effective sample size is {int(least.min()):,} ({ess:,} is needed)"
    )
    if converged:
        headline = f"The fit converged: {reached}."
    else:
        worst = summary["parameter"].iloc[_shortfalls(summary, ess).argmax()]
        headline = (
            f"The fit did not converge within its budget of {steps:,} steps, so do not rely on its "
            f"numbers: {reached}. The worst parameter is {worst}. Try narrower priors, fewer "
            "outcomes or a simpler model."
        )
    values = _by_prior(design, priors, draws)
    unmoved = [key for key in values if _hardly_moved(values[key], priors[key])]
    uninformed = tuple(name for name in design.layout.inputs if _uninformed(design, name, unmoved))
    warnings = [
        f"The data hold next to nothing on the effect of {name}: it hardly varies among the days "
        "before readings, or these are too few beside the prior. What the fit says of it comes "
        "from the priors and the model's assumptions."
        for name in uninformed
    ]
    warnings += _slow_responses(design, draws)
    warnings += _pressed_bounds(priors, {k: v for k, v in values.items() if k not in unmoved})
    if unmoved:
        warnings.append(
            f"The posterior has hardly moved from the prior for {'; '.join(unmoved)}. "
            "The data say little there."
        )
    return Verdict(converged, headline, tuple(warnings), uninformed)


def _by_prior(
    design: Design, priors: Mapping[str, Distribution], draws: pd.DataFrame
) -> dict[str, Floats]:
    """The draws of whatever each prior is stated on."""
    outcomes, scales = design.layout.outcomes, design.term_scales
    values = {}
    for key in priors:
        if symbol_of(key) == "half_life":
            values[key] = half_life(draws[rho_key(key)].to_numpy())
        elif key not in CORRELATIONS:
            values[key] = draws[key].to_numpy() * scales.get(key, 1.0)
        elif len(outcomes) == 2:
            values[key] = draws[str(Name(key, *outcomes))].to_numpy()
    return values


def _hardly_moved(values: Floats, prior: Distribution) -> bool:
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    prior_low, lower, upper, prior_high = prior.quantile([0.05, 0.2, 0.8, 0.95])
    if isinstance(prior, LogNormal):
        width = np.log(high / low) / np.log(prior_high / prior_low)
    else:
        width = (high - low) / (prior_high - prior_low)
    return bool(width > _HARDLY_MOVED and lower < middle < upper)


def _uninformed(design: Design, name: str, unmoved: list[str]) -> bool:
    layout, timeline = design.layout, design.timeline
    effects = (
        Name("phi", k, name) if layout.dynamic else layout.gamma(k, name) for k in layout.outcomes
    )
    if all(str(effect) in unmoved for effect in effects):
        return True
    # Where everyone does the same every day, phi can still be pinned down, but only by the drift
    # of readings since day 1, which anything could cause.
    patient = owners(timeline.day_start)
    felt = timeline.reading_counts[patient] > 0
    if layout.dynamic:
        last_read = timeline.reading_day[timeline.reading_start[1:] - 1]
        day = np.arange(len(patient)) - timeline.day_start[patient]
        felt &= (day > 0) & (day <= last_read[patient])
    c = known_input(timeline, name)[felt]
    _, counts = np.unique(c[c != 0] if name in timeline.doses else c, return_counts=True)
    return bool(counts.sum() - counts.max(initial=0) < _FEW_DAYS)


def _slow_responses(design: Design, draws: pd.DataFrame) -> Iterator[str]:
    follow_up = np.median(design.timeline.day_counts)
    for outcome in design.layout.outcomes if design.layout.dynamic else ():
        if (days := np.median(half_life(draws[f"rho[{outcome}]"].to_numpy()))) > follow_up:
            yield (
                f"rho[{outcome}] is so near 1 that the half-life, {days:,.0f} days, is longer than "
                "most patients were followed. Its long-run effect cannot be trusted."
            ) + (
                " This is how the published model imitates lasting differences between patients: "
                "use personal, which has a term for them."
            ) * (design.layout.model == "published")


def _pressed_bounds(
    priors: Mapping[str, Distribution], values: Mapping[str, Floats]
) -> Iterator[str]:
    at_zero = []
    for key, draws in values.items():
        # A lognormal fades to nothing at its bound.
        if isinstance(priors[key], LogNormal):
            continue
        allowed = ALLOWED[symbol_of(key)]
        for bound in priors[key].support:
            if np.mean(np.abs(draws - bound) < 0.25 * draws.std()) < _PRESSING:
                continue
            if bound == 0 and symbol_of(key).startswith("sigma"):
                at_zero.append(key)
            elif bound in (allowed.lowest, allowed.highest):
                yield f"{key} presses against {bound:g}, the bound of its prior and of its range."
            else:
                yield (
                    f"{key} presses against {bound:g}, the bound of its prior. Widen that prior, "
                    "and check the outcome's unit."
                )
    if at_zero:
        yield (
            f"The posterior presses against 0, the bound of the prior, for {'; '.join(at_zero)}. "
            "That source of variation may be absent."
        )
