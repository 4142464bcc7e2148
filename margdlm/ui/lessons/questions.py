"""Each lesson's question. Answering it moves the controls, so that the picture gives the answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import streamlit as st

from margdlm.analysis.lessons import patterns
from margdlm.analysis.lessons.first_visits import expected_explanation, true_explanation
from margdlm.analysis.lessons.one_patient import (
    DAYS,
    LEVEL_SPREAD,
    MISSED_DAYS,
    PatientModel,
    mean_width,
    simulate_month,
)
from margdlm.analysis.lessons.two_speeds import ONE_SPEED, Speeds, expected_speeds
from margdlm.reporting.wording import signed
from margdlm.ui.lessons.planning import REPEATS


@dataclass(frozen=True)
class Question:
    """
    Attributes:
        choices: Each answer's words, and the number that it stands for.
        settings: The controls' values that the question is about, by their keys.
        work_out: Gives the true number, to which the right choice is nearest, and the reason.
    """

    text: str
    choices: Mapping[str, float]
    settings: Mapping[str, object]
    work_out: Callable[[], tuple[float, str]]

    def answer(self) -> tuple[str, str]:
        value, reason = self.work_out()
        return min(self.choices, key=lambda words: abs(self.choices[words] - value)), reason


def ask(question: Question, name: str) -> None:
    """One line, first the question and then its answer, so that the picture keeps its room."""
    guesses: dict[str, str] = st.session_state.setdefault("lesson.guesses", {})

    def move_the_picture(guess: str) -> None:
        guesses[name] = guess
        for control, value in question.settings.items():
            st.session_state[f"lesson.{control}"] = value

    def ask_again() -> None:
        guesses.pop(name, None)

    with st.container(
        horizontal=True, vertical_alignment="center", gap="xsmall", key="lesson_question"
    ):
        if name not in guesses:
            st.markdown(f":blue[**Guess first:**] {question.text}", width="content")
            for words in question.choices:
                st.button(words, on_click=move_the_picture, args=(words,))
            return
        right, reason = question.answer()
        verdict = ":green[**Yes" if guesses[name] == right else ":orange[**The answer"
        st.markdown(f"{verdict}: {right}.**] {reason}", width="content")
        st.button("Ask again", on_click=ask_again)


def _longer_half_life() -> tuple[float, str]:
    short, long = (PatientModel(half_life=days).long_run for days in (5, 10))
    return long / short, (
        f"It goes from {signed(short)} to {signed(long)} mmHg: each nudge is the same, but "
        "more of them pile up."
    )


def _more_readings() -> tuple[float, str]:
    month = simulate_month(PatientModel(level_spread=LEVEL_SPREAD), MISSED_DAYS, seed=0)
    few, many = (mean_width(month.envelope(count)) for count in (3, 9))
    return many / few, (
        f"It goes from {few:.1f} to {many:.1f} mmHg. Precision grows at best with the square root "
        "of the readings."
    )


def _after_a_break() -> tuple[float, str]:
    first, second = (patterns.course(patterns.PATTERNS[n], 15) for n in (0, 2))
    gap = patterns.gap(first, second, patterns.DAYS)
    return gap, f"B is {signed(gap)} mmHg from A: B's break has faded, and A still misses doses."


def _false_alarms() -> tuple[float, str]:
    return REPEATS * (1 - 0.9) / 2, (
        "A 90% interval lies wholly below the truth one time in twenty. Press "
        f"**Repeat {REPEATS} times** to see."
    )


def _already_treated() -> tuple[float, str]:
    found = expected_explanation("published", true_explanation(-7.5, -4.0)).effect
    return found + 7.5, (
        f"It finds {signed(found)} mmHg: the rise after the first visit hides the pills' work."
    )


def _slow_drift() -> tuple[float, str]:
    truth = Speeds(1.5, 40.0)
    found = expected_speeds(ONE_SPEED, truth).effect
    return found - truth.effect, (
        f"It finds {signed(found)} mmHg: it takes a quick rise for the start of a large, slow one."
    )


_NOISES = {name: getattr(PatientModel(), name) for name in ("daily_noise", "reading_noise")}
_READ_ON = [5, 20]

HALF_LIFE = Question(
    "If the half-life goes from 5 to 10 days, the effect of taking every dose for ever…",
    {"halves": 0.5, "stays the same": 1, "about doubles": 2},
    {"effect": PatientModel().effect, "half_life": 10.0},
    _longer_half_life,
)
READINGS = Question(
    "With nine readings instead of three, the envelope is…",
    {"a third as wide": 1 / 3, "about two thirds as wide": 2 / 3, "no narrower": 1},
    {"readings": 9, "half_life": PatientModel().half_life, **_NOISES},
    _more_readings,
)
BREAK = Question(
    "If B misses all 15 doses in one break that ends on day 52, then on day 90 B is…",
    {"below A": -1, "level with A": 0, "above A": 1},
    {"A": patterns.PATTERNS[0], "B": patterns.PATTERNS[2], "shortfall": 15, "visit": patterns.DAYS},
    _after_a_break,
)
MATRIX = Question(
    f"For a patient with {DAYS} days of doses and two readings, a fit needs a matrix of…",
    {"2 × 2": 4, f"2 × {DAYS}": 2 * DAYS, f"{DAYS} × {DAYS}": DAYS**2},
    {"read_on": _READ_ON},
    lambda: (len(_READ_ON) ** 2, "A day with no reading loses its row and its column."),
)
FALSE_ALARMS = Question(
    f"If the pills do nothing, how many of {REPEATS} studies will find that they lower BP?",
    {"none": 0, "about one": 1, "about half": REPEATS / 2},
    {"planned": 0.0},
    _false_alarms,
)
FIRST_VISITS = Question(
    "If the true effect is −7.5 and first visits read 4 *low*, the published model finds…",
    {"too much": -3, "about the truth": 0, "too little": 3},
    {"real": -7.5, "excess": -4.0},
    _already_treated,
)
SLOW_DRIFT = Question(
    "If the drug acts within days but BP wanders for weeks, a one-speed model finds…",
    {"too much": -3, "about the truth": 0, "too little": 3},
    {"drug": 1.5, "drift": 40.0},
    _slow_drift,
)
