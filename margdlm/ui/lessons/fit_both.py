"""The button that puts a lesson's averages to the test of one simulated study."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import streamlit as st

from margdlm.analysis.lessons.planning import StudyResult
from margdlm.progress import Progress
from margdlm.ui.lessons.layout import add_one, count, first_seed
from margdlm.ui.visitor import jobs

Truth = TypeVar("Truth")
Fitted = dict[str, StudyResult]


def fit_both_button(
    lesson: str, truth: Truth, fit: Callable[[Truth, int, Progress], Fitted]
) -> Fitted:
    """Returns the last fits, for as long as the truth stays as it was."""
    job, truth_key = f"lesson.{lesson}", f"lesson.{lesson}.truth"

    def start() -> None:
        st.session_state[truth_key] = truth
        jobs.start(job, "Fitting", partial(fit, truth, first_seed() + count("studies")))
        add_one("studies")

    if st.session_state.get(truth_key) != truth:
        jobs.forget(job)
    st.button(
        "Simulate a study and fit both", type="primary", on_click=start, disabled=jobs.running(job)
    )
    fitted: Fitted = jobs.watch(job) or {}
    for model, result in fitted.items():
        if not result.converged:
            st.warning(f"The {model} fit did not converge, so do not rely on it.")
    if fitted:
        st.markdown("One study has its own luck, which moves both fits. Press again for another.")
    return fitted
