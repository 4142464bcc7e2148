"""A cohort at a glance: who and what reaches the analysis, and how much the adherence varies."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from margdlm.data.cohort import Cohort, is_dose_column
from margdlm.data.filters import apply_filter
from margdlm.data.report import Finding
from margdlm.data.timeline import Dose, Timeline, build_timeline, owners
from margdlm.errors import InputError
from margdlm.model.specification import Specification

# A patient shows the effect of their own doses only with some days of each kind.
FEWEST_DAYS = 3


@dataclass(frozen=True)
class ExclusionStep:
    """One line of the way from read to analysed. What is left out counts as negative.

    `reason` is a key, or the words of the reader that left the readings out.
    """

    reason: str
    patients: int
    readings: int
    condition: str = ""


@dataclass(frozen=True, eq=False)
class Overview:
    """
    Attributes:
        obstacle: Why the cohort cannot be fitted as it is, or "".
        timeline: With an obstacle, it holds the doses alone, or is None.
        findings: The cohort's report, and what laying it out by day adds to it.
    """

    cohort: Cohort
    timeline: Timeline | None
    obstacle: str
    steps: tuple[ExclusionStep, ...]
    findings: tuple[Finding, ...]
    reading_window: int

    @property
    def analysed(self) -> ExclusionStep | None:
        return None if self.obstacle else self.steps[-1]

    @property
    def dose(self) -> str | None:
        """The first input that says taken or missed."""
        return next(filter(is_dose_column, self.timeline.inputs), None) if self.timeline else None


def overview(cohort: Cohort, specification: Specification | None = None) -> Overview:
    dropped = cohort.report.readings_left_out
    steps = [
        ExclusionStep(
            "read", len(cohort.patients), len(cohort.readings) + sum(n for _, n in dropped)
        )
    ]
    steps += [ExclusionStep(reason, 0, -count) for reason, count in dropped]
    window = (specification or Specification()).reading_window
    try:
        chosen = (specification or Specification()).completed(cohort)
        filtered = apply_filter(cohort, chosen.where)
        outcomes, inputs = chosen.outcomes or (), chosen.inputs or ()
        timeline = build_timeline(filtered.cohort, outcomes, inputs, window)
    except InputError as error:
        return Overview(
            cohort, _doses_alone(cohort), str(error), tuple(steps), cohort.report.findings, window
        )
    steps += [
        ExclusionStep("filter", -step.patients, -step.readings, step.condition)
        for step in filtered.exclusions
    ]
    findings = (*cohort.report.findings, *filtered.findings, *timeline.findings)
    patients, readings = filtered.cohort.patients, filtered.cohort.readings
    recorded = readings["patient_id"].isin(timeline.ids)
    measured = int((recorded & readings[list(outcomes)].notna().any(axis=1)).sum())
    kept, unread = len(timeline.values), int((timeline.reading_counts == 0).sum())
    losses = (
        ExclusionStep("no_doses", len(timeline) - len(patients), -int((~recorded).sum())),
        ExclusionStep("no_outcome", 0, measured - int(recorded.sum())),
        ExclusionStep("outside", 0, kept - measured),
        ExclusionStep("no_readings", -unread, 0),
    )
    steps += [step for step in losses if step.patients or step.readings]
    steps.append(ExclusionStep("analysed", len(timeline) - unread, kept))
    return Overview(cohort, timeline, "", tuple(steps), findings, window)


def _doses_alone(cohort: Cohort) -> Timeline | None:
    no_readings = cohort.readings.iloc[:0, :2].assign(outcome=np.nan)
    try:
        return build_timeline(
            replace(cohort, readings=no_readings), ["outcome"], cohort.defaults.inputs
        )
    except InputError:
        return None


@dataclass(frozen=True, eq=False)
class Variation:
    """
    Attributes:
        shares: (patient with a day taken or missed,) their share of such days taken.
        without: Days missed or paused, on which the model sees no drug.
        varying: Patients with two readings or more, and some days both with and without drug.
    """

    dose: str
    shares: NDArray[np.float64]
    taken: int
    missed: int
    without: int
    varying: int


def variation(timeline: Timeline, dose: str) -> Variation:
    taken, missed = (timeline.count_days(dose, state) for state in (Dose.TAKEN, Dose.MISSED))
    without = missed + timeline.count_days(dose, Dose.PAUSED)
    varying = (np.minimum(taken, without) >= FEWEST_DAYS) & (timeline.reading_counts >= 2)
    shares = timeline.share_taken(dose)
    totals = (int(counts.sum()) for counts in (taken, missed, without, varying))
    return Variation(dose, shares[~np.isnan(shares)], *totals)


@dataclass(frozen=True, eq=False)
class DoseMap:
    """Patients by days, the most adherent first.

    Attributes:
        states: (patient shown, day shown) of `Dose`, and -1 after the patient's last day.
        patients: How many patients those shown were evenly picked from.
        days: The longest record, of which the first days are shown.
    """

    dose: str
    ids: NDArray[np.object_]
    states: NDArray[np.int8]
    patients: int
    days: int


def dose_map(
    timeline: Timeline, dose: str, most_patients: int = 600, most_days: int = 730
) -> DoseMap:
    order = np.argsort(-np.nan_to_num(timeline.share_taken(dose), nan=-1), kind="stable")
    picked = np.linspace(0, len(order) - 1, min(len(order), most_patients)).round().astype(int)
    shown = timeline.select(order[picked])
    owner = owners(shown.day_start)
    day = np.arange(len(owner)) - shown.day_start[owner]
    # A few very long records should not squeeze all the others into a corner.
    days = min(int(np.quantile(shown.day_counts, 0.98, method="higher")), most_days)
    states = np.full((len(shown), days), -1, dtype=np.int8)
    early = day < days
    states[owner[early], day[early]] = shown.doses[dose][early]
    return DoseMap(dose, shown.ids, states, len(timeline), int(timeline.day_counts.max()))
