"""The Fit button, and the pages' need for a fit."""

from collections.abc import Callable
from functools import partial
from typing import NoReturn

import streamlit as st

from margdlm.data.listing import in_words
from margdlm.errors import InputError
from margdlm.fits import cache
from margdlm.fits.fit import Fit
from margdlm.fits.request import FitRequest
from margdlm.reporting.results.cautions import split_warnings
from margdlm.reporting.wording import counted
from margdlm.ui.components.model_controls import further_options, model_and_columns
from margdlm.ui.components.show import show_error, show_warnings, with_numbers
from margdlm.ui.navigation import link_to
from margdlm.ui.visitor import jobs, state

FIT_JOB = "fit"


def start_fit(request: FitRequest, on_done: Callable[[Fit], object]) -> None:
    """Fit in the background. `on_done` gets the result, whichever page is open by then."""
    held = state.workspace().entry_of(request.key)
    if (fit := held.fit if held else cache.lookup(request)) is not None:
        jobs.forget(FIT_JOB)
        on_done(fit)
        return
    # A fit with others beside it keeps to one thread, so that the queue bounds the load.
    workers = None if jobs.QUEUE.idle else 1
    jobs.start(FIT_JOB, "Fitting", partial(cache.cached_fit, request, workers=workers), on_done)


def fit_panel(label: str = "Fit") -> None:
    """What to fit and the button that fits it, then progress and Cancel, then the verdict."""
    workspace = state.workspace()
    model_and_columns()
    try:
        request, problem = workspace.request(), None
        request.resolved_priors  # noqa: B018  (raises if these settings cannot be fitted)
    except InputError as error:
        problem = error
    current = workspace.current
    fitted = current.fit if current and not problem and current.fit.key == request.key else None
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            label,
            key="fit",
            type="secondary" if fitted else "primary",
            icon=":material/play_arrow:",
            disabled=problem is not None or jobs.running(FIT_JOB),
            on_click=fit_settings,
        )
        further_options()
        if fitted and fitted.verdict.converged and not jobs.running(FIT_JOB):
            st.badge("The fit converged", icon=":material/check:", color="green")
    if problem:
        show_error(problem)
    jobs.watch(FIT_JOB)
    if current and workspace.fitted_here(current.fit):
        state.caution(current.fit)
    if fitted:
        show_cautions(fitted)


def fit_settings() -> None:
    workspace = state.workspace()
    start_fit(workspace.request(), workspace.add_fit)


def show_cautions(fit: Fit) -> None:
    """Warnings in full view, and the fit's notes a click away."""
    warnings, technical = split_warnings(fit)
    show_warnings(warnings)
    if notes := [*map(in_words, fit.notes), *technical]:
        with st.expander(f"{counted(len(notes), 'note')} on this fit", type="compact"):
            st.markdown("\n".join(f"- {with_numbers(note)}" for note in notes))


def require_fit(*, fitted_here: bool = False) -> Fit:
    """The study pages' fit, with its cautions. Without one, the page ends in an offer to fit."""
    workspace = state.workspace()
    if workspace.current is None:
        _offer_fit("This page needs a fit, and this cohort has none yet.")
    if fitted_here and not workspace.fitted_here(workspace.current.fit):
        _offer_fit("This page needs a fit of the cohort that is open. This one is of other data.")
    state.caution(workspace.current.fit)
    return workspace.current.fit


def require_clinic_fit() -> Fit:
    """The same for the clinic pages, which need a model that follows patients day by day."""
    workspace = state.workspace()
    if workspace.clinic is not None:
        state.caution(workspace.clinic.fit)
        return workspace.clinic.fit
    if not workspace.specification.dynamic:
        _offer_fit("This page needs a model that follows patients day by day. Choose one here.")
    _offer_fit("This page needs a fit, from which it learns what a dose does. There is none yet.")


def _offer_fit(what: str) -> NoReturn:
    st.info(what, icon=":material/info:")
    fit_panel("Fit this cohort")
    link_to("data", "Check the data, or open a saved fit, on the Data page")
    st.stop()
