"""The Patient page's estimates in words. Every change is one against the plan "as lately"."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from margdlm.analysis.patient.checks import VERY_UNLIKELY, reading_age, unlikely_readings
from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.estimate import Estimate
from margdlm.analysis.patient.habits import current_medications
from margdlm.analysis.patient.targets import HOME, has_target
from margdlm.analysis.patient.what_if import WhatIf, long_run_levels
from margdlm.reporting.patient.cautions import surprise
from margdlm.reporting.patient.measured import Tile, doses_tile, reading_tiles, trend_words
from margdlm.reporting.patient.readout import Readout, by_chance, percent, plan_name
from margdlm.reporting.wording import counted, dose_words

_MOST_FLAGS_NAMED = 3
# As a `Readout.size`.
_NOTICEABLE = 0.5


def description(patient: Patient, patients: pd.DataFrame) -> str:
    """The covariates that the fit uses, such as "age 64, female, diabetes"."""
    row = patients[patients["patient_id"] == patient.id].iloc[0]
    binary = {term.source for term in patient.fit.coding.terms if term.kind == "binary"}
    parts = []
    for name in patient.fit.coding.covariates:
        value, words = row.get(name), name.replace("_", " ")
        if isinstance(value, str):
            parts.append(value if name == "sex" and len(value) > 1 else f"{words} {value}")
        elif not pd.isna(value) and (value or name not in binary):
            parts.append(words if name in binary else f"{words} {value:.4g}")
    return ", ".join(parts)


def lead(what_if: WhatIf) -> str:
    """Whether BP is above target, whether missed doses explain it, and what every dose changes."""
    patient, readout = what_if.patient, Readout.of(what_if.patient.fit)
    if reason := surprise(patient):
        return reason
    side, stands = _standing(what_if)
    if not patient.habits:
        trend = trend_words(patient.record, readout, patient.scale)
        return f"{stands}; {trend}." if trend else f"{stands}."
    lately, every_dose = what_if.futures[0], what_if.every_dose
    if every_dose.same_as(lately):
        taken = f"every {'known ' * bool(patient.habit.unknown)}dose was taken lately"
        if side == "above":
            return f"{stands} although {taken}, so missed doses do not explain it."
        return f"{stands}, and {taken}."
    unsure = what_if.gain.sign_uncertain
    if what_if.rests_on_priors or unsure.all():
        return f"{stands}; the data do not show clearly what doses do to {readout.name}."
    caveat = f" (unclear for {readout.words(unsure, 'and')})" if unsure.any() else ""
    return (
        f"{stands}{_part_of_missed_doses(what_if, side)}: in {counted(what_if.horizon, 'day')}, "
        f"about {readout.levels(every_dose.level.value)} with every dose, against "
        f"{readout.levels(lately.level.value)} as lately{caveat}."
    )


def _standing(what_if: WhatIf) -> tuple[str, str]:
    """The side of the target that the patient is on, if that can be said, and the words for it."""
    patient, readout = what_if.patient, Readout.of(what_if.patient.fit)
    today = patient.trajectory.today
    level = readout.levels(today.marginals.mean)
    if reading_age(patient) is None:
        return "", f"With no readings, the cohort suggests a mean {readout.name} near {level}"
    if not has_target(what_if.target):
        return "", f"Mean {readout.name} is about {level}"
    side = by_chance(today.chance_below(what_if.target), "below", "near", "above")
    return side, "Too near the target to call" if side == "near" else f"Probably {side} target"


def _part_of_missed_doses(what_if: WhatIf, side: str) -> str:
    patient, target = what_if.patient, what_if.target
    missed = dose_words(next(iter(patient.habits))).missed_days
    if patient.habit.paused:
        return ", with nothing prescribed now"
    if not patient.habit.due:
        return ", with doses unknown"
    if side != "above":
        return f", despite {missed}" if side == "below" else f", with {missed}"
    # Only an outcome that may be above its own target can be explained.
    over = patient.trajectory.today.marginals.cdf(np.array(target)) < 0.9
    fall = Readout.of(patient.fit).size(np.minimum(what_if.gain.value, 0))
    if (fall[over] < 1).all():
        return f", and {missed} explain little of it"
    with_doses, without = (
        future.end.chance_below(target) for future in (what_if.every_dose, what_if.futures[0])
    )
    part = "explain only part of it"
    # A level that is expected to come down by itself is not the doses' doing.
    verdict = (
        part if without >= 0.5 else by_chance(with_doses, "explain it", "may explain it", part)
    )
    return f", and {missed} {'likely ' * (verdict == 'explain it')}{verdict}"


def tiles(what_if: WhatIf) -> Iterator[Tile]:
    """What was measured and taken, and then the estimate."""
    patient, readout = what_if.patient, Readout.of(what_if.patient.fit)
    yield from reading_tiles(patient.record, readout, what_if.targets)
    if patient.habits or not patient.timeline.levels:
        yield doses_tile(patient.record)
    if surprise(patient):
        return
    today = patient.trajectory.today
    level = Estimate.of(today.marginals)
    lines = [f"90% range {' / '.join(readout.level_ranges(level))}"]
    if has_target(what_if.target):
        chance = percent(today.chance_below(what_if.target))
        lines.append(f"{chance} chance below {readout.target(what_if.target)}")
    label = f"Estimate{' at home' * (patient.scale == HOME)}, {patient.day_name(patient.days - 1)}"
    yield Tile("mean", label, readout.levels(level.value), tuple(lines))


def lately_in_words(patient: Patient) -> str:
    """What the plan "as lately" takes, such as "no doses"."""
    habits = current_medications(patient.habits).values()
    low, high = min(h.share_lately for h in habits), max(h.share_lately for h in habits)
    if low == high:
        return {0.0: "no doses", 1.0: "every dose"}.get(low, f"{low:.0%} of days")
    return f"{100 * low:.0f}–{high:.0%} of days"


def on_the_way(what_if: WhatIf) -> Iterator[str]:
    """For each plan whose last day flatters it, the day it is furthest from every dose."""
    patient, readout = what_if.patient, Readout.of(what_if.patient.fit)
    lately, *others = what_if.futures
    for future in others:
        if future.same_as(what_if.every_dose):
            continue
        change = future.gap_to_every_dose - lately.gap_to_every_dose
        shown = readout.size(future.gap_to_every_dose).max(axis=1)
        day = int(shown.argmax())
        if readout.size(change[day] - change[-1]).max() >= _NOTICEABLE <= shown[day] - shown[-1]:
            yield (
                f"{plan_name(future.plan)} is at its worst on "
                f"{patient.day_name(patient.days + day)}: "
                f"{readout.changes(change[day])}{readout.unit} against as lately."
            )


def details(patient: Patient) -> Iterator[tuple[str, str]]:
    """Headings and short paragraphs, for those who read on."""
    trajectory, readout = patient.trajectory, Readout.of(patient.fit)
    means = trajectory.today.marginals
    single = readout.level_ranges(Estimate.of(trajectory.with_reading_error(means)))
    words = (
        f"It is the mean {readout.name}: what many readings would average. A single reading could "
        f"be anywhere in {' / '.join(single)}."
    )
    yield "The estimate", f"{words} {long_run(patient)}" if patient.habits else words
    yield "What it rests on", _rests_on(patient)


def long_run(patient: Patient) -> str:
    readout, levels = Readout.of(patient.fit), long_run_levels(patient)
    if levels is None:
        return "This fit cannot tell where the level would settle in the long run."
    always, never = map(readout.with_range, levels)
    return f"Long-run average: {always} if doses are always taken, {never} if never."


def _rests_on(patient: Patient) -> str:
    readout, count = Readout.of(patient.fit), len(patient.timeline.values)
    effect = "The effect of doses is the cohort's"
    if not count:
        return f"All of it rests on the cohort: this patient has no readings. {effect}."
    own_effects = patient.fit.specification.own_effects
    effect += ", adjusted by this patient's readings." if own_effects else "."
    own = float(patient.trajectory.own_share.mean())
    alone = readout.levels(patient.trajectory.without_readings.mean)
    return (
        f"About {percent(own)} on this patient's {counted(count, 'reading')} and "
        f"{percent(1 - own)} on the cohort, which alone would suggest {alone}. {effect}"
    )


def flagged_readings(patient: Patient) -> str:
    """The readings that the model finds very unlikely, in a sentence, or nothing."""
    timeline, readout = patient.timeline, Readout.of(patient.fit)
    flagged = np.flatnonzero(unlikely_readings(patient).any(axis=1))
    if not len(flagged):
        return ""
    named = ", ".join(
        f"{readout.levels(timeline.values[at])} on "
        + patient.day_name(timeline.reading_day[at], year=patient.days > 300)
        for at in flagged[-_MOST_FLAGS_NAMED:]
    )
    if (more := len(flagged) - _MOST_FLAGS_NAMED) > 0:
        named += f" and {more} earlier"
    if by_luck := round(VERY_UNLIKELY * np.isfinite(timeline.values).sum()):
        named += f" (among so many, about {by_luck} would be by chance)"
    return f"Readings that surprise the model, but may be real and still count: {named}."
