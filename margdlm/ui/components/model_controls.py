"""The controls that say what the Fit button fits. Each change applies at once."""

from dataclasses import replace
from functools import partial
from typing import get_args

import streamlit as st

from margdlm.escaping import markdown_text
from margdlm.fits.request import LEAST_ESS, MOST_ESS
from margdlm.model import choices
from margdlm.model.components.exposure import Exposure
from margdlm.model.specification import MAX_OUTCOMES, CovariateForm, ResponseForm, Specification
from margdlm.reporting.results.models import MODEL_WORDS
from margdlm.ui.components import next_fit
from margdlm.ui.components.filter_controls import filter_controls
from margdlm.ui.components.mirrored import mirror
from margdlm.ui.components.show import show_error
from margdlm.ui.visitor import state

_SWITCHES = {
    "share_covariate": (
        "Share of adherent days as a covariate",
        "Patients who adhere may differ. This rests the effect on changes within patients.",
    ),
    "own_effects": ("Each patient has their own effect", "It takes many readings a patient."),
    "dose_response": ("Effect grows with the amount", "It needs a dose column with two amounts."),
    "response": ("Delayed response", "Two stages, so that the effect can peak after the dose."),
}
_COMMONEST = "(the commonest)"
# Widths in letters: of a chosen column's padding, and of the room beside the model and outcomes.
_CHIP_LETTERS, _LETTERS_BESIDE = 5, 36


def model_and_columns() -> None:
    cohort, now = state.workspace().cohort, _now()
    offered = choices.possible_covariates(cohort)
    if sum(len(name) + _CHIP_LETTERS for name in offered) <= _LETTERS_BESIDE:
        model, outcomes, covariates = st.columns([3, 4, 6])
    else:
        (model, outcomes), covariates = st.columns([3, 10]), st.container()
    with model:
        about = "\n\n".join(f"**{name}.** {words}" for name, words in MODEL_WORDS.items())
        names = list(MODEL_WORDS)
        box = partial(st.selectbox, "Model", names, names.index(now.model), help=about)
        mirror(box, "model", now.model, _change_model)
    with outcomes:
        _columns("Outcomes", "outcomes", choices.possible_outcomes(cohort), MAX_OUTCOMES)
    with covariates:
        _columns("Covariates", "covariates", offered)
    if refusal := next_fit.refusal():
        show_error(refusal)


def further_options() -> None:
    """Two buttons, each of which opens more controls."""
    for name, label, icon, controls in (
        ("filter", "Filter", "filter_alt", filter_controls),
        ("options", "More options", "tune", _more_options),
    ):
        box = st.popover(label, icon=f":material/{icon}:", key=f"fit_{name}", on_change="rerun")
        if box.open:
            with box, st.container(width=600):
                controls()
    for condition in _now().where:
        st.badge(markdown_text(condition), icon=":material/filter_alt:", color="blue")


def _now() -> Specification:
    workspace = state.workspace()
    return workspace.specification.completed(workspace.cohort)


def _change_model(model: str) -> None:
    next_fit.choose(state.workspace().specification.for_model(model))


def _columns(label: str, role: str, offered: list[str], most: int | None = None) -> None:
    chosen = list(getattr(_now(), role))

    def change(names: list[str]) -> None:
        now = replace(_now(), **{role: tuple(names)})  # type: ignore[arg-type]
        # What was chosen for a column leaves with it.
        effect_by = [n for n in now.effect_by if role != "covariates" or n in names]
        covariates = (*(now.covariates or ()), *effect_by)
        dependent = {
            "forms": {name: v for name, v in now.forms.items() if name in covariates},
            "references": {name: v for name, v in now.references.items() if name in covariates},
            "effect_by": effect_by,
            "started": [name for name in now.started if name in (now.inputs or ())],
            "log": [name for name in now.log if name in (now.outcomes or ())],
        }
        next_fit.change(**dependent | {role: tuple(names)})

    offered = list(dict.fromkeys([*offered, *chosen]))
    box = partial(
        st.multiselect, label, offered, chosen, max_selections=most, placeholder="None", wrap=True
    )
    mirror(box, f"{role}.{hash(tuple(offered))}", chosen, change)


def _set(field: str, value: object) -> None:
    next_fit.change(**{field: value})


def _switch(field: str, settings: tuple[object, object], on: bool) -> None:
    _set(field, settings[on])


def _model_options(now: Specification) -> None:
    """Those that this model takes."""
    cohort = state.workspace().cohort
    lists = (
        ("inputs", "Daily inputs", choices.possible_inputs(cohort)),
        ("effect_by", "Effect differs by", choices.possible_covariates(cohort)),
        ("started", "Started on day 1", list(now.inputs or ())),
        ("log", "On the log scale", list(now.outcomes or ())),
    )
    with st.grid(2):
        for field, label, offered in lists:
            if field == "inputs" or now.takes(field):
                _columns(label, field, offered)
    with st.grid(2):
        for field, (label, hint) in _SWITCHES.items():
            if now.takes(field):
                off, on = get_args(ResponseForm) if field == "response" else (False, True)
                value = getattr(now, field) == on
                box = partial(st.checkbox, label, value, help=hint)
                mirror(box, field, value, partial(_switch, field, (off, on)))


def _more_options() -> None:
    workspace, now = state.workspace(), _now()
    _model_options(now)
    if any(isinstance(component, Exposure) and component.threshold for component in now.components):
        slider = partial(st.slider, "Threshold (share of days)", 0.01, 0.99, now.threshold, 0.01)
        mirror(slider, "threshold", now.threshold, partial(_set, "threshold"))
    with st.grid(2):
        for name in now.covariates or ():
            if name in workspace.cohort.patients:
                _coding(name, now)
    with st.container(horizontal=True, wrap=False):
        hint = "Readings up to this many days outside the monitored period are kept."
        box = partial(st.number_input, "Reading window", 0, value=now.reading_window, help=hint)
        mirror(box, "window", now.reading_window, partial(_set, "reading_window"))
        box = partial(st.number_input, "Seed", 0, value=workspace.seed)
        mirror(box, "seed", workspace.seed, partial(setattr, workspace, "seed"))
        hint = "The effective number of draws to reach."
        box = partial(st.number_input, "ESS", LEAST_ESS, MOST_ESS, workspace.ess, 500, help=hint)
        mirror(box, "ess", workspace.ess, partial(setattr, workspace, "ess"))


def _coding(name: str, now: Specification) -> None:
    cohort, label = state.workspace().cohort, markdown_text(name)
    if (levels := choices.text_levels(cohort, name)) is not None:
        field, label, options = "references", f"Reference level of {label}", [_COMMONEST, *levels]
    elif not choices.is_binary(cohort, name):
        field, label, options = "forms", f"{label} enters as", list(get_args(CovariateForm))
    else:
        return
    chosen = getattr(now, field)
    shown = chosen[name] if chosen.get(name) in options else options[0]

    def change(option: str) -> None:
        others = {key: value for key, value in chosen.items() if key != name}
        _set(field, others if option == options[0] else others | {name: option})

    box = partial(st.selectbox, label, options, options.index(shown))
    mirror(box, f"{field}.{name}", shown, change)
