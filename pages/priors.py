"""How much the priors matter: move one, see the preview, refit, and compare."""

import streamlit as st

from margdlm.errors import InputError
from margdlm.ui.components.fit_panel import fit_panel
from margdlm.ui.components.show import show_lead
from margdlm.ui.priors import checks, loop, outcome
from margdlm.ui.priors.card import prior_card
from margdlm.ui.priors.history import history
from margdlm.ui.priors.toolbar import toolbar

lead, tools = st.columns([3, 1], vertical_alignment="center")
try:
    settings = loop.settings_and_fit()
except InputError:
    with lead:
        show_lead("This cohort cannot be fitted as it is set.")
    fit_panel()
    st.stop()

with lead:
    outcome.answer(settings)
with tools:
    toolbar(settings.design)
with st.container():
    outcome.finding(settings)

prior, density, effect = st.columns([10, 8, 14], gap="medium")
with prior:
    card = prior_card(settings)
with effect:
    outcome.effect(settings)
with density:
    outcome.density(settings, card)
with st.container():
    outcome.actions(settings)

sensitivity, tipping, implied, fits = st.tabs(
    ["Sensitivity", "Tipping point", "What the priors imply", "Compare fits"],
    key="priors_tab",
    on_change="rerun",
)
if sensitivity.open:
    with sensitivity:
        checks.sensitivity(settings)
if tipping.open:
    with tipping:
        checks.tipping(settings)
if implied.open:
    with implied:
        checks.implications(settings)
if fits.open:
    with fits:
        history()

loop.refit_if_refused(settings)
