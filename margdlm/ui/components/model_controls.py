"""The controls that say what the Fit button fits. Each change applies at once."""

from functools import partial
from typing import get_args

import streamlit as st

from margdlm.escaping import markdown_text
from margdlm.fits.request import LEAST_ESS, MOST_ESS
from margdlm.model import choices
from margdlm.model.specification import MAX_OUTCOMES, CovariateForm, Specification
from margdlm.reporting.results.models import MODEL_WORDS
from margdlm.ui.components import next_fit
from margdlm.ui.components.filter_controls import filter_controls
from margdlm.ui.components.mirrored import mirror
from margdlm.ui.components.show import show_error
from margdlm.ui.visitor import state

_COMMONEST = "(the commonest)"


def model_and_columns() -> None:
    cohort, now = state.workspace().cohort, _now()
    model, outcomes, covariates = st.columns([3, 4, 6])
    with model:
        about = "\n\n".join(f"**{name}.** {words}" for name, words in MODEL_WORDS.items())
        names = list(MODEL_WORDS)
        box = partial(st.selectbox, "Model", names, names.index(now.model), help=about)
        mirror(box, "model", now.model, _change_model)
    with outcomes:
        _columns("Outcomes", "outcomes", choices.possible_outcomes(cohort), MAX_OUTCOMES)
    with covariates:
        _columns("Covariates", "covariates", choices.possible_covariates(cohort))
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
            with box, st.container(width=520):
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
        now = _now()
        kept = names if role == "covariates" else now.covariates or ()
        next_fit.change(
            **{role: tuple(names)},
            forms={name: form for name, form in now.forms.items() if name in kept},
            references={name: level for name, level in now.references.items() if name in kept},
        )

    offered = list(dict.fromkeys([*offered, *chosen]))
    box = partial(st.multiselect, label, offered, chosen, max_selections=most, placeholder="None")
    mirror(box, f"{role}.{hash(tuple(offered))}", chosen, change)


def _set(field: str, value: object) -> None:
    next_fit.change(**{field: value})


def _switch(label: str, field: str, hint: str) -> None:
    value = bool(getattr(_now(), field))
    mirror(partial(st.checkbox, label, value, help=hint), field, value, partial(_set, field))


def _more_options() -> None:
    workspace, now = state.workspace(), _now()
    _columns("Daily inputs", "inputs", choices.possible_inputs(workspace.cohort))
    if now.dynamic:
        hint = "Patients who adhere may differ. This rests the effect on changes within patients."
        _switch("Share of adherent days as a covariate", "share_covariate", hint)
        _switch("Each patient has their own effect", "own_effects", "Drawn about the average one.")
    if now.model == "threshold":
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
