"""A cohort at a glance, in words."""

import pandas as pd

from margdlm.analysis.cohort_glance import FEWEST_DAYS, ExclusionStep, Overview, Variation
from margdlm.data.cohort import Cohort
from margdlm.reporting.wording import counted


def describe(cohort: Cohort) -> str:
    counts = (
        (len(cohort.patients), "patient"),
        (len(cohort.adherence), "monitored day"),
        (len(cohort.readings), "reading"),
    )
    first, second, third = (counted(count, noun) for count, noun in counts)
    return f"{first}, {second} and {third}"


def steps_table(glance: Overview) -> pd.DataFrame:
    words = {
        "read": "Read",
        "no_doses": "No adherence record",
        "no_outcome": "None of the chosen outcomes",
        "outside": f"Over {glance.reading_window} days outside monitoring",
        "no_readings": "No readings (charted, not fitted)",
        "analysed": "Analysed",
    }

    def shown(count: int, step: ExclusionStep) -> str:
        return f"{count:,}" if count or step.reason in ("read", "analysed") else ""

    rows = [
        (words.get(s.reason, s.reason), shown(s.patients, s), shown(s.readings, s))
        for s in glance.steps
    ]
    return pd.DataFrame(rows, columns=["Step", "Patients", "Readings"])


def variation_sentence(found: Variation) -> str:
    if not found.taken or not found.without:
        kind = "with" if found.taken else "without"
        return f"Every known day is one {kind} a dose, so these data cannot show what one does."
    what = "Active drug was" if found.dose == "on_active_drug" else "Doses were"
    overall = f"{what} taken on {found.taken / (found.taken + found.missed):.0%} of known days."
    both = f"at least {FEWEST_DAYS} days each with and without a dose"
    if not found.varying:
        return (
            f"{overall} No patient has two readings and {both}, so an effect would rest on "
            "differences between patients."
        )
    who = "1 patient has" if found.varying == 1 else f"{found.varying:,} patients have"
    return f"{overall} {who} repeat readings and {both}: they show most about its effect."
