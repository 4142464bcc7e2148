"""Step 7: drug or drift?"""

import streamlit as st

from margdlm.analysis.lessons.two_speeds import (
    DAYS,
    MODELS,
    ONE_SPEED,
    PATIENTS,
    TWO_SPEEDS,
    Speeds,
    example,
    expected_speeds,
    fit_both,
)
from margdlm.reporting.charts.lessons.patients import drift_chart
from margdlm.reporting.charts.lessons.studies import stopping_chart, verdicts_chart
from margdlm.reporting.wording import signed
from margdlm.ui.lessons.fit_both import fit_both_button
from margdlm.ui.lessons.layout import KEEP, LessonLayout, draw

# Label, choices, and help. The two start equal, where one speed is enough.
_HALF_LIVES = {
    "drug": (
        "The drug's half-life (days)",
        (0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 7.0, 10.0, 14.0),
        "Until half of its effect has come, or gone.",
    ),
    "drift": (
        "The drift's half-life (days)",
        (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 14.0, 20.0, 30.0, 40.0, 60.0),
        "Until a swing that no dose caused has halved.",
    ),
}
_FIRST = 3.0


def drug_or_drift(layout: LessonLayout) -> None:
    say, picture, controls = layout
    with controls:
        truth = Speeds(*map(_half_life, _HALF_LIVES))
        fitted = fit_both_button("two_speeds", truth, fit_both)
        st.caption(
            f"{PATIENTS} patients are read every other day for {DAYS} days. *personal* has one "
            "speed for the drug and the drift. *layered* gives each its own."
        )
    found = {model: expected_speeds(model, truth) for model in MODELS}
    one, two = found[ONE_SPEED], found[TWO_SPEEDS]
    headline = (
        f"The true effect is {signed(truth.effect)} mmHg. On average, the one-speed personal model "
        f"finds {signed(one.effect)} and the layered model {signed(two.effect)}."
    )
    say(headline, _reason(truth, one))
    with picture:
        patient, stopping = st.columns([3, 2], gap="xsmall")
        with patient:
            alt = "One simulated patient's mean BP, and how it would have drifted with every dose"
            draw(drift_chart(example(truth)), "example", alt)
        with stopping:
            alt = "The rise in BP after the doses stop, in truth and by each model"
            draw(stopping_chart(truth, found), "stopping", alt)
        draw(verdicts_chart(truth.effect, found, fitted), "speed_verdicts", headline)


def _half_life(name: str) -> float:
    label, choices, hint = _HALF_LIVES[name]
    return st.select_slider(
        label, choices, _FIRST, "{:g}".format, f"lesson.{name}", hint, persist_state=KEEP
    )


def _reason(truth: Speeds, one: Speeds) -> str:
    if truth.drug == truth.drift:
        return "The drug and the drift move at the same speed, so one is enough. Move them apart."
    misses = abs(one.effect - truth.effect) > one.margin
    return (
        f"With one speed, the drift pulls the drug's half-life from {truth.drug:g} to "
        f"{one.drug:.1f} days, and the typical interval "
        f"{'**misses the truth**' if misses else 'still holds the truth'}."
    )
