"""What the Patient page adds for a patient from outside the cohort."""

import streamlit as st

from margdlm.analysis.patient.one_person import diary_record, medications_for_bp, named_medications
from margdlm.analysis.patient.targets import BP, Targets
from margdlm.data.listing import in_words
from margdlm.escaping import markdown_text
from margdlm.fits.fit import Fit
from margdlm.reporting.charts.patient.marks import diary_sketch
from margdlm.reporting.patient import measured
from margdlm.reporting.patient.readout import Readout
from margdlm.ui.clinic.clinic_state import Visitor, clinic_state
from margdlm.ui.clinic.one_patient import begin_entry
from margdlm.ui.clinic.patient_parts import record_details, show_tiles
from margdlm.ui.clinic.small_print import small
from margdlm.ui.components.chart import show_chart
from margdlm.ui.components.show import show_lead
from margdlm.ui.control_names import naming_controls
from margdlm.ui.visitor import state

_EVIDENCE = "Published trials and this record"
_YES_NO = {"Yes": 1.0, "No": 0.0}


def fit_control(visitor: Visitor) -> Fit | None:
    """The cohort's fit that the user has chosen for this patient, if any."""
    fits = {e.name: e.fit for e in state.workspace().history if e.fit.specification.dynamic}
    options, key = [_EVIDENCE, *fits], f"visitor.{visitor.label}.fit"

    def name(option: str) -> str:
        if option not in fits:
            return option
        whose = "Simulated cohort's fit" if fits[option].simulated else "Cohort's fit"
        return markdown_text(f"{whose}: {option}")

    def choose() -> None:
        chosen = st.session_state[key]
        clinic_state().change(visitor.label, fit=chosen if chosen in fits else None)

    if visitor.fit and visitor.fit not in fits:
        clinic_state().change(visitor.label, fit=None)
        st.rerun()
    st.session_state[key] = visitor.fit or _EVIDENCE
    with st.popover("Estimate from", key="estimate_from"):
        st.radio("Estimate from", options, format_func=name, key=key, on_change=choose)
        if fit := fits.get(visitor.fit or ""):
            _covariate_inputs(visitor, fit)
        else:
            _medication_inputs(visitor)
    return fit


def _medication_inputs(visitor: Visitor) -> None:
    if not (names := named_medications(visitor.cohort)):
        return
    st.markdown(small("The trials are of drugs for BP. Tick those that are."))
    keys = {name: f"visitor.{visitor.label}.for_bp.{name}" for name in names}
    kept = medications_for_bp(visitor.cohort, visitor.medications)

    def choose() -> None:
        ticked = tuple(name for name, key in keys.items() if st.session_state[key])
        clinic_state().change(visitor.label, medications=ticked)

    for name, key in keys.items():
        st.session_state[key] = name in kept
        st.checkbox(markdown_text(name), key=key, on_change=choose)


def _covariate_inputs(visitor: Visitor, fit: Fit) -> None:
    coding = fit.coding
    if not (names := [n for n in coding.covariates if n not in visitor.cohort.patients]):
        return
    st.markdown(small("Left empty, a detail is the cohort's average."))
    found: dict[str, float | str | None] = {}
    with st.grid(2, min_column_width=130):
        for name in names:
            terms = [term for term in coding.terms if term.source == name]
            label, key = markdown_text(name.replace("_", " ")), f"visitor.{visitor.label}.{name}"
            old = visitor.covariates.get(name)
            if name in coding.references or terms[0].kind == "binary":
                levels = (*coding.references.get(name, ()), *(v for t in terms for v in t.levels))
                values: dict[str, float | str] = {level: level for level in levels} or {**_YES_NO}
                at = next((n for n, value in enumerate(values.values()) if value == old), None)
                chosen = st.selectbox(label, values, at, key=key, placeholder="Unknown")
                found[name] = values.get(chosen or "")
            else:
                number = old if isinstance(old, float) else None
                found[name] = st.number_input(
                    label, value=number, format="%g", key=key, placeholder="Unknown"
                )
    if (given := {k: v for k, v in found.items() if v is not None}) != visitor.covariates:
        clinic_state().change(visitor.label, covariates=given)


def more_button(visitor: Visitor) -> None:
    if visitor.files:
        st.button("Add files or doses", on_click=begin_entry, args=(visitor.files,))


def setting_control(visitor: Visitor) -> None:
    """The target depends on it, so it is asked beside the answer."""
    if not visitor.has_unplaced_readings:
        return
    key = f"visitor.{visitor.label}.setting"
    st.session_state[key] = visitor.setting
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        question = "Where were the readings taken that do not say? It sets the target."
        st.markdown(small(question), width="content")
        st.radio(
            question,
            measured.SETTING_WORDS,
            format_func=measured.SETTING_WORDS.__getitem__,
            key=key,
            on_change=lambda: clinic_state().change(visitor.label, setting=st.session_state[key]),
            horizontal=True,
            label_visibility="collapsed",
        )


def diary_alone(visitor: Visitor) -> None:
    """The whole page, for someone with doses and no readings."""
    record, readout = diary_record(visitor.cohort), Readout(BP, (0, 0))
    tiles = measured.reading_tiles(record, readout, Targets.for_bp(BP))
    show_tiles([*tiles, measured.doses_tile(record)])
    with st.container(key="answer"):
        show_lead(sentence := measured.diary_lead(record))
    show_chart(diary_sketch(record), f"Each day's doses. {sentence}", key="patient_chart")
    record_details(record)


def files_report(visitor: Visitor) -> None:
    """A visitor's files never pass through the Data page, so their report is given here."""
    if findings := visitor.cohort.report.findings:
        with st.expander("What was read from this patient's files"):
            lines = (
                f"- **{f.kind.capitalize()}:** "
                + markdown_text(f"{f.file}: " * bool(f.file) + naming_controls(in_words(f)))
                for f in findings
            )
            st.markdown("\n".join(lines))
