"""The top of the page: the answer, the effect under the priors being tried, and Refit."""

from functools import partial

import streamlit as st

from margdlm.analysis.effects import final_effects
from margdlm.escaping import markdown_text
from margdlm.fits.fit import Fit
from margdlm.fits.reweighting import Preview, Refusal
from margdlm.reporting.charts import style
from margdlm.reporting.charts.forest import forest_sketch
from margdlm.reporting.charts.prior_charts import density_sketch
from margdlm.reporting.priors.cards import Card
from margdlm.reporting.priors.fit_history import same_contrast
from margdlm.reporting.priors.forest_rows import as_text, effect_intervals, preview_headline
from margdlm.reporting.priors.sensitivity import SensitivityReport
from margdlm.reporting.results.effects import contrast, headlines
from margdlm.reporting.wording import outcome_unit
from margdlm.ui.components.chart import show_chart
from margdlm.ui.components.fit_panel import FIT_JOB
from margdlm.ui.components.model_controls import further_options, model_and_columns
from margdlm.ui.components.next_fit import priors_aside
from margdlm.ui.components.show import show_lead, show_text_table, with_numbers
from margdlm.ui.priors import loop
from margdlm.ui.priors.loop import SettingsAndFit
from margdlm.ui.visitor import jobs, state

_NAME = "priors.name"
_BEFORE, _NOW, _PREVIEW = "Fit before", "This fit", "Preview"
_COLOURS = {_BEFORE: style.NEUTRAL, _NOW: style.ESTIMATE, _PREVIEW: style.PLAN}


def answer(settings: SettingsAndFit) -> None:
    if settings.fit is None:
        show_lead("Choose the model and its priors, and fit this cohort.")
        return
    sensitivity = settings.reweighter and loop.sensitivity_of(settings.reweighter)
    if settings.preview:
        lead = preview_headline(settings.fit, settings.preview)
    elif isinstance(sensitivity, SensitivityReport):
        lead = sensitivity.headline
    else:
        lead = "This fit cannot tell how much its priors matter."
    show_lead(lead)


def finding(settings: SettingsAndFit) -> None:
    if settings.fit is not None:
        found = state.workspace().remember(
            "headline", settings.fit.key, partial(headlines, settings.fit)
        )
        st.markdown(f"**This fit.** {with_numbers(' '.join(found))}")
        state.caution(settings.fit)


def density(settings: SettingsAndFit, card: Card) -> None:
    draws = settings.fit.draws if settings.fit and settings.reweighter else None
    chart = density_sketch(card, draws, settings.preview, height=300)
    alt = "The chosen prior's density, over the posterior's"
    show_chart(chart, alt, key="priors.density")
    st.caption(markdown_text(f"{card.key} ~ {card.prior}"), help="Curves are drawn to one height.")


def effect(settings: SettingsAndFit) -> None:
    if settings.fit is None:
        st.caption("Once there is a fit, its effect stands here and follows each prior you move.")
        return
    fit, sources = settings.fit, dict[str, Fit | Preview]()
    before = (e.fit for e in state.workspace().history if e.fit.key == loop.refit_state().before)
    if settings.preview:
        sources = {_NOW: fit, _PREVIEW: settings.preview}
    elif (last := next(before, fit)) is not fit and same_contrast(last, fit):
        sources = {_BEFORE: last, _NOW: fit}
    else:
        sources = {_NOW: fit}
    effects = final_effects(fit.layout)
    rows = effect_intervals(fit.layout, sources)
    contrasts = {contrast(fit.layout, effect) for effect in effects}
    units = {outcome_unit(effect.outcome) for effect in effects}
    title = contrasts.pop().capitalize() if len(contrasts) == 1 else "Long-run effect"
    title += f" ({units.pop()})" if len(units) == 1 else ""
    alt = "The effect's median and 90% interval"
    chart = forest_sketch(rows, title, colours=_COLOURS, height=130 + 40 * len(effects))
    show_chart(chart, alt, key="priors.effect")
    show_text_table(as_text(rows), alt, index=True)


def actions(settings: SettingsAndFit) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="priors_actions"):
        st.button(
            "Refit" if settings.fit else "Fit",
            type="primary",
            icon=":material/play_arrow:",
            disabled=settings.fitted or loop.under_way(),
            on_click=_refit,
        )
        st.text_input(
            "Name for the next fit",
            placeholder="Name for the next fit",
            max_chars=40,
            key=_NAME,
            label_visibility="collapsed",
            width=190,
        )
        if settings.fitted and (before := loop.replaced_unasked()):
            st.button("Undo changes", on_click=loop.go_back_to, args=(before,))
        else:
            undoable = settings.reweighter is not None and not settings.fitted
            st.button("Undo changes", disabled=not undoable, on_click=loop.undo)
        with st.container():
            _standing(settings)
            jobs.watch(FIT_JOB)
    _model_and_columns()
    if aside := priors_aside():
        st.caption(f"Set aside until their columns return: {markdown_text('; '.join(aside))}.")


def _model_and_columns() -> None:
    box = st.expander("Model and columns", key="priors_model", on_change="rerun", type="compact")
    if box.open:
        with box:
            model_and_columns()
            with st.container(horizontal=True):
                further_options()


def _refit() -> None:
    loop.refit(st.session_state[_NAME])
    st.session_state[_NAME] = ""


def _standing(settings: SettingsAndFit) -> None:
    key, reason = loop.refit_state().why
    if isinstance(settings.trial, Preview):
        st.markdown(
            ":violet-badge[Preview] Reweighted, not refitted: Pareto k "
            f"{settings.trial.pareto_k:z.2f}, ESS {settings.trial.ess:,.0f}. Refit to keep it."
        )
    elif isinstance(settings.trial, Refusal):
        st.markdown(
            f":orange-badge[No preview] {markdown_text(settings.trial.reason)} This takes a refit."
        )
    elif settings.fit is None or jobs.running(FIT_JOB):
        return
    elif settings.reweighter is None:
        st.markdown("This fit is of other data, or from another release. Refit to get previews.")
    elif not settings.fitted:
        st.markdown(":orange-badge[Not fitted] The settings have changed since this fit.")
    elif key == settings.fit.key:
        st.markdown(f":blue-badge[Refitted] No preview could be trusted. {markdown_text(reason)}")
    else:
        st.caption("Move a prior to preview what it changes.")
