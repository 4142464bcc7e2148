"""One patient: `patient`."""

import plotly.graph_objects as go

from margdlm.analysis.patient.clinic import Patient, find_patient
from margdlm.analysis.patient.daily import daily_table
from margdlm.api.data import Input, PathLike, cohort_of
from margdlm.api.fit import FitResult, fit_of, warn_if_unconverged
from margdlm.data.cohort import Cohort
from margdlm.reporting.charts.patient.figure import plan_figure
from margdlm.reporting.charts.style import mark_simulated, on_paper
from margdlm.reporting.patient.cautions import daily_cautions, fit_cautions


class PatientResult:
    """
    Attributes:
        table: What `margdlm patient` prints, unrounded.
        notes: The cautions that belong beside these numbers.
    """

    def __init__(self, patient: Patient, cohort: Cohort, future: str) -> None:
        self._patient, self._future = patient, future
        self.table = daily_table(patient, future)
        self.simulated = cohort.simulated or patient.fit.simulated
        self.notes = [*fit_cautions(patient.fit, cohort), *daily_cautions(patient, future)]

    def figure(self) -> go.Figure:
        """The Patient page's chart."""
        figure = on_paper(plan_figure(self._patient, self._future))
        if self.simulated:
            mark_simulated(figure)
        return figure

    def __repr__(self) -> str:
        return "\n".join([repr(self.table), *self.notes])


def patient(data: Input, fit: FitResult | PathLike, id: str, future: str = "") -> PatientResult:
    """A patient's mean BP from day 1, then for each day of `future`: "1" taken, "0" missed.

    The patient need not have been in the fit, which must be `personal` or `published`.
    """
    cohort = cohort_of(data)
    return PatientResult(
        find_patient(warn_if_unconverged(fit_of(fit)), cohort, str(id)), cohort, future
    )
