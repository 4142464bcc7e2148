"""One patient: `patient`."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go

from margdlm.analysis.patient import one_person
from margdlm.analysis.patient.clinic import Clinic, Patient, find_patient, only
from margdlm.analysis.patient.daily import daily_table, empty_table
from margdlm.analysis.patient.record import PatientRecord
from margdlm.api.data import Input, PathLike, cohort_of
from margdlm.api.fit import FitResult, fit_of, warn_if_unconverged
from margdlm.data.cohort import Cohort
from margdlm.data.listing import in_words, some_names
from margdlm.errors import InputError
from margdlm.fits.one_patient import fit_one_patient
from margdlm.reporting.charts.patient.figure import plan_figure
from margdlm.reporting.charts.patient.marks import diary_sketch
from margdlm.reporting.charts.style import mark_simulated, on_paper
from margdlm.reporting.files.spreadsheets import csv_bytes
from margdlm.reporting.patient import answers, cautions, measured


class PatientResult:
    """
    Attributes:
        table: What `margdlm patient` prints, unrounded. A diary with no readings gives no rows.
        notes: The cautions that belong beside these numbers.
        summary: The Patient page's key figures and answer, a sentence each.
    """

    def __init__(self, found: Patient | PatientRecord, alone: Cohort, future: str) -> None:
        self._found, self._future, self.simulated = found, future, alone.simulated
        told = dict.fromkeys(in_words(f) for f in alone.report.findings if f.kind != "read")
        self.notes = ["These data are simulated."] * alone.simulated + list(told)
        self.table: pd.DataFrame = empty_table(found.dated)
        if isinstance(found, Patient):
            self.table = daily_table(found, future)
            self.simulated |= found.fit.simulated
            self.notes += [
                *cautions.fit_cautions(found.fit, alone),
                *cautions.subgroup_caution(found.fit, alone),
                *cautions.daily_cautions(found, future),
            ]

    @property
    def summary(self) -> list[str]:
        if isinstance(found := self._found, Patient):
            return answers.summary(found)
        return [measured.diary_lead(found), *measured.record_words(found)]

    def figure(self) -> go.Figure:
        """The Patient page's chart."""
        if isinstance(self._found, Patient):
            figure = on_paper(plan_figure(self._found, self._future))
        else:
            figure = on_paper(go.Figure(diary_sketch(self._found)))
        if self.simulated:
            mark_simulated(figure)
        return figure

    def __repr__(self) -> str:
        return "\n".join([repr(self.table), *self.notes])


def patient(
    data: Input,
    fit: FitResult | PathLike | None = None,
    id: str | None = None,
    future: str = "",
    *,
    inputs: Sequence[str] | None = None,
) -> PatientResult:
    """A patient's mean BP from day 1, then for each day of `future`: "1" taken, "0" missed.

    Args:
        fit: Of a model that follows patients day by day. The patient need not have been in it.
            Without one, the estimate rests on published evidence and the patient's own record.
        id: Needed only where the data hold several patients.
        inputs: Without a fit, the medications that lower BP, where the diary has others too.
    """
    cohort = cohort_of(data)
    patient_id = _only_id(cohort) if id is None else str(id)
    alone = only(cohort, patient_id)
    if len(cohort.patients) > 1:
        own = tuple(f for f in cohort.report.findings if patient_id in f.patients)
        alone = replace(alone, report=replace(alone.report, findings=own))
    if fit is None:
        return _from_evidence(alone, future, [inputs] if isinstance(inputs, str) else inputs)
    if inputs is not None:
        raise InputError("A fit has its own inputs. Leave out --inputs, or leave out the fit.")
    fitted, notes = warn_if_unconverged(fit_of(fit)), []
    if id is None:
        if absent := [name for name in fitted.coding.covariates if name not in alone.patients]:
            notes.append(f"Not given, and taken at the cohort's average: {', '.join(absent)}.")
        cohort = one_person.suited_to(fitted, alone)
    result = PatientResult(found := find_patient(fitted, cohort, patient_id), alone, future)
    result.notes += [*notes, *map(in_words, found.findings)]
    return result


def _only_id(cohort: Cohort) -> str:
    if len(ids := cohort.patients["patient_id"].tolist()) > 1:
        raise InputError(
            f"These data are of {len(ids):,} people ({some_names(ids, 4)}). Choose one with --id, "
            "or give one person's files."
        )
    return str(ids[0])


def _from_evidence(alone: Cohort, future: str, inputs: Sequence[str] | None) -> PatientResult:
    whole = one_person.under_its_own_name(one_person.recent_record(alone))
    if not one_person.has_bp(whole):
        if future:
            raise InputError(
                "A plan needs a reading to start from. Add one, or leave out --future."
            )
        return PatientResult(one_person.diary_record(whole), whole, future)
    alone = one_person.with_medications(whole, inputs)
    found = Clinic(warn_if_unconverged(fit_one_patient(alone)), alone).patient_at(0)
    result = PatientResult(found, alone, future)
    result.notes += [
        *cautions.medication_cautions(whole, inputs, "--inputs"),
        *cautions.record_cautions(found),
    ]
    return result


def table_text(result: PatientResult) -> str:
    """Plain lines for pipes, without the marks that a spreadsheet program wants."""
    text = csv_bytes(result.table, float_format="%.2f").decode("utf-8-sig")
    return text.replace("\r\n", "\n")
