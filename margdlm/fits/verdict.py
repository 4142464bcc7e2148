"""Whether a fit's numbers can be used, and with what caution, in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from margdlm.data.report import Finding
from margdlm.data.timeline import Dose, owners
from margdlm.fits.adequacy import Surprises
from margdlm.fits.request import FitRequest
from margdlm.inference.diagnostics import MOST_R_HAT, shortfalls
from margdlm.model.catalogue import RECOMMENDED
from margdlm.model.components.baseline import PatientLevel
from margdlm.model.components.daily_state import DailyState
from margdlm.model.components.dose_response import DoseResponse
from margdlm.model.components.evidence import Evidence
from margdlm.model.design import Design
from margdlm.model.distributions import Floats, LogNormal
from margdlm.model.parameters import CORRELATION, SPREAD
from margdlm.model.priors import BoundPrior, bound_priors, passed_over
from margdlm.model.records import Records
from margdlm.model.system import System

# A posterior at least this wide, relative to its prior, has hardly moved. Data that weigh as much
# as the prior would give 0.71.
_HARDLY_MOVED = 0.8
# A posterior presses on a bound when this much of it lies within a quarter sd of the bound.
_PRESSING = 0.06
# An input hardly varies when fewer days than this differ from its usual value.
_FEW_DAYS = 10
# Comparisons on the same day of study must be able to give this share of an effect's precision.
_FROM_CONTRASTS = 0.5
# A reading with less weight than this counts as wild.
LITTLE_WEIGHT = 0.5


@dataclass(frozen=True)
class Verdict:
    """All text is plain, and may hold users' column names.

    Attributes:
        uninformed: The daily inputs on whose effect the data hold next to nothing.
        contradicted: The warning, if there is one, that the data go against the model itself.
    """

    converged: bool
    headline: str
    warnings: tuple[str, ...] = ()
    uninformed: tuple[str, ...] = ()
    contradicted: str = ""


def judge(
    request: FitRequest, records: Records, draws: pd.DataFrame, summary: pd.DataFrame, steps: int
) -> tuple[Verdict, list[Finding]]:
    """The verdict, and the lesser things that go among the fit's notes."""
    design, layout = request.design, request.design.layout
    converged, headline = _convergence(summary, request.ess, steps)
    notes = list(_weights(records))
    if layout.has(Evidence):
        return Verdict(converged, headline), notes
    priors = [
        bound
        for bound in bound_priors(layout, request.resolved_priors)
        if bound.quantity.constraint is not CORRELATION or len(layout.outcomes) == 2
    ]
    unmoved = [bound for bound in priors if _hardly_moved(bound, bound.of(draws))]
    uninformed = tuple(name for name in layout.inputs if _uninformed(design, name, unmoved))
    contradicted, confounded = _against_the_data(System(layout, draws), records)
    warnings = [contradicted] * bool(contradicted)
    warnings += [
        f"The data hold next to nothing on the effect of {name}: it hardly varies among the days "
        "before readings, or these are too few beside the prior. What the fit says of it comes "
        "from the priors and the model's assumptions."
        for name in uninformed
    ]
    warnings += [
        f"The design cannot part the effect of {name} from the passing of time: on any day of the "
        "study, patients had nearly the same on board. That effect rests on the priors and on the "
        "shapes that the model assumes. A control group, or breaks in treatment, would settle it."
        for name in confounded
    ]
    warnings += _slow_responses(design, draws)
    for key, heir in passed_over(request.priors, layout):
        unused = f"The prior on {key} is not used by the {layout.model} model."
        if heir:
            warnings.append(f"{unused} What does its job there is {heir}: set that prior instead.")
        else:
            notes.append(Finding("left out", unused))
    for incidental in (False, True):
        among = [bound for bound in priors if bound.quantity.incidental == incidental]
        moved = [bound for bound in among if bound not in unmoved]
        warnings += _pressed_bounds(moved, draws)
        remarks = list(_remarks(moved, [bound for bound in among if bound in unmoved], draws))
        warnings += remarks * (not incidental)
        notes += [Finding("flagged", remark) for remark in remarks * incidental]
    return Verdict(converged, headline, tuple(warnings), uninformed, contradicted), notes


def _convergence(summary: pd.DataFrame, ess: int, steps: int) -> tuple[bool, str]:
    short, least = shortfalls(summary, ess), summary[["ess_bulk", "ess_tail"]].min(axis=1)
    reached = (
        f"the largest R-hat is {summary['r_hat'].max():.3f} (at most {MOST_R_HAT} is needed) and "
        f"the smallest effective sample size is {int(least.min()):,} ({ess:,} is needed)"
    )
    if short.max() <= 1:
        return True, f"The fit converged: {reached}."
    return False, (
        f"The fit did not converge within its budget of {steps:,} steps, so do not rely on its "
        f"numbers: {reached}. The worst parameter is {summary['parameter'].iloc[short.argmax()]}. "
        "Try narrower priors, fewer outcomes or a simpler model."
    )


def _weights(records: Records) -> Iterator[Finding]:
    if wild := np.count_nonzero(1 / records.spreads < LITTLE_WEIGHT):
        message = f"{wild:,} reading(s) look wild, and were given little weight."
        yield Finding("assumed", message)


