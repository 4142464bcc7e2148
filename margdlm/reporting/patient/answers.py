"""The Patient page's estimates in words. Every change is one against the plan "as lately"."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from margdlm.analysis.patient.checks import (
    doses_are_stale,
    reading_age,
    rests_on_trials,
    unlikely_readings,
    weighs_readings,
)
from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.estimate import Estimate
from margdlm.analysis.patient.habits import LATELY, current_medications
from margdlm.analysis.patient.plans import AS_LATELY, EVERY_DOSE, HORIZON
from margdlm.analysis.patient.targets import CLINIC, HOME, Targets, has_target
from margdlm.analysis.patient.what_if import WhatIf, long_run_levels
from margdlm.reporting.patient.cautions import surprise
from margdlm.reporting.patient.measured import (
    Tile,
    doses_tile,
    reading_tiles,
    record_words,
    trend_words,
)
from margdlm.reporting.patient.readout import (
    Readout,
    by_chance,
    medication_name,
    percent,
    plan_name,
)
from margdlm.reporting.wording import counted, dose_words

DIARY_WOULD = (
    "A diary of doses would show whether missed doses explain this level, and what taking them "
    "would change."
)
_MOST_FLAGS_NAMED = 3
# The side of the target is stated plainly where the other has no more chance than this, and
# there are this many readings.
_SURE, _FEWEST_TO_BE_SURE = 0.025, 3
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
        return f"{stands}; {trend or 'there are too few readings to show a trend'}."
    if doses_are_stale(patient):
        days = counted(patient.habit.unknown_at_end, "day")
        return f"{stands}; whether doses were missed in the last {days} is not known."
    lately, every_dose = what_if.futures[0], what_if.every_dose
    if every_dose.same_as(lately):
        taken = f"every {'known ' * bool(patient.habit.unknown)}dose was taken lately"
        if side == "above":
            return f"{stands} although {taken}, so missed doses do not explain it."
        return f"{stands}, and {taken}."
    unsure = what_if.gain.sign_uncertain
    if what_if.gain_is_unclear:
        return f"{stands}; the data do not show clearly what doses do to {readout.name}."
    caveat = (
        f" (unclear for {readout.words(unsure, 'and')})"
        if unsure.any() and not unsure.all()
        else ""
    )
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
    chance = today.chance_below(what_if.target)
    if (side := by_chance(chance, "below", "near", "above")) == "near":
        return side, "Too near the target to call"
    sure = min(chance, 1 - chance) <= _SURE and len(patient.timeline.values) >= _FEWEST_TO_BE_SURE
    return side, f"{'' if sure else 'probably '}{side} target".capitalize()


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
    today, fall = patient.trajectory.today.marginals, np.maximum(-what_if.gain.value, 0)
    excess, in_question = np.maximum(today.mean - target, 0), today.cdf(np.array(target)) < 0.9
    slight = (Readout.of(patient.fit).size(fall) < 1) | (fall < excess / 4)
    # Nor does it count to mend one that is barely above, if another stays far above.
    mended, whole = (
        Readout.of(patient.fit).size(v).sum() for v in (np.minimum(fall, excess), excess)
    )
    if slight[in_question].all() or mended < whole / 4:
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
    gap = None if surprise(patient) else patient.trajectory.gap
    yield from reading_tiles(patient.record, readout, what_if.targets, gap.mean if gap else None)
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
    habits = current_medications(patient.habits)
    shares = {name: habit.share_lately for name, habit in habits.items()}
    if len(set(shares.values())) > 1:
        return ", ".join(f"{medication_name(name)} {share:.0%}" for name, share in shares.items())
    share = max(shares.values())
    return {0.0: "no doses", 1.0: "every dose"}.get(share, f"{share:.0%} of days")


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
    if (gap := trajectory.gap) and CLINIC in patient.record.setting:
        found = Estimate.of(gap)
        words += (
            f" It is for home; in the clinic it differs by {readout.changes(found.value)} "
            f"({' / '.join(readout.change_ranges(found))})."
        )
    yield "The estimate", f"{words} {long_run(patient)}" if patient.habits else words
    yield "What it rests on", _rests_on(patient)


def long_run(patient: Patient) -> str:
    readout, levels = Readout.of(patient.fit), long_run_levels(patient)
    if levels is None:
        return "This fit cannot tell where the level would settle in the long run."
    always, never = map(readout.with_range, levels)
    return f"Long-run average: {always} if doses are always taken, {never} if never."


def effect_basis(patient: Patient) -> str:
    """With no cohort, how much of the doses' effect rests on the record and how much on trials."""
    shares = {n: float(patient.trajectory.own_share_of_effect(n).mean()) for n in patient.habits}
    if len(shares) == 1:
        (own,) = shares.values()
        return (
            f"The effect of doses rests {percent(1 - own)} on published trials and {percent(own)} "
            "on this record."
        )
    each = ", ".join(f"{percent(own)} for {medication_name(n)}" for n, own in shares.items())
    return f"The effect of doses rests on this record ({each}), and otherwise on published trials."


