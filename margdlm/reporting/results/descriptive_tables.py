"""The paper's two descriptive tables, of the patients whose readings entered a fit."""

import numpy as np
import pandas as pd

from margdlm.analysis.results.description import (
    ENROLMENT_DAYS,
    characteristics,
    patients_by_readings,
)
from margdlm.data.cohort import Cohort
from margdlm.model.design import Design
from margdlm.reporting.table import ResultTable
from margdlm.reporting.wording import outcome_label


def readings_per_patient(design: Design) -> ResultTable:
    found, counts = patients_by_readings(design.timeline), design.timeline.reading_counts
    labels = [
        f"{low}+" if np.isinf(high) else f"{low}" + f"-{high:.0f}" * (high > low)
        for low, high in zip(found["fewest"], found["most"], strict=True)
    ]
    data = found.assign(readings=labels)[["readings", "patients", "percent"]]
    shown = pd.DataFrame(
        [
            ["Patients", *(f"{n:,}" for n in data["patients"])],
            ["Percent", *(f"{p:.1f}" for p in data["percent"])],
        ],
        columns=["Readings", *labels],
    )
    read = np.count_nonzero(counts)
    note = f"{counts.sum():,} readings of {read:,} patients, {counts.sum() / read:.2f} each."
    if unread := len(counts) - read:
        note += f" Another {unread:,} had none."
    return ResultTable("readings_per_patient", "Readings per patient", data, shown, note)


def baseline(design: Design, cohort: Cohort) -> ResultTable:
    data = characteristics(design, cohort)
    data["characteristic"] = list(map(_characteristic, data.pop("kind"), data["characteristic"]))
    text = [
        f"{row['count']:,.0f} ({row['percent']:.1f}%)"
        if pd.notna(row["count"])
        else _mean_and_sd(row["mean"], row["sd"])
        for row in data.to_dict("records")
    ]
    shown = pd.DataFrame(
        {
            "Characteristic": data["characteristic"],
            "Mean (sd), or count (%)": text,
            "Known for": data["known"].map("{:,}".format),
        }
    )
    note = (
        f"The {np.count_nonzero(design.timeline.reading_counts):,} patients with a reading. An "
        f"outcome at enrolment is its first reading, if within {ENROLMENT_DAYS} days of the "
        "patient's day 1."
    )
    return ResultTable("baseline", "Baseline characteristics", data, shown, note)


def _characteristic(kind: str, name: str) -> str:
    return {
        "covariate": name,
        "enrolment": f"{outcome_label(name)} at enrolment",
        "days": "Days followed",
        "share": f"Percent of known days {name}",
    }[kind]


def _mean_and_sd(mean: float, sd: float) -> str:
    if np.isnan(sd):
        return "too few"
    decimals = int(np.clip(1 - np.floor(np.log10(sd)), 1, 8)) if sd else 1
    return f"{mean:z,.{decimals}f} ({sd:,.{decimals}f})"
