"""A description of the patients whose readings entered a fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from margdlm.data.cohort import Cohort
from margdlm.data.timeline import Timeline
from margdlm.model.design import Design

ENROLMENT_DAYS = 14
_MOST_COLUMNS = 8


def patients_by_readings(timeline: Timeline) -> pd.DataFrame:
    """`patients` with `fewest` to `most` readings, and their `percent` of those with any."""
    counts = timeline.reading_counts[timeline.reading_counts > 0]
    # The paper's 1 to 8+, in wider steps where most patients would otherwise be in the last.
    width = max(1, int(np.ceil(np.quantile(counts, 0.75) / _MOST_COLUMNS)))
    patients = np.bincount(np.minimum((counts - 1) // width, _MOST_COLUMNS - 1))
    place = np.arange(len(patients))
    return pd.DataFrame(
        {
            "fewest": 1 + width * place,
            "most": np.where(place == _MOST_COLUMNS - 1, np.inf, width * (place + 1)),
            "patients": patients,
            "percent": 100 * patients / len(counts),
        }
    )


def characteristics(design: Design, cohort: Cohort) -> pd.DataFrame:
    """`kind` is covariate, enrolment (an outcome's first reading), days or share (of a dose)."""
    timeline = design.timeline.select(np.flatnonzero(design.timeline.reading_counts))
    patients = cohort.patients.set_index("patient_id").reindex(timeline.ids)
    rows = [
        {"kind": "covariate", **row}
        for name in design.specification.covariates or ()
        for row in _describe(name, patients[name])
    ]
    rows += [
        {"kind": kind, **_moments(name, pd.Series(values))}
        for kind, name, values in _follow_up(timeline)
    ]
    heads = ["kind", "characteristic", "mean", "sd", "count", "percent", "known"]
    return pd.DataFrame(rows, columns=heads)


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


def _follow_up(timeline: Timeline) -> Iterator[tuple[str, str, np.ndarray]]:
    early = timeline.reading_day <= ENROLMENT_DAYS
    reader = np.repeat(np.arange(len(timeline)), timeline.reading_counts)
    first = pd.DataFrame(timeline.values[early]).groupby(reader[early]).first()
    for k, outcome in enumerate(timeline.outcomes):
        yield "enrolment", outcome, first[k].to_numpy()
    yield "days", "", timeline.day_counts
    for name in timeline.doses:
        yield "share", name, 100 * timeline.share_taken(name)
