"""The session's workspace, and the cautions that go with its fit."""

import streamlit as st

from margdlm.escaping import markdown_text
from margdlm.fits.fit import Fit
from margdlm.ui.visitor import jobs, opening
from margdlm.ui.visitor.workspace import NamedCohort, Workspace

WORKSPACE_KEY = "margdlm.workspace"


def workspace() -> Workspace:
    if WORKSPACE_KEY not in st.session_state:
        st.session_state[WORKSPACE_KEY] = opening.new_workspace()
    return st.session_state[WORKSPACE_KEY]


def use_cohort(data: NamedCohort) -> None:
    """Open another cohort, and stop all work on the last. Follow with `st.rerun()`."""
    if data.digest != workspace().data.digest:
        jobs.forget_all()
    workspace().use_cohort(data)


def use_sample(which: opening.Sample) -> None:
    if opening.sample(which)[0].digest != workspace().data.digest:
        jobs.forget_all()
    opening.open_sample(workspace(), which)


def scoped(name: str) -> str:
    """A widget key that starts afresh with each cohort."""
    return f"{name}.{workspace().data.digest[:12]}"


def caution(fit: Fit) -> None:
    """Say what must be said wherever this fit's numbers appear."""
    if not fit.verdict.converged:
        st.error(markdown_text(fit.verdict.headline), icon=":material/warning:")
    if fit.simulated and not workspace().cohort.simulated:
        st.warning(
            "This fit was made on **simulated** data. It says nothing about real patients.",
            icon=":material/science:",
        )
    elif not workspace().fitted_here(fit):
        st.caption("This fit was made on other data than the cohort that is open.")
