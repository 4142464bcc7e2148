"""The Patient page's answers in words: one sentence, a few figures, then the detail."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from margdlm.analysis.patient.checks import VERY_UNLIKELY, reading_age, unlikely_readings
from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.estimate import Estimate
from margdlm.analysis.patient.habits import current_medications
from margdlm.analysis.patient.targets import has_target
from margdlm.analysis.patient.what_if import WhatIf, long_run_levels
from margdlm.reporting.patient.cautions import surprise
from margdlm.reporting.patient.readout import (
    Readout,
    by_chance,
    enough_in_words,
    medication_name,
    percent,
    plan_name,
)
from margdlm.reporting.wording import counted

_MOST_FLAGS_NAMED = 3
# As a `Readout.size`.
_NOTICEABLE = 0.5


@dataclass(frozen=True)
class Tile:
    key: str
    label: str
    value: str
    detail: str


def description(patient: Patient, patients: pd.DataFrame) -> str:
    """The covariates that the fit uses, such as "age 64, female, diabetes"."""
    row = patients[patients["patient_id"] == patient.id].iloc[0]
    binary = {term.source for term in patient.fit.coding.terms if term.kind == "binary"}
    parts = []
    for name in patient.fit.coding.covariates:
        value, words = row[name], name.replace("_", " ")
        if isinstance(value, str):
            parts.append(value if name == "sex" and len(value) > 1 else f"{words} {value}")
        elif not pd.isna(value) and (value or name not in binary):
            parts.append(words if name in binary else f"{words} {value:.4g}")
    return ", ".join(parts)


def lead(what_if: WhatIf) -> str:
    """Where the outcome stands, what missed doses have cost, and what taking them would change."""
    patient, readout = what_if.patient, Readout.of(what_if.patient.fit)
    if reason := surprise(patient):
        return reason
    today = patient.trajectory.today
    level = readout.levels(today.marginals.mean)
    stands = f"Mean {readout.name} is about {level}"
    if reading_age(patient) is None:
        stands = f"With no readings, the cohort suggests a mean {readout.name} near {level}"
    elif has_target(what_if.target):
        sides = "probably below target", "too near the target to call", "probably above target"
        stands += f", {by_chance(today.chance_below(what_if.target), *sides)}"
    if not patient.habits:
        return f"{stands}."
    cost, gain = what_if.cost, what_if.gain
    unsure = cost.sign_uncertain | gain.sign_uncertain
    if what_if.rests_on_priors or unsure.all():
        return f"{stands}; this cohort does not show clearly what doses do to it."
    caveat = f" (unclear for {readout.words(unsure, 'and')})" if unsure.any() else ""
    if what_if.every_dose.same_as(what_if.futures[0]):
        ahead = f"every {_known(patient)}dose has been taken lately"
        if _negligible(readout, cost):
            return f"{stands}; {ahead}, so missed doses play no part."
    else:
        # A level, since a change would be read as one from today, and not from "as lately".
        reached = readout.levels(what_if.every_dose.level.value)
        ahead = f"every dose for {counted(what_if.horizon, 'day')} would give about {reached}"
    moved = _movement(readout, cost) + readout.unit
    if _negligible(readout, cost):
        moved = "add next to nothing now"
    return f"{stands}; missed doses {moved}, and {ahead}{caveat}."


def _negligible(readout: Readout, change: Estimate) -> bool:
    return bool((readout.size(change.value) < 0.05).all())


def _movement(readout: Readout, change: Estimate) -> str:
    if (change.value > 0).all() or (change.value < 0).all():
        size = readout.changes(abs(change.value), "")
        return f"add {size}" if change.value[0] > 0 else f"take off {size}"
    return f"account for {readout.changes(change.value)}"


def _known(patient: Patient) -> str:
    return "known " if patient.habit.unknown else ""


def figures(what_if: WhatIf) -> Iterator[Tile]:
    patient, readout = what_if.patient, Readout.of(what_if.patient.fit)
    trusted, today = not surprise(patient), patient.trajectory.today
    if trusted:
        level = Estimate.of(today.marginals)
        label = f"{readout.mean_label} on {patient.day_name(patient.days - 1)}"
        ranges = " / ".join(readout.level_ranges(level))
        yield Tile("mean", label, readout.levels(level.value), f"90% range {ranges}")
    else:
        values = patient.timeline.values
        when = patient.day_name(patient.timeline.reading_day[-1])
        average = readout.levels(pd.DataFrame(values).mean())
        detail = f"{counted(len(values), 'reading')}, averaging {average}"
        yield Tile("reading", f"Reading on {when}", readout.levels(values[-1]), detail)
    if trusted and has_target(what_if.target):
        label = f"Chance below {readout.target(what_if.target)}"
        chance = percent(today.chance_below(what_if.target))
        yield Tile("chance", label, chance, _last_reading(patient))
    if not patient.habits:
        return
    yield doses_taken(patient)
    if trusted:
        gain = what_if.gain
        detail = f"against {readout.levels(what_if.futures[0].level.value)} as lately"
        if gain.sign_uncertain.any():
            detail = f"{readout.unit}, direction uncertain".removeprefix(",").strip()
        label = f"Every dose for {counted(what_if.horizon, 'day')}"
        if what_if.every_dose.same_as(what_if.futures[0]):
            yield Tile("gain", label, "No change", f"already taking every {_known(patient)}dose")
        else:
            yield Tile("gain", label, readout.changes(gain.value), detail)


def _last_reading(patient: Patient) -> str:
    if reading_age(patient) is None:
        return "no readings"
    days = patient.timeline.reading_day
    return f"{counted(len(days), 'reading')}, last {patient.day_name(days[-1])}"


def doses_taken(patient: Patient) -> Tile:
    habit, habits = patient.habit, patient.habits
    stopped = [medication_name(name) for name, each in habits.items() if each.stopped]
    if habit.paused:
        detail = "now paused"
    elif stopped and len(habits) > 1:
        detail = f"stopped {', '.join(stopped)}"
    elif stopped:
        detail = f"none in the last {habit.missed_in_a_row}"
    elif habit.due > habit.due_lately:
        detail = f"{habit.taken_lately} of the last {habit.due_lately}"
    else:
        detail = f"over {counted(patient.days, 'day')}"
    if habit.unknown:
        detail += f"; {habit.unknown:,} unknown"
    label = "Days with doses taken" if len(habits) == 1 else "Days with all doses taken"
    return Tile("doses", label, f"{habit.taken:,} of {habit.due:,}", detail)


def lately_in_words(patient: Patient) -> str:
    """What the plan "as lately" takes, such as "no doses"."""
    habits = current_medications(patient.habits).values()
    low, high = min(h.share_lately for h in habits), max(h.share_lately for h in habits)
    if low == high:
        return {0.0: "no doses", 1.0: "every dose"}.get(low, f"{low:.0%} of days")
    return f"{low:.0%} to {high:.0%} of days"


def details(patient: Patient) -> Iterator[tuple[str, str]]:
    """Headings and short paragraphs, for those who read on."""
    trajectory, readout = patient.trajectory, Readout.of(patient.fit)
    if patient.habits:
        cost = readout.change_with_range(Estimate.of(trajectory.cost_of_missed_doses[-1]))
        guessed = ", counting the unknown days that were probably missed"
        unknown = any(habit.unknown for habit in patient.habits.values())
        yield (
            "Looking back",
            f"On the last day, missed doses account for {cost}{guessed * unknown}.",
        )
    mean, single = (
        " / ".join(readout.level_ranges(Estimate.of(mixture)))
        for mixture in (
            trajectory.today.marginals,
            trajectory.with_reading_error(trajectory.today.marginals),
        )
    )
    yield (
        "The mean is not one reading",
        f"Mean {readout.name} is what many readings on a day would average: 90% sure to be within "
        f"{mean}. A single reading could be anywhere in {single}.",
    )
    yield "What this rests on", _rests_on(patient)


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


def enough(what_if: WhatIf) -> str:
    """Whether every dose is likely to reach the target. No lesser plan is ever judged."""
    if not has_target(what_if.target):
        return ""
    chance = what_if.every_dose.end.chance_below(what_if.target)
    target = Readout.of(what_if.patient.fit).target(what_if.target)
    unread = ", going by the cohort alone" * (reading_age(what_if.patient) is None)
    return (
        f"Every dose {enough_in_words(chance)}: {percent(chance)} chance of being below {target} "
        f"in {counted(what_if.horizon, 'day')}{unread}."
    )


def on_the_way(what_if: WhatIf) -> Iterator[str]:
    """For each plan whose last day flatters it, the day it is furthest from every dose."""
    patient, readout = what_if.patient, Readout.of(what_if.patient.fit)
    for future in what_if.futures[1:]:
        if future.same_as(what_if.every_dose):
            continue
        gap = future.gap_to_every_dose
        shown = readout.size(gap).max(axis=1)
        if shown[day := int(shown.argmax())] - shown[-1] >= _NOTICEABLE:
            yield (
                f"{plan_name(future.plan)} is furthest from every dose on "
                f"{patient.day_name(patient.days + day)}: about "
                f"{readout.changes(gap[day])}{readout.unit}."
            )
