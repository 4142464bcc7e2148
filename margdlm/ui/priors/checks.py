"""The tabs that question the priors: sensitivity, the tipping point, and what they imply."""

from functools import partial

import streamlit as st

from margdlm.analysis.effects import Effect, final_effects
from margdlm.analysis.priors.implied import DAYS_OFF, DAYS_ON, implied_by
from margdlm.analysis.priors.tipping import Tipping, tipping_point
from margdlm.escaping import markdown_text
from margdlm.fits.cache import cached_fit
from margdlm.fits.fit import Fit
from margdlm.fits.request import FitRequest
from margdlm.fits.reweighting import Refusal, Reweighter
from margdlm.progress import Progress
from margdlm.reporting.charts.prior_charts import paths_chart, tipping_chart
from margdlm.reporting.priors.implied import implied_ranges, implied_warnings
from margdlm.reporting.priors.sensitivity import SensitivityReport
from margdlm.reporting.priors.tipping import tipping_sentence
from margdlm.reporting.results.effects import effect_label
from margdlm.ui.components.chart import show_chart
from margdlm.ui.components.fit_panel import show_cautions
from margdlm.ui.components.show import show_text_table
from margdlm.ui.priors.loop import SettingsAndFit, sensitivity_of
from margdlm.ui.visitor import jobs

_NEEDS_FIT = "This needs a converged fit of the cohort that is open."


def sensitivity(settings: SettingsAndFit) -> None:
    if settings.reweighter is None:
        st.info(_NEEDS_FIT)
        return
    _power_scaling(sensitivity_of(settings.reweighter))
    show_cautions(settings.reweighter.fit)


def _power_scaling(found: SensitivityReport | Refusal) -> None:
    if isinstance(found, Refusal):
        reason = markdown_text(found.reason)
        st.info(f"Power-scaling cannot be trusted here. {reason} Refit with a higher ESS.")
        return
    notable, others = found.notable, found.others
    show_text_table(notable, found.table.title)
    st.caption(found.table.note)
    if len(others):
        rest = st.expander(f"The data decide the other {len(others)}", on_change="rerun")
        if rest.open:
            with rest:
                show_text_table(others, "The other estimates")


def tipping(settings: SettingsAndFit) -> None:
    if settings.reweighter is None or not settings.reweighter.fit.verdict.converged:
        st.info(_NEEDS_FIT)
        return
    fit = settings.reweighter.fit
    effects = {effect_label(fit.layout, effect): effect for effect in final_effects(fit.layout)}
    words, picture = st.columns([1, 2])
    with words:
        label = st.selectbox("Effect on", effects)
        effect = effects[label]
        found = _reweighted_tipping(fit.key, effect.column, settings.reweighter, effect)
        sentence = st.empty()
        if not found.complete:
            key = f"tipping.{fit.key}.{effect.column}"
            work = partial(_refitted_tipping, settings.reweighter, effect)
            if jobs.get(key) is None:
                jobs.start(key, "Tipping point", work)
            refitted = jobs.watch(key)
            if refitted is None and not jobs.running(key):
                st.button("Go on, by refits", on_click=jobs.forget, args=(key,))
            found = refitted or found
        sentence.markdown(markdown_text(tipping_sentence(found)))
        if effect.column != str(effect.coefficient) and effect.outcome not in fit.layout.logged:
            st.caption(
                "Each prior is centred on no effect, and is turned into the long run by the "
                "prior on the half-life. The other priors stay as fitted."
            )
    if len(found.curve):
        alt = "The effect's interval under ever more sceptical priors"
        with picture:
            show_chart(tipping_chart(found, label), alt, "priors.tipping")


@st.cache_resource(scope="session", max_entries=8, show_spinner="Narrowing the prior")
def _reweighted_tipping(key: str, column: str, _from: Reweighter, _effect: Effect) -> Tipping:
    return tipping_point(_from, _effect)


def _refitted_tipping(reweighter: Reweighter, effect: Effect, progress: Progress) -> Tipping:
    done: list[Fit] = []

    def refit(request: FitRequest) -> Fit:
        words = f"refit {len(done) + 1}"
        done.append(cached_fit(request, lambda share, _: progress(share, words), workers=1))
        return done[-1]

    return tipping_point(reweighter, effect, refit)


def implications(settings: SettingsAndFit) -> None:
    implied = implied_by(settings.design, settings.resolved)
    words, picture = st.columns([2, 3])
    with words:
        if warnings := implied_warnings(settings.design.layout, implied):
            chances = "".join(f"\n- {markdown_text(warning)}" for warning in warnings)
            st.warning(
                f"These priors give a real chance to the absurd:\n{chances}\n\nThat does little "
                "harm where the data decide, and much in a small cohort."
            )
        else:
            st.success("These priors give little chance to anything absurd.")
        show_text_table(
            implied_ranges(settings.design.layout, implied), "What the priors alone expect"
        )
    with picture:
        alt = "Paths simulated from the priors alone"
        show_chart(paths_chart(implied, 340), alt, "priors.paths")
        st.caption(
            f"Simulated from the priors alone: an average patient who takes every dose for "
            f"{DAYS_ON} days, and then none for {DAYS_OFF}."
        )
