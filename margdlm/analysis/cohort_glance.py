"""A cohort at a glance: who and what reaches the analysis, and how much the adherence varies."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from margdlm.analysis.wording import counted
from margdlm.data.cohort import Cohort, is_dose_column
from margdlm.data.report import Finding
from margdlm.data.timeline import Dose, Timeline, build_timeline, owners
from margdlm.errors import InputError
from margdlm.model.specification import Specification

# A patient shows the effect of their own doses only with some days of each kind.
FEWEST_DAYS = 3


@dataclass(frozen=True)
class ExclusionStep:
    """One line of the way from read to analysed. What is left out counts as negative."""

    words: str
    patients: int
    readings: int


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

    @property
    def dose(self) -> str | None:
        """The first input that says taken or missed."""
        return next(filter(is_dose_column, self.timeline.inputs), None) if self.timeline else None


def overview(cohort: Cohort, specification: Specification | None = None) -> Overview:
    dropped = cohort.report.readings_left_out
    steps = [
        ExclusionStep(
            "Read", len(cohort.patients), len(cohort.readings) + sum(n for _, n in dropped)
        )
    ]
    steps += [ExclusionStep(reason, 0, -count) for reason, count in dropped]
    try:
        chosen = (specification or Specification()).completed(cohort)
        outcomes, inputs = chosen.outcomes or (), chosen.inputs or ()
        timeline = build_timeline(cohort, outcomes, inputs, chosen.reading_window)
    except InputError as error:
        return Overview(
            cohort, _doses_alone(cohort), str(error), tuple(steps), cohort.report.findings
        )
    recorded = cohort.readings["patient_id"].isin(timeline.ids)
    measured = int((recorded & cohort.readings[list(outcomes)].notna().any(axis=1)).sum())
    kept, unread = len(timeline.values), int((timeline.reading_counts == 0).sum())
    losses = (
        ExclusionStep(
            "No adherence record", len(timeline) - len(cohort.patients), -int((~recorded).sum())
        ),
        ExclusionStep("None of the chosen outcomes", 0, measured - int(recorded.sum())),
        ExclusionStep(f"Over {chosen.reading_window} days outside monitoring", 0, kept - measured),
        ExclusionStep("No readings (charted, not fitted)", -unread, 0),
    )
    steps += [step for step in losses if step.patients or step.readings]
    steps.append(ExclusionStep("Analysed", len(timeline) - unread, kept))
    return Overview(cohort, timeline, "", tuple(steps), cohort.report.findings + timeline.findings)


def _doses_alone(cohort: Cohort) -> Timeline | None:
    no_readings = cohort.readings.iloc[:0, :2].assign(outcome=np.nan)
    try:
        return build_timeline(
            replace(cohort, readings=no_readings), ["outcome"], cohort.defaults.inputs
        )
    except InputError:
        return None


def describe(cohort: Cohort) -> str:
    counts = (
        (len(cohort.patients), "patient"),
        (len(cohort.adherence), "monitored day"),
        (len(cohort.readings), "reading"),
    )
    first, second, third = (counted(count, noun) for count, noun in counts)
    return f"{first}, {second} and {third}"


def steps_table(steps: tuple[ExclusionStep, ...]) -> pd.DataFrame:
    def shown(count: int, step: ExclusionStep) -> str:
        return f"{count:,}" if count or step.words in ("Read", "Analysed") else ""

    rows = [(step.words, shown(step.patients, step), shown(step.readings, step)) for step in steps]
    return pd.DataFrame(rows, columns=["ExclusionStep", "Patients", "Readings"])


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

    @property
    def sentence(self) -> str:
        if not self.taken or not self.without:
            kind = "with" if self.taken else "without"
            return f"Every known day is one {kind} a dose, so these data cannot show what one does."
        what = "Active drug was" if self.dose == "on_active_drug" else "Doses were"
        overall = f"{what} taken on {self.taken / (self.taken + self.missed):.0%} of known days."
        both = f"at least {FEWEST_DAYS} days each with and without a dose"
        if not self.varying:
            return (
                f"{overall} No patient has two readings and {both}, so an effect would rest on "
                "differences between patients."
            )
        who = "1 patient has" if self.varying == 1 else f"{self.varying:,} patients have"
        return f"{overall} {who} repeat readings and {both}: they show most about its effect."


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
