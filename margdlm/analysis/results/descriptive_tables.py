"""The paper's two descriptive tables, of the patients whose readings entered a fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from margdlm.analysis.table import Table
from margdlm.analysis.wording import outcome_label
from margdlm.data.cohort import Cohort
from margdlm.data.timeline import Timeline
from margdlm.model.design import Design

ENROLMENT_DAYS = 14
_MOST_COLUMNS = 8


def readings_per_patient(design: Design) -> Table:
    counts = design.timeline.reading_counts
    unread, counts = int((counts == 0).sum()), counts[counts > 0]
    # The paper's 1 to 8+, in wider steps where most patients would otherwise be in the last.
    width = max(1, int(np.ceil(np.quantile(counts, 0.75) / _MOST_COLUMNS)))
    patients = np.bincount(np.minimum((counts - 1) // width, _MOST_COLUMNS - 1))
    labels = [
        f"{low}+" if place == _MOST_COLUMNS - 1 else f"{low}" + f"-{low + width - 1}" * (width > 1)
        for place, low in enumerate(1 + width * np.arange(len(patients)))
    ]
    percent = 100 * patients / len(counts)
    data = pd.DataFrame({"readings": labels, "patients": patients, "percent": percent})
    shown = pd.DataFrame(
        [["Patients", *(f"{n:,}" for n in patients)], ["Percent", *(f"{p:.1f}" for p in percent)]],
        columns=["Readings", *labels],
    )
    note = f"{counts.sum():,} readings of {len(counts):,} patients, {counts.mean():.2f} each."
    if unread:
        note += f" Another {unread:,} had none."
    return Table("readings_per_patient", "Readings per patient", data, shown, note)


def baseline(design: Design, cohort: Cohort) -> Table:
    timeline = design.timeline.select(np.flatnonzero(design.timeline.reading_counts))
    patients = cohort.patients.set_index("patient_id").reindex(timeline.ids)
    columns = [(name, patients[name]) for name in design.specification.covariates or ()]
    rows = [row for name, values in columns for row in _describe(name, values)]
    rows += [_moments(name, pd.Series(values)) for name, values in _follow_up(timeline)]
    data = pd.DataFrame(rows, columns=["characteristic", "mean", "sd", "count", "percent", "known"])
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
        f"The {len(timeline):,} patients with a reading. An outcome at enrolment is its first "
        f"reading, if within {ENROLMENT_DAYS} days of the patient's day 1."
    )
    return Table("baseline", "Baseline characteristics", data, shown, note)


def _mean_and_sd(mean: float, sd: float) -> str:
    if np.isnan(sd):
        return "too few"
    decimals = int(np.clip(1 - np.floor(np.log10(sd)), 1, 8)) if sd else 1
    return f"{mean:z,.{decimals}f} ({sd:,.{decimals}f})"


def _describe(name: str, values: "pd.Series[float]") -> Iterator[dict[str, object]]:
    values = values.dropna()
    if not pd.api.types.is_numeric_dtype(values):
        counts = {f"{name}={v}": n for v, n in values.value_counts().sort_index().items()}
    elif len(values) and values.isin((0, 1)).all():
        counts = {name: int(values.sum())}
    else:
        yield _moments(name, values)
        return
    for label, count in counts.items():
        share = {"percent": 100 * count / len(values), "known": len(values)}
        yield {"characteristic": label, "count": count, **share}


def _moments(name: str, values: "pd.Series[float]") -> dict[str, object]:
    # The mean of one patient would be that patient's own value.
    mean = values.mean() if values.count() > 1 else np.nan
    return {"characteristic": name, "mean": mean, "sd": values.std(), "known": values.count()}


def _follow_up(timeline: Timeline) -> Iterator[tuple[str, np.ndarray]]:
    early = timeline.reading_day <= ENROLMENT_DAYS
    reader = np.repeat(np.arange(len(timeline)), timeline.reading_counts)
    first = pd.DataFrame(timeline.values[early]).groupby(reader[early]).first()
    for k, outcome in enumerate(timeline.outcomes):
        yield f"{outcome_label(outcome)} at enrolment", first[k].to_numpy()
    yield "Days followed", timeline.day_counts
    for name in timeline.doses:
        yield f"Percent of known days {name}", 100 * timeline.share_taken(name)