def _rests_on_evidence(patient: Patient) -> str:
    readout, count = Readout.of(patient.fit), len(patient.timeline.values)
    said = [f"The level rests on {counted(count, 'reading')}, the recent ones most."]
    if not patient.habits:
        return f"{said[0]} {DIARY_WOULD}"
    said.append("In trials, one drug for BP at a standard dose lowers it by about 9/5.5 mmHg.")
    for name in patient.habits:
        effect = Estimate.of(patient.trajectory.full_effect(name))
        of = "" if name == "adherent" else f" {medication_name(name)}"
        said.append(
            f"Here, always rather than never taking{of or ' it'}: {readout.changes(effect.value)} "
            f"({' / '.join(readout.change_ranges(effect))})."
        )
    if any(c.kind == "amount" for each in patient.record.medications for c in each.changes):
        said.append("A change of amount is drawn, but the effect is one for all amounts.")
    return " ".join(said)


def summary(patient: Patient) -> list[str]:
    """The page in plain lines, for the usual horizon and targets."""
    plans = [AS_LATELY, *[EVERY_DOSE] * bool(patient.habits)]
    what_if = WhatIf.of(patient, plans, HORIZON, Targets.for_bp(patient.timeline.outcomes))
    said = [
        f"{tile.label}: {'; '.join(filter(None, (tile.value, *tile.lines))).replace(' ·', ',')}."
        for tile in tiles(what_if)
    ]
    said.append(lead(what_if))
    if rests_on_trials(patient.fit):
        said.append(effect_basis(patient) if patient.habits else DIARY_WOULD)
    return [*said, *record_words(patient.record)]


def _rests_on(patient: Patient) -> str:
    if rests_on_trials(patient.fit):
        return _rests_on_evidence(patient)
    readout, count = Readout.of(patient.fit), len(patient.timeline.values)
    effect = "The effect of doses is the cohort's"
    if not count:
        return f"All of it rests on the cohort: this patient has no readings. {effect}."
    own_effects = patient.fit.specification.own_effects
    effect += ", adjusted by this patient's readings." if own_effects else "."
    own = float(patient.trajectory.own_share.mean())
    alone = readout.levels(patient.trajectory.without_readings.mean)
    return (
        f"{percent(own)} on this patient's {counted(count, 'reading')} and "
        f"{percent(1 - own)} on the cohort, which alone would suggest {alone}. {effect}"
    )


def flagged_readings(patient: Patient) -> str:
    """Of the last four weeks that were read, the ringed readings in a sentence, or nothing."""
    timeline, readout = patient.timeline, Readout.of(patient.fit)
    recent = timeline.reading_day > timeline.reading_day[-1:] - LATELY
    if not len(flagged := np.flatnonzero(unlikely_readings(patient).any(axis=1) & recent)):
        return ""
    named = ", ".join(
        f"{readout.levels(timeline.values[at])} on {patient.day_name(timeline.reading_day[at])}"
        for at in flagged[-_MOST_FLAGS_NAMED:]
    )
    if (more := len(flagged) - _MOST_FLAGS_NAMED) > 0:
        named += f" and {more} earlier"
    if weighs_readings(patient.fit):
        return f"Far from the rest and given little weight, though it may be real: {named}."
    return f"Readings that surprise the model, but may be real and still count: {named}."
