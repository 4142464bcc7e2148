"""A cohort at a glance, in words."""

import pandas as pd

from margdlm.analysis.cohort_glance import FEWEST_DAYS, Overview, Variation
from margdlm.reporting.table import ResultTable
from margdlm.reporting.wording import counted, dose_words


def describe(glance: Overview) -> str:
    """Both ends of the flow, where they differ."""
    cohort, analysed = glance.cohort, glance.analysed
    patients = counted(len(cohort.patients), "patient")
    if analysed and analysed.patients != len(cohort.patients):
        readings = counted(analysed.readings, "reading")
        return f"{patients} read; {analysed.patients:,} analysed, with {readings}"
    days = counted(len(cohort.adherence), "monitored day")
    readings = counted(len(cohort.readings), "reading")
    if analysed and analysed.readings != len(cohort.readings):
        readings += f" ({analysed.readings:,} analysed)"
    return f"{patients}, {days} and {readings}"


def flow_table(glance: Overview) -> ResultTable:
    words = {
        "read": "Read",
        "filter": "Outside the filter ",
        "no_doses": "No record of doses",
        "no_outcome": "None of the chosen outcomes",
        "outside": f"Over {glance.reading_window} days outside monitoring",
        "no_readings": "No readings (charted, not fitted)",
        "analysed": "Analysed",
    }
    rows = [
        (words.get(s.reason, s.reason) + s.condition, s.patients, s.readings) for s in glance.steps
    ]
    data = pd.DataFrame(rows, columns=["step", "patients", "readings"])
    shown = [
        (text, *(f"{n:,}" if n or step.reason in ("read", "analysed") else "" for n in counts))
        for step, (text, *counts) in zip(glance.steps, rows, strict=True)
    ]
    return ResultTable(
        "flow",
        "From read to analysed",
        data,
        pd.DataFrame(shown, columns=["Step", "Patients", "Readings"]),
        "What is left out counts once, under the first reason that applies.",
    )


def variation_sentence(found: Variation) -> str:
    if not found.taken or not found.without:
        kind = "with" if found.taken else "without"
        return f"Every known day is one {kind} a dose, so these data cannot show what one does."
    what = dose_words(found.dose).were
    if found.dose.startswith("adherent_"):
        what = f"Doses of {found.dose.removeprefix('adherent_')} were"
    overall = f"{what} taken on {found.taken / (found.taken + found.missed):.0%} of known days."
    both = f"at least {FEWEST_DAYS} days each with and without a dose"
    if not found.varying:
        return (
            f"{overall} No patient has two readings and {both}, so an effect would rest on "
            "differences between patients."
        )
    who = "1 patient has" if found.varying == 1 else f"{found.varying:,} patients have"
    return f"{overall} {who} repeat readings and {both}: they show most about its effect."
