"""The study behind the Results and Compare pages, and the background fits that add to it."""

from collections.abc import Callable

import streamlit as st

from margdlm.analysis.comparison.many_fits import ManyFits
from margdlm.analysis.comparison.models import Comparison, compare_models, paper_fits
from margdlm.data.cohort import Cohort
from margdlm.fits.fit import Fit
from margdlm.reporting.results.study_report import StudyReport
from margdlm.ui.visitor import jobs, state


def with_static_models(fit: Fit) -> StudyReport:
    """The fullest study there is of this fit. The paper's static models are fitted unasked."""
    alone = _alone(fit)
    if alone.cohort is None:
        return alone
    if (job := jobs.get(_key("compare", fit))) and job.succeeded:
        return job.result
    key, label = _key("static", fit), "Other models"
    if jobs.get(key) is None:
        _start(key, label, fit, paper_fits)
    study = jobs.watch(key)
    if study is None and not jobs.running(key):
        st.button("Fit the static models", on_click=jobs.forget, args=(key,))
    return study or alone


def compared(fit: Fit) -> StudyReport | None:
    """The study with every model and their scores, or the button that starts them."""
    key = _key("compare", fit)
    if (study := jobs.watch(key)) is None and not jobs.running(key):
        st.button(
            "Compare the models",
            type="primary",
            icon=":material/play_arrow:",
            on_click=_start,
            args=(key, "Comparing", fit, compare_models),
        )
    return study


def _key(job: str, fit: Fit) -> str:
    return f"{job}.{fit.key}"


def _start(
    key: str, label: str, fit: Fit, work: Callable[[Fit, Cohort, ManyFits], Comparison]
) -> None:
    alone, cohort = _alone(fit), state.workspace().cohort
    jobs.start(key, label, lambda progress: alone.beside(work(fit, cohort, ManyFits(progress))))


def _alone(fit: Fit) -> StudyReport:
    workspace = state.workspace()
    cohort = workspace.cohort if workspace.fitted_here(fit) else None
    return _study(fit.key, workspace.data.digest, fit, cohort)


@st.cache_resource(scope="session", max_entries=3, show_spinner="Checking the fit")
def _study(fit_key: str, digest: str, _fit: Fit, _cohort: Cohort | None) -> StudyReport:
    return StudyReport.of(_fit, _cohort)
