"""What the current fit found, whether to believe it, and the files that carry it away."""

import streamlit as st

from margdlm.escaping import markdown_text
from margdlm.reporting.results.comparison import other_failures
from margdlm.reporting.results.effects import headlines, model_title
from margdlm.reporting.wording import capitalised
from margdlm.ui.components.fit_panel import require_fit, show_cautions
from margdlm.ui.components.show import show_lead, show_warnings, with_numbers
from margdlm.ui.results import study_state, tabs
from margdlm.ui.results.parts import take_away

fit = require_fit()
answer, files = st.columns([5, 2])
with answer:
    first, *others = headlines(fit)
    show_lead(first)
    for sentence in others:
        st.markdown(f"**{with_numbers(sentence)}**")
with files:
    buttons = st.container()
    study = study_state.with_static_models(fit)
with buttons:
    take_away(study)

with answer.container(horizontal=True, vertical_alignment="center"):
    if fit.verdict.converged:
        st.badge("Converged", icon=":material/check:", color="green")
    if study.check and study.check.failed:
        st.badge("Misfit: see Does it fit?", icon=":material/warning:", color="orange")
    elif study.check and study.check.passed:
        st.badge("No misfit found", icon=":material/check:", color="green")
    st.caption(markdown_text(f"{model_title(fit)}. {study.words.caveat}"))
show_warnings(other_failures(study.comparison))
show_cautions(fit)

contents = {
    study.words.topic: tabs.effects,
    "For whom": tabs.for_whom,
    capitalised(study.words.missed_days): tabs.missed_doses,
    "Covariates": tabs.covariates,
    "Variation": tabs.variation,
    "Cohort": tabs.cohort,
    "Convergence": tabs.convergence,
    "Does it fit?": tabs.checks,
}
shown = st.tabs(list(contents), key="results_tab", on_change="rerun")
for tab, show in zip(shown, contents.values(), strict=True):
    if tab.open:
        with tab:
            show(study)