def _against_the_data(system: System, records: Records) -> tuple[str, list[str]]:
    """A warning if the data contradict the model, and the inputs that time could stand in for."""
    layout = system.layout
    if not layout.dynamic:
        return "", []
    surprises = Surprises.of(system, records)
    if layout.has(DailyState):
        signs = {
            "on the patient's earlier readings": surprises.follow_earlier_ones,
            "on recent doses": surprises.follow_the_doses,
            "on the day of study or the setting": surprises.follow_time_or_setting,
        }
        if not (seen := [words for words, holds in signs.items() if holds]):
            return "", []
        return (
            f"The data contradict the {layout.model} model: its errors depend "
            f"{' and '.join(seen)}. Its effect can then be far off, however narrow the interval. "
            f"Use the {RECOMMENDED} model, which tells the drug from the drift."
        ), []
    confounded = []
    for name in layout.inputs:
        spreads = [
            layout.effect(k, name).coefficient.of(system.columns).var() for k in layout.outcomes
        ]
        if (surprises.contrast(name) * spreads < _FROM_CONTRASTS).any():
            confounded.append(name)
    if not any(map(surprises.miss_the_curve, layout.inputs)):
        return "", confounded
    response = layout.find(DoseResponse)
    remedy = " Try a delayed response (--response delayed)." * bool(
        response and not response.delayed
    )
    return (
        "The model cannot follow how the readings change over the study, so its effect and "
        f"half-life describe these data only roughly.{remedy}"
    ), confounded


def _hardly_moved(bound: BoundPrior, values: Floats) -> bool:
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    prior_low, lower, upper, prior_high = bound.prior.quantile([0.05, 0.2, 0.8, 0.95])
    if isinstance(bound.prior, LogNormal):
        width = np.log(high / low) / np.log(prior_high / prior_low)
    else:
        width = (high - low) / (prior_high - prior_low)
    return bool(width > _HARDLY_MOVED and lower < middle < upper)


def _uninformed(design: Design, name: str, unmoved: Sequence[BoundPrior]) -> bool:
    layout, timeline = design.layout, design.timeline
    vague = {bound.parameter.name for bound in unmoved}
    if all(layout.effect(k, name).coefficient.name in vague for k in layout.outcomes):
        return True
    # Where everyone does the same every day, an effect can still be pinned down, but only by the
    # drift of readings since day 1, which anything could cause.
    patient = owners(timeline.day_start)
    felt = timeline.reading_counts[patient] > 0
    if layout.dynamic:
        last_read = timeline.reading_day[timeline.reading_start[1:] - 1]
        day = np.arange(len(patient)) - timeline.day_start[patient]
        first_day = next(signal.first_day for signal in layout.signals if signal.input == name)
        felt &= (day >= first_day) & (day <= last_read[patient])
    if name in timeline.doses:
        doses = timeline.doses[name][felt]
        values = doses[np.isin(doses, (Dose.TAKEN, Dose.MISSED, Dose.PAUSED))] == Dose.TAKEN
    else:
        values = timeline.levels[name][felt]
    _, counts = np.unique(values, return_counts=True)
    return bool(counts.sum() - counts.max(initial=0) < _FEW_DAYS)


def _slow_responses(design: Design, draws: pd.DataFrame) -> Iterator[str]:
    layout, follow_up = design.layout, np.median(design.timeline.day_counts)
    for speed, half_life in {e.speed: e.half_life for e in layout.effects}.items():
        if speed and half_life and (days := np.median(half_life(draws))) > follow_up:
            is_so = "so near 1" if speed.symbol == "rho" else "so large"
            yield (
                f"{speed} is {is_so} that the half-life, {days:,.0f} days, is longer than most "
                "patients were followed. Its long-run effect cannot be trusted."
            ) + (
                f" This is how the {layout.model} model imitates lasting differences between "
                "patients: use layered, which has a term for them."
            ) * (not layout.has(PatientLevel))


def _pressed(bound: BoundPrior, draws: pd.DataFrame) -> list[float]:
    # A lognormal fades to nothing at its bound.
    values = bound.of(draws)
    return [
        end
        for end in bound.prior.support
        if np.mean(np.abs(values - end) < 0.25 * values.std()) >= _PRESSING
        and not isinstance(bound.prior, LogNormal)
    ]


def _pressed_bounds(priors: Sequence[BoundPrior], draws: pd.DataFrame) -> Iterator[str]:
    for bound in priors:
        constraint = bound.quantity.constraint
        for end in _pressed(bound, draws):
            if end not in (constraint.lowest, constraint.highest):
                yield (
                    f"{bound.key} presses against {end:g}, the bound of its prior. Widen that "
                    "prior, and check the outcome's unit."
                )
            elif constraint is not SPREAD and not bound.quantity.incidental:
                yield (
                    f"{bound.key} presses against {end:g}, the bound of its prior and of its range."
                )


def _remarks(
    moved: Sequence[BoundPrior], unmoved: Sequence[BoundPrior], draws: pd.DataFrame
) -> Iterator[str]:
    at_zero = [b.key for b in moved if b.quantity.constraint is SPREAD and 0 in _pressed(b, draws)]
    if at_zero:
        yield (
            f"The posterior presses against 0, the bound of the prior, for {'; '.join(at_zero)}. "
            "That source of variation may be absent."
        )
    if unmoved:
        yield (
            f"The posterior has hardly moved from the prior for "
            f"{'; '.join(bound.key for bound in unmoved)}. The data say little there."
        )
