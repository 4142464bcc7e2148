"""The toolbar: the model and its columns, presets, and the prior file."""

from dataclasses import replace
from typing import Any, get_args

import pandas as pd
import streamlit as st

from margdlm.cohort.cohort import Cohort, is_prescription_column
from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.export.command_line import PRIOR_FILE
from margdlm.inference.request import LEAST_ESS, MOST_ESS
from margdlm.model.coding import MAX_LEVELS
from margdlm.model.design import Design
from margdlm.model.presets import PRESETS, applicable, preset, with_prior
from margdlm.model.prior_file import decode_priors, format_priors
from margdlm.model.priors import Priors, resolve_priors
from margdlm.model.specification import DYNAMIC_MODELS, MAX_OUTCOMES, CovariateForm, Specification
from margdlm.ui import state
from margdlm.ui.bench.loop import design_of, memory, refit

_MODELS = {
    "personal": "Follows each patient day by day, and allows for lasting differences between "
    "patients and for first visits that read high.",
    "published": "The paper's model exactly. It can mistake lasting differences between patients, "
    "or high first readings, for an effect of the doses.",
    "average": "No daily effect: the level depends on each patient's share of adherent days.",
    "threshold": "No daily effect: the level depends on whether that share is over a threshold.",
}
_COMMONEST = "(the commonest)"
_UPLOAD, _UPLOAD_ERROR = "prior_file", "prior_file.error"


def toolbar(design: Design | None) -> None:
    """Without a design, the model's columns must be mended before anything else."""
    with st.container(horizontal=True, horizontal_alignment="right"):
        if st.button("Model and columns", icon=":material/tune:"):
            _model_dialog()
        if design is None:
            return
        if name := st.menu_button("Presets", list(PRESETS), help=_presets_help()):
            state.workspace().priors = preset(name, design.layout, design.scales)
            st.rerun()
        with st.popover("Prior file"):
            _prior_file(design)


def _presets_help() -> str:
    return "\n\n".join(f"**{name}.** {words}" for name, words in PRESETS.items())


def _prior_file(design: Design) -> None:
    st.download_button(
        "Save these priors",
        format_priors(state.workspace().priors),
        PRIOR_FILE,
        icon=":material/download:",
        on_click="ignore",
    )
    st.caption("`margdlm fit --priors` reads the same file.")
    st.file_uploader("Load priors", "toml", key=_UPLOAD, on_change=_load, args=(design,))
    if (error := st.session_state.get(_UPLOAD_ERROR)) and st.session_state[_UPLOAD]:
        st.error(markdown_text(f"{error} Your priors are unchanged."))


def _load(design: Design) -> None:
    st.session_state.pop(_UPLOAD_ERROR, None)
    if upload := st.session_state[_UPLOAD]:
        try:
            priors = decode_priors(upload.getvalue(), upload.name)
            resolve_priors(priors, design.layout, design.scales)
        except InputError as error:
            st.session_state[_UPLOAD_ERROR] = str(error)
        else:
            state.workspace().priors = priors


@st.dialog("Model and columns", width="large")
def _model_dialog() -> None:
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

    patients = cohort.patients.drop(columns="patient_id")
    numeric = set(patients.select_dtypes("number"))
    usable = [n for n in patients if n in numeric or patients[n].nunique() <= MAX_LEVELS]
    daily = [name for name in _measures(cohort.adherence) if not is_prescription_column(name)]
    outcomes = pick(f"Outcomes (up to {MAX_OUTCOMES})", _measures(cohort.readings), now.outcomes)
    inputs = pick("Daily inputs", daily, now.inputs)
    covariates = pick("Covariates", list(map(str, usable)), now.covariates)
    forms, references = {}, {}
    with st.grid(2):
        for name in covariates:
            values, label = patients[name].dropna(), markdown_text(name)
            if name not in numeric:
                levels = [_COMMONEST, *sorted(values.unique())]
                level = now.references.get(name)
                index = levels.index(level) if level in levels else 0
                references[name] = st.selectbox(f"Reference level of {label}", levels, index)
            elif not values.isin((0, 1)).all():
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


def _measures(table: pd.DataFrame) -> list[str]:
    return [str(name) for name in table.select_dtypes("number") if name != "day"]


def _apply(specification: Specification) -> None:
    """Priors on columns that leave the model are set aside, and come back with them."""
    workspace, design = state.workspace(), design_of(specification)
    priors = Priors(memory().aside)
    for key, prior in workspace.priors.changes.items():
        priors = with_prior(priors, key, prior)
    workspace.priors, memory().aside = applicable(priors, design.layout, design.scales)
    workspace.specification = specification
