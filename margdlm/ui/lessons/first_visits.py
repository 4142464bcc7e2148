"""Step 6: how to be fooled."""

from functools import partial

import streamlit as st

from margdlm.analysis.lessons.first_visits import (
    MODELS,
    Explanation,
    expected_explanation,
    fit_both,
    true_explanation,
)
from margdlm.analysis.lessons.planning import StudyResult
from margdlm.reporting.charts.lessons.studies import explanations_chart, verdicts_chart
from margdlm.reporting.wording import signed
from margdlm.ui.lessons.layout import LessonLayout, add_one, count, draw, first_seed, slider
from margdlm.ui.visitor import jobs

_JOB = "lesson.first_visits"
_LUCK = "One study has its own luck, which moves both fits. Press again for another."


def be_fooled(layout: LessonLayout) -> None:
    say, picture, controls = layout
    with controls:
        hint = "Below 0, patients start lower, as those already on treatment do."
        excess = slider(
            "First visits read high by (mmHg)",
            "excess",
            -10.0,
            10.0,
            5.0,
            0.5,
            format="%g",
            help=hint,
        )
        hint = "Of taking doses always rather than never."
        effect = slider("True effect (mmHg)", "real", -15.0, 0.0, 0.0, 0.5, format="%g", help=hint)
        truth = true_explanation(effect, excess)
        st.button(
            "Simulate a study and fit both",
            type="primary",
            on_click=_start,
            args=(truth,),
            disabled=jobs.running(_JOB),
        )
        fitted = _fitted(truth)
        if fitted:
            st.markdown(_LUCK)
        st.caption(
            "*published* is the paper's model. *personal*, the default here, adds a term for the "
            "first visit, and pays with a wider interval. The averages are exact for studies like "
            "the paper's, at the true variances."
        )
    explanations = {model: expected_explanation(model, truth) for model in MODELS}
    found = " and ".join(
        f"the {model} model finds {signed(explanation.effect)}"
        for model, explanation in explanations.items()
    )
    lead = f"The true effect is {signed(effect)} mmHg" if effect else "The pills do nothing here"
    say(f"{lead}. On average, {found} mmHg.", _reason(excess))
    with picture:
        draw(
            explanations_chart(truth, explanations),
            "explanations",
            "The truth, and each model's account of it",
        )
        draw(verdicts_chart(truth, explanations, fitted), "verdicts", f"{lead}, and {found} mmHg")


def _reason(excess: float) -> str:
    if not excess:
        return "First visits read neither high nor low, so there is nothing to fool either model."
    change = "credits the fall after it to" if excess > 0 else "blames the rise after it on"
    return (
        "Most days are days with a dose, so the *published* model, which has no term for the "
        f"first visit, {change} the pills."
    )


def _start(truth: Explanation) -> None:
    st.session_state["lesson.fitted_truth"] = truth
    jobs.start(_JOB, "Fitting", partial(fit_both, truth, first_seed() + count("fooled")))
    add_one("fooled")


def _fitted(truth: Explanation) -> dict[str, StudyResult]:
    """The last fits, for as long as the sliders stay where they were."""
    if st.session_state.get("lesson.fitted_truth") != truth:
        jobs.forget(_JOB)
    fitted: dict[str, StudyResult] = jobs.watch(_JOB) or {}
    for model, trial in fitted.items():
        if not trial.converged:
            st.warning(f"The {model} fit did not converge, so do not rely on it.")
    return fitted
