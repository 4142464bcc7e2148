"""The line above every page: which data and fit are open, and what is running."""

import streamlit as st

from margdlm.analysis.patient.one_person import has_bp
from margdlm.escaping import markdown_text
from margdlm.reporting.wording import counted
from margdlm.ui.clinic.clinic_state import Visitor, clinic_state
from margdlm.ui.project.menu import work_menu
from margdlm.ui.visitor import jobs, state
from margdlm.ui.visitor.workspace import NamedFit

_PATIENT = "patient"
_CLINIC_PAGES = (_PATIENT, "worklist")
_LESSON = "how_it_works"
_LONGEST_NAME = 48


def status_bar(page: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="status"):
        if page == _LESSON:
            _simulated_badge()
            st.caption("Everything on this page is simulated as you go.", width="content")
        elif page == _PATIENT and clinic_state().entering:
            st.caption("Entering a patient of your own · nothing is estimated yet", width="content")
        elif page == _PATIENT and (visitor := clinic_state().visitor_on_show()):
            _own_patient(visitor)
        else:
            _cohort(page in _CLINIC_PAGES)
        jobs.badges()
        st.space("stretch")
        with st.container(width="content"):
            work_menu()
    while notices := state.workspace().notices:
        st.toast(notices.pop(0), duration="long")


def _own_patient(visitor: Visitor) -> None:
    shown = next((e for e in state.workspace().history if e.name == visitor.fit), None)
    if visitor.cohort.simulated:
        _simulated_badge()
    if not has_bp(visitor.cohort):
        basis = "doses alone, with no estimate"
    elif shown:
        whose = "a simulated cohort" if shown.fit.simulated else "a cohort"
        basis = f"fit: {_short(shown.name)}, of {whose}"
    else:
        basis = "estimated from published evidence and their own record"
    st.caption(f"Your own patient: {_short(visitor.label)} · {basis}", width="content")
    if shown and shown.fit.simulated and not visitor.cohort.simulated:
        st.badge("Simulated fit", icon=":material/science:", color="orange")
    _convergence(shown)


def _cohort(clinic: bool) -> None:
    workspace = state.workspace()
    shown = workspace.clinic if clinic else workspace.current
    if workspace.cohort.simulated:
        _simulated_badge()
    read = analysed = len(workspace.cohort.patients)
    if shown and workspace.fitted_here(shown.fit):
        analysed = shown.fit.counts.patients_with_readings
    parts = [
        _short(workspace.data.name),
        counted(read, "patient") + f", {analysed:,} analysed" * (analysed != read),
        f"fit: {_short(shown.name)}" if shown else "not fitted yet",
    ]
    if shown and not workspace.fitted_here(shown.fit):
        parts[-1] += f", of other {'simulated' if shown.fit.simulated else 'real'} data"
    if clinic_state().visitor_on_show():
        parts.append("your own patient is on the Patient page")
    st.caption(" · ".join(parts), width="content")
    _convergence(shown)


def _convergence(shown: NamedFit | None) -> None:
    if shown and not shown.fit.verdict.converged:
        st.badge("Not converged", icon=":material/warning:", color="red")


def _simulated_badge() -> None:
    st.badge("Simulated data", icon=":material/science:", color="orange")


def _short(name: str) -> str:
    return markdown_text(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…")
