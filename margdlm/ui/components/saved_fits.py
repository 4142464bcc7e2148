"""Fits that outlast a session: opening a saved one, and clearing the cache."""

import streamlit as st

from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.fits import cache
from margdlm.fits.storage import fit_from_zip
from margdlm.reporting.wording import counted
from margdlm.ui.visitor import state

_OFFERED = 5


def fit_uploader(label: str, key: str) -> None:
    problem_key = f"{key}.problem"

    def open_fit() -> None:
        st.session_state.pop(problem_key, None)
        if file := st.session_state[key]:
            try:
                fit = fit_from_zip(file.getvalue(), file.name)
            except InputError as error:
                st.session_state[problem_key] = str(error)
            else:
                state.workspace().open_fit(fit, file.name.removesuffix(".zip"))

    hint = "A fit holds no patient's data. The clinic pages apply it to the cohort that is open."
    file = st.file_uploader(label, type="zip", key=key, on_change=open_fit, help=hint)
    if problem := st.session_state.get(problem_key):
        st.error(markdown_text(problem), icon=":material/error:")
    elif file:
        st.success("The fit is open.", icon=":material/check_circle:")


def offer_cached_fits() -> None:
    """Earlier fits of the very data that are open. Not of the sample, which everyone shares."""
    workspace = state.workspace()
    if workspace.data.sample:
        return
    cached = workspace.remember("cached", None, lambda: cache.fits_of(workspace.cohort, _OFFERED))
    held = {entry.fit.key for entry in workspace.history}
    if not (fits := [fit for fit in cached if fit.key not in held]):
        return

    def open_all() -> None:
        for fit in reversed(fits):
            workspace.add_fit(fit)
        workspace.adopt_settings(fits[0])
        cached.clear()

    models = ", ".join(dict.fromkeys(fit.specification.title for fit in fits))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            f"Open {counted(len(fits), 'earlier fit')}",
            icon=":material/history:",
            on_click=open_all,
            key="cached_fits",
        )
        st.caption(f"These very data were fitted on this computer before: {markdown_text(models)}.")


def cache_control() -> None:
    """How much the server's cache holds, and a button that clears it."""
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Clear the cache", icon=":material/delete:"):
            st.toast(f"Cleared {cache.clear()}.")
        st.caption(
            f"The cache on this computer holds {cache.usage()}, and no patient's rows or id.",
            width="content",
        )
