"""The dialog that chooses the model and its columns."""

from dataclasses import replace
from typing import Any, get_args

import streamlit as st

from margdlm.analysis.priors.columns import (
    is_binary,
    possible_covariates,
    possible_inputs,
    possible_outcomes,
    text_levels,
)
from margdlm.data.cohort import Cohort
from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.fits.request import LEAST_ESS, MOST_ESS
from margdlm.model.presets import applicable, with_prior
from margdlm.model.priors import Priors
from margdlm.model.specification import DYNAMIC_MODELS, MAX_OUTCOMES, CovariateForm, Specification
from margdlm.ui.priors.loop import design_of, refit, refit_state
from margdlm.ui.visitor import state

_MODELS = {
    "personal": "Follows each patient day by day, and allows for lasting differences between "
    "patients and for first visits that read high.",
    "published": "The paper's model exactly. It can mistake lasting differences between patients, "
    "or high first readings, for an effect of the doses.",
    "average": "No daily effect: the level depends on each patient's share of adherent days.",
    "threshold": "No daily effect: the level depends on whether that share is over a threshold.",
}
_COMMONEST = "(the commonest)"


@st.dialog("Model and columns", width="large")
def model_dialog() -> None:
    workspace = state.workspace()
    now = workspace.specification.completed(workspace.cohort)
    left, right = st.columns(2, gap="medium")
    with left:
        chosen = _model(now)
        with st.container(horizontal=True, wrap=False):
            window = st.number_input(
                "Reading window (days)",
                0,
                value=now.reading_window,
                help="Readings up to this many days outside the monitored period are kept.",
            )
            seed = st.number_input("Seed", 0, value=workspace.seed)
            ess = st.number_input(
                "ESS", LEAST_ESS, MOST_ESS, workspace.ess, 500, help="Effective draws to reach."
            )
    with right:
        columns = _columns(workspace.cohort, now)
    with st.container(horizontal=True):
        fit = st.button("Apply and fit", type="primary")
        only_apply = st.button("Apply")
    if fit or only_apply:
        try:
            _apply(replace(chosen, reading_window=window, **columns))
        except InputError as error:
            st.error(markdown_text(f"{error} Nothing was changed."))
            return
        workspace.seed, workspace.ess = seed, ess
        if fit:
            refit()
        st.rerun()


def _model(now: Specification) -> Specification:
    model = st.segmented_control("Model", list(_MODELS), default=now.model, required=True)
    st.caption(_MODELS[model])
    if model == "threshold":
        share = st.slider("Threshold (share of days)", 0.01, 0.99, now.threshold, 0.01)
        return Specification(model, threshold=share)
    if model not in DYNAMIC_MODELS:
        return Specification(model, threshold=now.threshold)
    share_covariate = st.checkbox("Share of adherent days as a covariate", now.share_covariate)
    st.caption(
        "Patients who adhere may differ in other ways too. This leaves the effect to rest on "
        "changes within each patient."
    )
    own_effects = st.checkbox("Each patient has their own effect", now.own_effects)
    return Specification(
        model, share_covariate=share_covariate, own_effects=own_effects, threshold=now.threshold
    )


def _columns(cohort: Cohort, now: Specification) -> dict[str, Any]:
    def pick(label: str, offered: list[str], chosen: tuple[str, ...] | None) -> tuple[str, ...]:
        default = [name for name in chosen or () if name in offered]
        return tuple(st.multiselect(label, offered, default, placeholder="None", wrap=True))

    outcomes = pick(f"Outcomes (up to {MAX_OUTCOMES})", possible_outcomes(cohort), now.outcomes)
    inputs = pick("Daily inputs", possible_inputs(cohort), now.inputs)
    covariates = pick("Covariates", possible_covariates(cohort), now.covariates)
    forms, references = {}, {}
    with st.grid(2):
        for name in covariates:
            label = markdown_text(name)
            if (values := text_levels(cohort, name)) is not None:
                levels = [_COMMONEST, *values]
                level = now.references.get(name)
                index = levels.index(level) if level in levels else 0
                references[name] = st.selectbox(f"Reference level of {label}", levels, index)
            elif not is_binary(cohort, name):
                shapes = get_args(CovariateForm)
                index = shapes.index(now.forms.get(name, "linear"))
                forms[name] = st.selectbox(f"{label} enters as", shapes, index)
    return {
        "outcomes": outcomes,
        "inputs": inputs,
        "covariates": covariates,
        "forms": {name: form for name, form in forms.items() if form != "linear"},
        "references": {name: level for name, level in references.items() if level != _COMMONEST},
    }


def _apply(specification: Specification) -> None:
    """Priors on columns that leave the model are set aside, and come back with them."""
    workspace, design = state.workspace(), design_of(specification)
    priors = Priors(refit_state().aside)
    for key, prior in workspace.priors.changes.items():
        priors = with_prior(priors, key, prior)
    workspace.priors, refit_state().aside = applicable(priors, design.layout, design.scales)
    workspace.specification = specification
