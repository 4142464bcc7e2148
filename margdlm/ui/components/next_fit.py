"""Changes to the settings of the next fit."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import streamlit as st

from margdlm.errors import InputError
from margdlm.model.design import Design, prepare
from margdlm.model.distributions import Distribution
from margdlm.model.presets import applicable, with_prior
from margdlm.model.priors import Priors
from margdlm.model.specification import Specification
from margdlm.ui.visitor import state

_REFUSED = "next_fit.refused"


def next_design() -> Design:
    """Kept apart from the request, so that moving a prior does not lay the cohort out again."""
    workspace = state.workspace()
    chosen = workspace.specification
    return workspace.remember("design", chosen, lambda: prepare(workspace.cohort, chosen))


def priors_aside() -> dict[str, Distribution]:
    """Priors on columns that are not in the model just now."""
    return st.session_state.setdefault(state.scoped("priors_aside"), {})


def change(**choices: Any) -> None:
    try:
        choose(replace(state.workspace().specification, **choices))
    except InputError as error:
        st.session_state[_REFUSED] = f"{error} Nothing was changed."


def refusal() -> str:
    """Why the last change was not made. It is given once."""
    return st.session_state.pop(_REFUSED, "")


def choose(specification: Specification) -> None:
    """Priors on columns that leave the model are set aside, and come back with them."""
    workspace, aside = state.workspace(), priors_aside()
    workspace.specification = specification
    priors = Priors(dict(aside))
    for key, prior in workspace.priors.changes.items():
        priors = with_prior(priors, key, prior)
    # Settings that cannot be fitted may be on the way to others. The Fit button says what is wrong.
    with suppress(InputError):
        design = next_design()
        workspace.priors, left = applicable(priors, design.layout, design.scales)
        aside.clear()
        aside.update(left)
