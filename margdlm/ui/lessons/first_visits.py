"""Step 6: how to be fooled."""

import streamlit as st

from margdlm.analysis.lessons.first_visits import (
    MODELS,
    expected_explanation,
    fit_both,
    true_explanation,
)
from margdlm.reporting.charts.lessons.studies import explanations_chart, verdicts_chart
from margdlm.reporting.wording import signed
from margdlm.ui.lessons.fit_both import fit_both_button
from margdlm.ui.lessons.layout import LessonLayout, draw, slider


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
        fitted = fit_both_button("first_visits", truth, fit_both)
        st.caption(
            "*published* is the paper's model. *personal* adds a term for the "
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
        draw(
            verdicts_chart(truth.effect, explanations, fitted),
            "verdicts",
            f"{lead}, and {found} mmHg",
        )


def _reason(excess: float) -> str:
    if not excess:
        return "First visits read neither high nor low, so there is nothing to fool either model."
    change = "credits the fall after it to" if excess > 0 else "blames the rise after it on"
    return (
        "Most days are days with a dose, so the *published* model, which has no term for the "
        f"first visit, {change} the pills."
    )
