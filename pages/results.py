"""What the current fit found, whether to believe it, and the files that carry it away."""

import streamlit as st

from margdlm.escaping import markdown_text
from margdlm.reporting.results.comparison import other_failures
from margdlm.reporting.results.effects import headline, model_title
from margdlm.ui.components.fit_panel import require_fit, show_cautions
from margdlm.ui.components.show import show_lead, show_warnings
from margdlm.ui.results import study_state
from margdlm.ui.results.parts import show_figures, show_table, take_away

_NO_COHORT = "This needs the cohort that was fitted. Open it on the Data page."

fit = require_fit()
answer, files = st.columns([5, 2])
with answer:
    show_lead(headline(fit))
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

adherence, covariates, error, cohort, convergence, check = st.tabs(
    [study.words.topic, "Covariates", "Measurement error", "Cohort", "Convergence", "Does it fit?"],
    key="results_tab",
    on_change="rerun",
)
if adherence.open:
    with adherence:
        show_figures([*study.response_figures, study.adherence_figure])
        show_table(study.adherence)
        show_warnings(study.other_warnings)
if covariates.open:
    with covariates:
        show_figures(study.covariate_figures)
        show_table(study.covariates)
if error.open:
    with error:
        show_figures([study.measurement_figure])
        show_table(study.measurement)
if cohort.open:
    with cohort:
        for table in study.descriptive:
            show_table(table)
        if study.cohort is None:
            st.info(_NO_COHORT)
if convergence.open:
    with convergence:
        (st.success if fit.verdict.converged else st.error)(markdown_text(fit.verdict.headline))
        show_table(study.diagnostics)
        chosen = st.multiselect(
            "Parameters to plot", fit.summary["parameter"], study.key_parameters, max_selections=5
        )
        show_figures(study.sampler_figures(chosen))
if check.open:
    with check:
        if study.check is None or study.checks is None:
            st.info(_NO_COHORT)
        else:
            (st.success if study.check.passed else st.warning)(markdown_text(study.check_headline))
            show_figures(study.check_figures)
            show_table(study.checks)
