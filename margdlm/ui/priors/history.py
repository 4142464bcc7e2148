"""The named fits: compare them, go back to one, and choose the clinic's."""

import streamlit as st

from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.model.components.baseline import PatientLevel
from margdlm.reporting.charts.forest import forest_sketch
from margdlm.reporting.priors.fit_history import history_table
from margdlm.reporting.priors.forest_rows import GROUPS, as_text, compared_rows
from margdlm.reporting.wording import outcome_label, outcome_unit
from margdlm.ui.components.chart import show_chart
from margdlm.ui.components.mirrored import key_showing, select
from margdlm.ui.components.show import show_text_table
from margdlm.ui.priors import loop
from margdlm.ui.visitor import state
from margdlm.ui.visitor.workspace import NamedFit

_ERROR = "history.error"
_MOST_COMPARED = 3


def history() -> None:
    workspace = state.workspace()
    if workspace.current is None:
        st.info("Each fit that you make or open is listed here.")
        return
    entries = {entry.name: entry for entry in workspace.history}
    _compare(entries, workspace.current)
    st.divider()
    _choices(entries, workspace.current)
    show_text_table(
        history_table({n: e.fit for n, e in entries.items()}), "Every fit of this session"
    )


def _compare(entries: dict[str, NamedFit], current: NamedFit) -> None:
    others = [name for name, entry in entries.items() if entry is not current]
    before = [name for name in others if entries[name].fit.key == loop.refit_state().before]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        default = [*(before or others[-1:]), current.name]
        names = st.multiselect("Compare", entries, default, max_selections=_MOST_COMPARED)
        group = st.segmented_control("On", GROUPS, default=GROUPS[0], required=True)
    fits = {name: entries[name].fit for name in names}
    rows = compared_rows(fits, group)
    if rows.empty:
        st.caption("These fits have no such estimates." if fits else "Choose two or three fits.")
        return
    units = {
        outcome_label(outcome): "days" if group == "Half-life" else outcome_unit(outcome)
        for fit in fits.values()
        for outcome in fit.layout.outcomes
    }
    alt = "The chosen fits' estimates and 90% intervals"
    show_chart(forest_sketch(rows, units), alt, key="history.forest")
    show_text_table(as_text(rows), alt, index=True)
    for name, fit in fits.items():
        if not fit.verdict.converged:
            st.error(f"{markdown_text(name)} did not converge. Do not rely on its numbers.")
        if fit.simulated and not state.workspace().cohort.simulated:
            st.warning(f"{markdown_text(name)} was fitted to simulated data.")


def _choices(entries: dict[str, NamedFit], current: NamedFit) -> None:
    workspace = state.workspace()
    dynamic = {name: entry for name, entry in entries.items() if entry.fit.specification.dynamic}
    key = key_showing("history.name", current.name)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        select("The study pages show", entries, current.name, _go_back)
        st.text_input("Its name", current.name, 40, key, on_change=_rename, args=(current, key))
        st.button("Remove it", disabled=len(entries) == 1, on_click=_remove, args=(current,))
        if workspace.clinic:
            select("The clinic pages use", dynamic, workspace.clinic.name, _use_in_clinic)
    if error := st.session_state.pop(_ERROR, None):
        st.error(markdown_text(error))
    if workspace.clinic and not workspace.clinic.fit.layout.has(PatientLevel):
        st.warning(
            "The published model has no term for lasting differences between patients, or for "
            "high first readings. It can credit those to the doses, and expect a patient who "
            "always reads high to drift to the cohort's mean. Prefer layered for the clinic."
        )


def _go_back(entry: NamedFit) -> None:
    workspace = state.workspace()
    loop.refit_state().before = workspace.current.fit.key if workspace.current else ""
    loop.go_back_to(entry)
    if not workspace.fitted_here(entry.fit):
        st.toast("That fit is of other data, so the settings stay as they were.")


def _remove(entry: NamedFit) -> None:
    workspace = state.workspace()
    workspace.remove_fit(entry)
    loop.go_back_to(workspace.history[-1])


def _rename(entry: NamedFit, key: str) -> None:
    name = st.session_state.get(key, entry.name).strip()
    if name and all(other.name != name or other is entry for other in state.workspace().history):
        entry.name = name
    else:
        st.session_state[_ERROR] = "Each fit needs a name of its own. Choose another."


def _use_in_clinic(entry: NamedFit) -> None:
    workspace = state.workspace()
    try:
        if not workspace.fitted_here(entry.fit):
            entry.fit.design_for(workspace.cohort)
    except InputError as error:
        st.session_state[_ERROR] = f"{entry.name} cannot be used on this cohort. {error}"
    else:
        workspace.clinic = workspace.pinned = entry
