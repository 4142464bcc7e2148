"""Cohorts written out in a line or two."""

import numpy as np
import pandas as pd

from margdlm.data.cohort import Cohort, Columns
from margdlm.data.timeline import build_timeline

MARKS = "01?-x"  # In the order of `Dose`: missed, taken, unknown, paused, never prescribed.


def cohort_of(doses, readings=None, covariates=None, column="adherent", first_day=100):
    """`doses` is {id: marks}, and `readings` is {id: days}, counted from the first mark.

    A patient whose marks are "" has no adherence record. By default everyone is read on day 0.
    """
    readings = {patient: [0] for patient in doses} if readings is None else readings
    days = [(patient, day, mark) for patient in doses for day, mark in enumerate(doses[patient])]
    adherence = pd.DataFrame(days, columns=["patient_id", "day", "mark"])
    marks = adherence.pop("mark")
    adherence[column] = marks.map({"0": 0.0, "1": 1.0}).astype(float)
    if (marks == "-").any():
        adherence[column.replace("adherent", "prescribed")] = 1.0 * (marks != "-")
    visits = [(patient, day) for patient in readings for day in readings[patient]]
    table = pd.DataFrame(visits, columns=["patient_id", "day"])
    table["sbp"] = 120.0 + np.arange(len(table))
    for frame in (adherence, table):
        frame["day"] += first_day
    patients = pd.DataFrame({"patient_id": list(doses), **(covariates or {})})
    defaults = Columns(("sbp",), (column,), tuple(covariates or ()))
    return Cohort(patients, adherence, table, dated=False, defaults=defaults)


def lay_out(cohort, **options):
    """The timeline of a cohort's default columns."""
    return build_timeline(cohort, cohort.defaults.outcomes, cohort.defaults.inputs, **options)


def marks_of(timeline, name="adherent"):
    """Each patient's days, written as `cohort_of` takes them."""
    days = np.split(timeline.doses[name], timeline.day_start[1:-1])
    return {
        patient: "".join(MARKS[state] for state in own)
        for patient, own in zip(timeline.ids, days, strict=True)
    }
