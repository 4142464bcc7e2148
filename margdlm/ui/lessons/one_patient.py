"""Steps 1, 2 and 4, which share one simulated patient."""

from dataclasses import replace

import streamlit as st

from margdlm.analysis.lessons.marginal import (
    StateAndNoise,
    reading_covariance,
    state_covariance,
    unknowns,
)
from margdlm.analysis.lessons.one_patient import (
    DAYS,
    LEVEL_SPREAD,
    MISSED_DAYS,
    READING_DAYS,
    PatientModel,
    SimulatedMonth,
    mean_width,
    simulate_month,
)
from margdlm.reporting.charts.lessons.matrices import matrices_chart
from margdlm.reporting.charts.lessons.patients import envelope_chart, month_chart
from margdlm.reporting.wording import counted, signed
from margdlm.ui.lessons.layout import KEEP, LessonLayout, add_one, count, draw, slider

# Label, lowest, highest, step and help.
_SLIDERS = {
    "effect": ("Effect of a dose, φ (mmHg)", -2.0, 0.5, 0.1, "The paper's estimate is −0.48."),
    "half_life": ("Persistence: half-life (days)", 0.5, 20.0, 0.5, "The paper's tables imply 5."),
    "daily_noise": (
        "Day-to-day noise (mmHg)",
        0.0,
        5.0,
        0.25,
        "It moves the true mean, and lingers.",
    ),
    "reading_noise": (
        "Reading noise (mmHg)",
        0.5,
        15.0,
        0.5,
        "The paper's estimate is 13. Try it.",
    ),
}
_EVERY_DAY = range(1, DAYS + 1)


def simulated_month(layout: LessonLayout) -> None:
    say, picture, controls = layout
    with controls:
        _sliders(*_SLIDERS)
        _another_patient()
    _day_buttons("Missed doses: press a day to flip it", "missed", _EVERY_DAY[1:], MISSED_DAYS)
    model = _patient_model()
    say(
        "Each day's dose nudges the true mean BP, and the nudge fades.",
        f"Every dose for ever would hold it {signed(model.long_run)} mmHg from the dotted line, "
        f"and no dose {signed(-model.long_run)}. The luck stays put while you move a slider.",
    )
    with picture:
        alt = "A simulated patient's true mean BP over 30 days, with readings scattered about it"
        draw(month_chart(_month(model)), "month", alt)


def hidden_truth(layout: LessonLayout) -> None:
    say, picture, controls = layout
    with controls:
        shown = slider("Readings so far", "readings", 0, len(READING_DAYS), 0, 1)
        st.button(
            "Add a reading",
            type="primary",
            on_click=add_one,
            args=("readings",),
            disabled=shown == len(READING_DAYS),
        )
        reveal = st.toggle("Reveal the truth", key="lesson.reveal", persist_state=KEEP)
        _sliders("daily_noise", "reading_noise")
        _another_patient()
    month = _month(replace(_patient_model(), level_spread=LEVEL_SPREAD))
    envelope = month.envelope(shown)
    width = f"{mean_width(envelope):.1f} mmHg wide"
    if shown:
        words = (
            f"With {counted(shown, 'reading')} the envelope is {width} on average, down "
            f"from {mean_width(month.envelope(0)):.1f} with none."
        )
    else:
        words = (
            f"This patient has a level of their own, so with no reading the envelope is {width}."
        )
    if reveal:
        words += f" It holds the truth on {month.days_inside(envelope)} of {DAYS} days."
    say("A clinic never sees the true mean.", words)
    with picture:
        alt = f"The 90% envelope of a simulated patient's mean BP, {width} on average"
        draw(envelope_chart(month, envelope, shown, reveal=reveal), "envelope", alt)


def integrated_out(layout: LessonLayout) -> None:
    say, picture, controls = layout
    with controls:
        _sliders("half_life", "daily_noise", "reading_noise")
        st.caption(
            "Stronger blue is a larger covariance (mmHg²), on each matrix's own scale. Only the "
            "boxed cells are ever needed. Nothing is approximated."
        )
    days = sorted(_day_buttons("Days with a reading", "read_on", _EVERY_DAY, (1, 7, 9, 22)))
    size = unknowns()
    say(
        "The daily states are integrated out, which leaves a small matrix on the reading days.",
        f"For {size.patients} patients, the sampler moves {size.sampled} numbers instead of about "
        f"{round(size.states, -3):,}.",
    )
    model = _patient_model()
    dynamics = StateAndNoise(model.rho, model.daily_noise, model.daily_noise, model.reading_noise)
    with picture:
        if not days:
            st.info("With no reading, nothing is left: this patient adds nothing to a fit.")
            return
        states = state_covariance(dynamics, _EVERY_DAY)
        alt = f"Of the covariance of all {DAYS} days, only {len(days)} rows and columns are needed"
        draw(matrices_chart(states, reading_covariance(dynamics, days), days), "matrices", alt)


def _sliders(*names: str) -> None:
    for name in names:
        label, low, high, step, hint = _SLIDERS[name]
        slider(label, name, low, high, getattr(PatientModel(), name), step, format="%g", help=hint)


def _patient_model() -> PatientModel:
    """As they were last set, on whichever step."""
    state = st.session_state
    return PatientModel(
        **{name: state[key] for name in _SLIDERS if (key := f"lesson.{name}") in state}
    )


def _month(model: PatientModel) -> SimulatedMonth:
    return simulate_month(model, st.session_state.get("lesson.missed", MISSED_DAYS), count("luck"))


def _another_patient() -> None:
    st.button("Another patient", icon=":material/casino:", on_click=_change_luck)


def _change_luck() -> None:
    add_one("luck")
    # So that the class can guess again.
    st.session_state["lesson.reveal"] = False


def _day_buttons(label: str, key: str, days: range, default: tuple[int, ...]) -> list[int]:
    return st.pills(
        label,
        days,
        selection_mode="multi",
        default=default,
        key=f"lesson.{key}",
        persist_state=KEEP,
    )
