"""Step 6: how to be fooled."""

from functools import partial

import streamlit as st

from margdlm.analysis.lessons.first_visits import (
    MODELS,
    Story,
    expected_story,
    fit_both,
    true_story,
)
from margdlm.analysis.lessons.planning import Trial
from margdlm.analysis.wording import signed
from margdlm.charts.lessons.studies import stories_chart, verdicts_chart
from margdlm.ui import jobs
from margdlm.ui.lessons.layout import add_one, count, draw, frame, slider

_JOB = "lesson.first_visits"
# One study in ten misses the truth under the right model too, and the first shown should not.
_FIRST_SEED = 3


def be_fooled() -> None:
    say, picture, controls = frame()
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
        truth = true_story(effect, excess)
        st.button(
            "Simulate a study and fit both",
            type="primary",
            on_click=_start,
            args=(truth,),
            disabled=jobs.running(_JOB),
        )
        fitted = _fitted(truth)
        st.caption(
            "*personal* has a term for the first visit, and pays with a wider interval. The "
            "averages are exact for studies like the paper's, at the true variances."
        )
    stories = {model: expected_story(model, truth) for model in MODELS}
    found = " and ".join(
        f"{model} finds {signed(story.effect)}" for model, story in stories.items()
    )
    lead = f"The true effect is {signed(effect)} mmHg" if effect else "The pills do nothing here"
    say(
        f"{lead}. On average, {found} mmHg.",
        "Most days are days with a dose, so *published*, which has no term for the first visit, "
        "credits the change after it to the pills.",
    )
    with picture:
        draw(stories_chart(truth, stories), "stories", "The truth, and each model's account of it")
        draw(verdicts_chart(truth, stories, fitted), "verdicts", f"{lead}, and {found} mmHg")


def _start(truth: Story) -> None:
    st.session_state["lesson.fitted_truth"] = truth
    jobs.start(_JOB, "Fitting", partial(fit_both, truth, _FIRST_SEED + count("fooled")))
    add_one("fooled")


def _fitted(truth: Story) -> dict[str, Trial]:
    """The last fits, for as long as the sliders stay where they were."""
    if st.session_state.get("lesson.fitted_truth") != truth:
        jobs.forget(_JOB)
    fitted: dict[str, Trial] = jobs.watch(_JOB) or {}
    for model, trial in fitted.items():
        if not trial.converged:
            st.warning(f"The {model} fit did not converge, so do not rely on it.")
    return fitted
