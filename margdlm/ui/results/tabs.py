"""The tabs of the Results page."""

from dataclasses import replace

import streamlit as st

from margdlm.escaping import markdown_text
from margdlm.model.catalogue import RECOMMENDED
from margdlm.model.choices import possible_covariates
from margdlm.reporting.results.study_report import StudyReport
from margdlm.ui.components import next_fit
from margdlm.ui.components.fit_panel import FIT_JOB, fit_settings
from margdlm.ui.components.show import show_warnings
from margdlm.ui.results.parts import show_figures, show_section, show_table
from margdlm.ui.visitor import jobs, state

_NO_COHORT = "This needs the cohort that was fitted. Open it on the Data page."


def effects(study: StudyReport) -> None:
    show_figures([*study.response_figures, study.adherence_figure])
    show_table(study.adherence)
    show_warnings(study.other_warnings)


def for_whom(study: StudyReport) -> None:
    chosen = study.fit.specification
    if study.cohort is not None:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            offered = dict.fromkeys([*possible_covariates(study.cohort), *chosen.effect_by])
            names = st.multiselect(
                "Effect differs by",
                list(offered),
                chosen.effect_by,
                placeholder="Choose covariates",
            )
            st.button(
                "Fit" if chosen.takes("effect_by") else f"Fit with the {RECOMMENDED} model",
                type="primary",
                icon=":material/play_arrow:",
                disabled=tuple(names) == chosen.effect_by or jobs.running(FIT_JOB),
                on_click=_fit_by,
                args=(study, tuple(names)),
            )
        jobs.watch(FIT_JOB)
    if study.subgroups:
        show_section(study.subgroups)
    elif study.cohort is None:
        st.info(_NO_COHORT)
    elif chosen.effect_by:
        st.info("Those covariates do not vary among the fitted patients, so there is no subgroup.")
    else:
        st.caption("Choose one or more covariates, and fit, to see the effect in each subgroup.")


def _fit_by(study: StudyReport, names: tuple[str, ...]) -> None:
    state.workspace().adopt_settings(study.fit)
    chosen = study.fit.specification
    chosen = chosen if chosen.takes("effect_by") else chosen.for_model(RECOMMENDED)
    next_fit.choose(replace(chosen, effect_by=names))
    fit_settings()


def missed_doses(study: StudyReport) -> None:
    if study.forgiveness is None:
        st.info(
            "This needs a model that follows doses day by day, and data that show what they do."
        )
        return
    show_section(study.forgiveness)
    with st.spinner("Going through the cohort"):
        cost = study.missed_doses
    if cost:
        show_section(cost)
    elif study.cohort is None:
        st.info(_NO_COHORT)
    else:
        st.info("The cohort's own cost needs missed doses, and data on every medication's effect.")


def covariates(study: StudyReport) -> None:
    show_figures(study.covariate_figures)
    show_table(study.covariates)


def variation(study: StudyReport) -> None:
    with st.spinner("Going through the cohort"):
        layers = study.layers
    if layers:
        show_section(layers)
    show_table(study.other_terms)
    show_table(study.measurement)
    show_figures([study.measurement_figure])


def cohort(study: StudyReport) -> None:
    for table in study.descriptive:
        show_table(table)
    if study.cohort is None:
        st.info(_NO_COHORT)


def convergence(study: StudyReport) -> None:
    fit = study.fit
    (st.success if fit.verdict.converged else st.error)(markdown_text(fit.verdict.headline))
    show_table(study.diagnostics)
    chosen = st.multiselect(
        "Parameters to plot", fit.summary["parameter"], study.key_parameters, max_selections=5
    )
    show_figures(study.sampler_figures(chosen))


def checks(study: StudyReport) -> None:
    if study.check is None or study.checks is None:
        st.info(_NO_COHORT)
        return
    (st.success if study.check.passed else st.warning)(markdown_text(study.check_headline))
    show_figures(study.check_figures)
    show_table(study.checks)
