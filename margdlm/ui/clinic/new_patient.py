"""A patient who was not in the cohort, typed in or from files."""

from datetime import date

import streamlit as st

from margdlm.analysis.patient.additions import TypedDoses, TypedPatient, typed_cohort
from margdlm.analysis.patient.plans import LONGEST_HORIZON
from margdlm.data.cohort import Cohort
from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.fits.fit import Fit
from margdlm.readers.reading import Upload, read_cohort
from margdlm.reporting.patient.readout import medication_name
from margdlm.ui.clinic.clinic_state import clinic_state
from margdlm.ui.clinic.new_reading import reading_inputs
from margdlm.ui.clinic.small_print import small_print

_YES_NO = {"Yes": 1.0, "No": 0.0}
_TYPED_READINGS = 3


def patient_button(fit: Fit) -> None:
    if st.button("New patient", icon=":material/person_add:"):
        _patient_dialog(fit)


@st.dialog("A patient who was not in the fit", width="medium")
def _patient_dialog(fit: Fit) -> None:
    small_print("Nothing is refitted or saved, and the open cohort stays as it is.")
    typed, from_files = st.tabs(["Type in", "From files"])
    try:
        with typed:
            cohort = _typed_form(fit)
        with from_files:
            cohort = _files_form() or cohort
        if cohort:
            clinic_state().admit(fit, cohort)
            st.rerun()
    except InputError as error:
        st.error(markdown_text(error))


def _files_form() -> Cohort | None:
    files = st.file_uploader(
        "The patient's doses, readings and details", accept_multiple_files=True
    )
    if not st.button("Open these files", type="primary", disabled=not files):
        return None
    return read_cohort([Upload(file.name, file.getvalue()) for file in files])


def _typed_form(fit: Fit) -> Cohort | None:
    with st.form("typed_patient", border=False, enter_to_submit=False):
        with st.container(horizontal=True):
            name = st.text_input("Name or id", "New patient", max_chars=40)
            days = st.number_input("Days on record, up to today", 1, 3 * LONGEST_HORIZON, 28)
        doses = {column: _typed_doses(fit, column) for column in fit.experience}
        others = (column for column in fit.layout.inputs if column not in doses)
        levels = {
            c: st.number_input(markdown_text(f"{c}, on every day"), format="%g") for c in others
        }
        readings = []
        with st.container(gap="xsmall"):
            for row in range(_TYPED_READINGS):
                with st.container(horizontal=True):
                    days_ago = st.number_input(
                        "Reading, days ago",
                        0,
                        value=7 * row,
                        key=f"typed_{row}_day",
                        label_visibility="collapsed" if row else "visible",
                    )
                    values = reading_inputs(fit, f"typed_{row}", labelled=not row)
                if any(value is not None for value in values):
                    readings.append((days_ago, values))
        covariates = _typed_covariates(fit)
        if not st.form_submit_button("Show this patient", type="primary"):
            return None
    return typed_cohort(
        fit, TypedPatient(name, date.today(), days, doses, covariates, levels, readings)
    )


def _typed_doses(fit: Fit, column: str) -> TypedDoses | None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        prescribed = (
            len(fit.experience) == 1
            or not column.startswith("adherent_")
            or st.checkbox(markdown_text(f"Takes {medication_name(column)}"), True, width="stretch")
        )
        missed = st.number_input("Days missed", 0, key=f"missed.{column}")
        at_end = st.number_input(
            "Of those, in a row up to today",
            0,
            key=f"at_end.{column}",
            help="The other missed days are spread evenly over the rest.",
        )
    return TypedDoses(missed, at_end) if prescribed else None


def _typed_covariates(fit: Fit) -> dict[str, float | str | None]:
    coding = fit.coding
    found: dict[str, float | str | None] = {}
    if not coding.covariates:
        return found
    with st.expander("Age and other details (left empty, the cohort's average)"), st.grid(3):
        for name in coding.covariates:
            terms = [term for term in coding.terms if term.source == name]
            label, key = markdown_text(name.replace("_", " ")), f"covariate.{name}"
            if name in coding.references:
                levels = [*coding.references[name], *(v for t in terms for v in t.levels)]
                found[name] = st.selectbox(label, levels, None, key=key, placeholder="Unknown")
            elif terms[0].kind == "binary":
                answer = st.selectbox(label, _YES_NO, None, key=key, placeholder="Unknown")
                found[name] = _YES_NO.get(answer or "")
            else:
                usual = f"Average {terms[0].centre:.3g}" if terms[0].kind == "linear" else "Unknown"
                found[name] = st.number_input(
                    label, value=None, format="%g", key=key, placeholder=usual
                )
    return found
