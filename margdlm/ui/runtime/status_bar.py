"""The line above every page: which data and fit are open, and what is running."""

import streamlit as st

from margdlm.escaping import markdown_text
from margdlm.reporting.wording import counted
from margdlm.ui.project.menu import work_menu
from margdlm.ui.visitor import jobs, state

_CLINIC_PAGES = ("Patient", "Worklist")
_LESSON = "How it works"
_LONGEST_NAME = 48


def status_bar(page_title: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="status"):
        if page_title == _LESSON:
            _simulated_badge()
            st.caption("Everything on this page is simulated as you go.", width="content")
        else:
            _what_is_open(page_title in _CLINIC_PAGES)
        jobs.badges()
        st.space("stretch")
        with st.container(width="content"):
            work_menu()
    while notices := state.workspace().notices:
        st.toast(notices.pop(0), duration="long")


def _what_is_open(clinic: bool) -> None:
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
    st.caption(" · ".join(parts), width="content")
    if shown and not shown.fit.verdict.converged:
        st.badge("Not converged", icon=":material/warning:", color="red")


def _simulated_badge() -> None:
    st.badge("Simulated data", icon=":material/science:", color="orange")


def _short(name: str) -> str:
    return markdown_text(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…")
