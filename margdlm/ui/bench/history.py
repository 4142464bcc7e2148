"""The named fits: compare them, go back to one, and choose the clinic's."""

import streamlit as st

from margdlm.analysis.fit_history import GROUPS, as_text, compared_rows, history_table
from margdlm.analysis.table import outcome_label, outcome_unit
from margdlm.charts import style
from margdlm.charts.forest import forest_plot
from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.ui import state
from margdlm.ui.bench import loop
from margdlm.ui.bench.card import show_in
from margdlm.ui.bench.checks import show_text
from margdlm.ui.workspace import NamedFit

_CURRENT, _CLINIC, _RENAME, _ERROR = (
    f"history.{s}" for s in ("current", "clinic", "name", "error")
)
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
    show_text(history_table({n: e.fit for n, e in entries.items()}), "Every fit of this session")


def _compare(entries: dict[str, NamedFit], current: NamedFit) -> None:
    others = [name for name, entry in entries.items() if entry is not current]
    before = [name for name in others if entries[name].fit.key == loop.memory().before]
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
    st.plotly_chart(forest_plot(rows, units), config=style.CONFIG, alt=alt, key="history.forest")
    text = as_text(rows).map(markdown_text).rename(index=markdown_text, columns=markdown_text)
    st.table(text, border="horizontal", alt=alt)
    for name, fit in fits.items():
        if not fit.verdict.converged:
            st.error(f"{markdown_text(name)} did not converge. Do not rely on its numbers.")
        if fit.simulated and not state.workspace().cohort.simulated:
            st.warning(f"{markdown_text(name)} was fitted to simulated data.")


def _choices(entries: dict[str, NamedFit], current: NamedFit) -> None:
    workspace = state.workspace()
    dynamic = [name for name, entry in entries.items() if entry.fit.specification.dynamic]
    show_in(_CURRENT, current.name)
    show_in(_RENAME, current.name)
    show_in(_CLINIC, workspace.clinic.name if workspace.clinic else None)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox(
            "The study pages show",
            entries,
            key=_CURRENT,
            on_change=_go_back,
            args=(entries, current),
        )
        st.text_input("Its name", max_chars=40, key=_RENAME, on_change=_rename, args=(current,))
        st.button("Remove it", disabled=len(entries) == 1, on_click=_remove, args=(current,))
        st.selectbox(
            "The clinic pages use",
            dynamic,
            placeholder="Fit personal or published first",
            key=_CLINIC,
            on_change=_use_in_clinic,
            args=(entries,),
        )
    if error := st.session_state.pop(_ERROR, None):
        st.error(markdown_text(error))
    if workspace.clinic and workspace.clinic.fit.layout.model == "published":
        st.warning(
            "The published model has no term for lasting differences between patients, or for "
            "high first readings. It can credit those to the doses, and expect a patient who "
            "always reads high to drift to the cohort's mean. Prefer personal for the clinic."
        )


def _go_back(entries: dict[str, NamedFit], shown: NamedFit) -> None:
    if (entry := entries[st.session_state[_CURRENT]]) is shown:
        return
    _show_fit(entry)
    loop.memory().before = shown.fit.key
    if not state.workspace().fitted_here(entry.fit):
        st.toast("That fit is of other data, so the settings stay as they were.")


def _show_fit(entry: NamedFit) -> None:
    workspace = state.workspace()
    workspace.current = entry
    if workspace.fitted_here(entry.fit):
        loop.undo()


def _remove(entry: NamedFit) -> None:
    workspace = state.workspace()
    workspace.remove_fit(entry)
    _show_fit(workspace.history[-1])


def _rename(entry: NamedFit) -> None:
    name = st.session_state[_RENAME].strip()
    if name and all(other.name != name or other is entry for other in state.workspace().history):
        entry.name = name
    else:
        st.session_state[_ERROR] = "Each fit needs a name of its own. Choose another."


def _use_in_clinic(entries: dict[str, NamedFit]) -> None:
    workspace = state.workspace()
    if (entry := entries.get(st.session_state[_CLINIC])) is None:
        return
    try:
        if not workspace.fitted_here(entry.fit):
            entry.fit.design_for(workspace.cohort)
    except InputError as error:
        st.session_state[_ERROR] = f"{entry.name} cannot be used on this cohort. {error}"
    else:
        workspace.clinic = entry
