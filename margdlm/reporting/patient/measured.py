"""What was measured and taken, in words. Nothing here is estimated."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from margdlm.analysis.patient import measured
from margdlm.analysis.patient.medications import Change, Medication
from margdlm.analysis.patient.record import PatientRecord
from margdlm.analysis.patient.targets import CLINIC, HOME, Targets, has_target
from margdlm.data.timeline import Dose
from margdlm.model.distributions import Floats
from margdlm.reporting.patient.readout import Readout, medication_name
from margdlm.reporting.wording import counted

SETTING_WORDS = {HOME: "At home", CLINIC: "In the clinic", "": "Not known"}
_MISSING = {
    "none": "none missed",
    "never begun": "never begun",
    "weekends": "missed mostly at weekends",
    "breaks": "missed in breaks of several days",
    "scattered": "missed on scattered days",
    "mixed": "missed in breaks and on scattered days",
}
_BRIEFLY = {
    "weekends": "misses weekends",
    "breaks": "takes breaks",
    "scattered": "scattered misses",
    "mixed": "breaks, scattered",
}
# Days without a trial's active drug, such as those on placebo, are no habit of the patient's.
_ASSIGNED = "on_active_drug"
_PLACES = {HOME: " at home", CLINIC: " in the clinic", "": ""}
_MOST_CHANGES_NAMED = 6


@dataclass(frozen=True)
class Tile:
    """A key figure, with short lines beneath it."""

    key: str
    label: str
    value: str
    lines: tuple[str, ...]


def alerts(record: PatientRecord, readout: Readout) -> Iterator[str]:
    """The latest very high reading and the latest very low one, as facts."""
    kinds = "Very high", "Very low"
    for found, kind in zip(measured.extreme_readings(record), kinds, strict=True):
        if len(found):
            at = found[-1]
            when = record.day_name(record.reading_day[at], year=True)
            more = f", and {len(found) - 1} more before it" * (len(found) > 1)
            values = readout.levels(record.values[at])
            yield f"{kind} reading: {values}{_PLACES[record.setting[at]]} on {when}{more}."


def reading_tiles(
    record: PatientRecord, readout: Readout, targets: Targets, usual_gap: Floats | None = None
) -> Iterator[Tile]:
    """One for each setting. Readings of no setting give way where there are both others.

    A model's `usual_gap` of clinic over home is steadier than the measured one, and replaces it.
    """
    settings = [setting for setting in (HOME, CLINIC, "") if (record.setting == setting).any()]
    if not settings:
        yield Tile("reading", "Readings", "None", ())
    for setting in settings[:2]:
        week = None if setting == CLINIC else measured.last_week(record, setting)
        target = targets.on(setting)
        aim = f" · target {readout.target(target)}" * has_target(target)
        if week and (setting == HOME or week.overall.count > 1):
            parts = {"morning": week.morning, "evening": week.evening}
            apart = " · ".join(f"{n} {readout.levels(p.values)}" for n, p in parts.items() if p)
            lines = counted(week.overall.count, "reading") + aim, apart
            label = f"{'Home' if setting else 'Readings'}, last 7 days"
            yield Tile(setting or "reading", label, readout.levels(week.overall.values), lines)
        elif last := measured.last_day_read(record, setting):
            when = record.day_name(last.day, year=record.last_day - last.day > 300)
            notes = [f"average of {last.count}"] * (last.count > 1)
            if setting == CLINIC and HOME in settings:
                gap = measured.measured_gap(record) if usual_gap is None else usual_gap
                if gap is not None:
                    notes.append("usually " * (usual_gap is not None) + _gap_words(readout, gap))
            label = " ".join(filter(None, ("Last", setting, "reading")))
            lines = when + aim, " · ".join(notes)
            yield Tile(setting or "reading", label, readout.levels(last.values), lines)


def _gap_words(readout: Readout, gap: Floats) -> str:
    if (gap > 0).all() or (gap < 0).all():
        return f"{readout.changes(abs(gap), '')} {'above' if gap[0] > 0 else 'below'} home"
    return f"{readout.changes(gap)} from home"


def doses_tile(record: PatientRecord) -> Tile:
    if not (medications := record.medications):
        return Tile("doses", "Doses", "No diary", ())
    habit, several = record.habit, len(medications) > 1
    assigned = medications[0].column == _ASSIGNED
    recent = np.array([each.doses[-habit.due_lately :] for each in medications])
    plain = not (recent == Dose.UNKNOWN).any() and not (recent == Dose.PAUSED).all(axis=0).any()
    days = counted(habit.due_lately, "day" if plain else "known day")
    label = f"{'All doses' if several else 'Active drug' if assigned else 'Doses'}, last {days}"
    if several:
        said = [(medication_name(m.column), _on_tile(m, briefly=True)) for m in medications]
        lines = [f"{name}: {words}" for name, words in said if words]
        lines = lines if len(lines) < 3 else [lines[0], "and more: see below"]
    else:
        lines = [_on_tile(medications[0]), f"{habit.unknown:,} unknown" * bool(habit.unknown)]
    if not habit.due:
        return Tile("doses", "Doses", "None known", tuple(lines))
    return Tile("doses", label, f"{habit.taken_lately} of {habit.due_lately}", tuple(lines))


def _on_tile(medication: Medication, briefly: bool = False) -> str:
    """The tile counts the last four weeks, so an older pattern would contradict it."""
    habit, words = medication.habit, _how_missed(medication, briefly)
    mended = habit.taken < habit.due and habit.taken_lately == habit.due_lately and not habit.paused
    return f"none missed lately{'' if briefly else ', some before'}" if words and mended else words


def _how_missed(medication: Medication, briefly: bool = False) -> str:
    if medication.column == _ASSIGNED:
        return ""
    if medication.habit.paused:
        return "not prescribed now"
    if (missing := medication.missing) == "stopped":
        days = medication.habit.missed_in_a_row
        return "stopped" if briefly else f"stopped: none in the last {days}"
    if briefly and missing in _BRIEFLY:
        return _BRIEFLY[missing]
    return _MISSING.get(missing or "", "")


def amount_words(medication: Medication, change: Change) -> str:
    return f"{change.amount:g} {medication.unit}".strip() if change.amount > 0 else ""


def medication_words(record: PatientRecord, medication: Medication) -> str:
    """Such as "amlodipine: taken on 92 of 124 days, missed on scattered days. At 5 mg."."""
    habit, changes = medication.habit, []
    for change in medication.changes[-_MOST_CHANGES_NAMED:]:
        when, amount = record.day_name(change.day, year=True), amount_words(medication, change)
        words = {
            "first": f"at {amount}",
            "amount": f"from {when} at {amount}",
            "start": f"due from {when}" + f" at {amount}" * bool(amount),
            "stop": f"not due from {when}",
        }
        changes.append(words[change.kind])
    counts = [f"taken on {habit.taken:,} of {counted(habit.due, 'day')}", _how_missed(medication)]
    counts.append(f"unknown on {habit.unknown:,} more" * bool(habit.unknown))
    said = [", ".join(filter(None, counts)), ", ".join(changes)]
    return f"{medication_name(medication.column)}: {'; '.join(filter(None, said))}."


def record_words(record: PatientRecord) -> list[str]:
    """What the whole record holds, a sentence to a line."""
    counts = {setting: int((record.setting == setting).sum()) for setting in _PLACES}
    other = "other" if counts[HOME] or counts[CLINIC] else ""
    kinds = [f"{n:,} {setting or other}".strip() for setting, n in counts.items() if n]
    noun = "reading" if len(record.values) == 1 else "readings"
    lines = [f"{' and '.join(kinds) or 'No'} {noun}."]
    if len(record.medications) > 1:
        habit = record.habit
        lines.append(f"Every dose taken on {habit.taken:,} of {counted(habit.due, 'day')}.")
    return lines + [medication_words(record, each) for each in record.medications]


def trend_words(record: PatientRecord, readout: Readout, setting: str) -> str:
    """Such as "readings fell by about 6/4 mmHg over 90 days", or nothing if they are too few."""
    if not (trend := measured.reading_trend(record, setting)):
        return ""
    change, days = trend.change, counted(trend.days, "day")
    clear = (change.low > 0) | (change.high < 0)
    if not clear.any():
        return f"readings show no clear trend over the last {days}"
    if (change.value > 0).all() or (change.value < 0).all():
        verb = "rose" if change.value[0] > 0 else "fell"
        size = readout.changes(abs(change.value), "")
        return f"readings {verb} by about {size}{readout.unit} over the last {days}"
    return f"readings changed by {readout.changes(change.value)}{readout.unit} over the last {days}"


def diary_lead(record: PatientRecord) -> str:
    """For a record with doses and no readings."""
    habit, (first, *others) = record.habit, record.medications
    how = "" if others else _how_missed(first)
    return (
        f"Every dose was taken on {habit.taken:,} of {counted(habit.due, 'day')}"
        f"{f' ({how})' * bool(how)}. Readings would show where BP stands, and what doses do to it."
    )
