"""The models on this cohort: which forecasts best, and what each says adherence does."""

import streamlit as st

from margdlm.analysis.comparison.models import models_beside
from margdlm.reporting.results.comparison import other_failures
from margdlm.reporting.results.models import MODEL_WORDS
from margdlm.ui.components.fit_panel import require_fit
from margdlm.ui.components.show import show_lead, show_warnings, with_numbers
from margdlm.ui.results import study_state
from margdlm.ui.results.parts import show_figures, show_table, take_away

fit = require_fit(fitted_here=True)
top = st.container()
study = study_state.compared(fit)
if study is None:
    with top:
        show_lead("Which model best forecasts patients that it has never seen?")
    models = models_beside(fit.layout.model)
    top.markdown("\n".join(f"- **{name}.** {MODEL_WORDS[name]}" for name in models))
    top.caption(
        "All take the current fit's columns, priors and seed. Each is also refitted with "
        "every fifth of the patients held out: 30 to 35 fits, which run while you use other pages."
    )
    st.stop()

scores = study.scores
answer, files = top.columns([5, 2])
with answer:
    show_lead(study.scores_headline or "The models side by side")
with files:
    take_away(study)
show_warnings(other_failures(study.comparison))
if study.notes:
    st.info(with_numbers(" ".join(study.notes)))
if study.option_notes:
    st.caption(with_numbers(" ".join(study.option_notes)))

forecasts, effects, sweep = st.tabs(
    ["Forecasts", "Effects side by side", "Threshold sweep"],
    default="Forecasts" if scores else "Effects side by side",
    key="compare_tab",
    on_change="rerun",
)
if forecasts.open and scores:
    with forecasts:
        show_figures(study.score_figures)
        for table in scores:
            show_table(table)
if effects.open:
    with effects:
        show_figures([study.adherence_figure])
        show_table(study.side_by_side)
        show_warnings(study.other_warnings)
if sweep.open and study.sweep:
    with sweep:
        show_figures(study.sweep_figures)
        show_table(study.sweep)
