"""The frame that every step shares: a sentence, one picture, and its controls beside it."""

import secrets
from collections.abc import Callable
from typing import Any, Final, NamedTuple

import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from margdlm.ui.components.chart import show_chart

# Settings outlast a change of step or of page.
KEEP: Final = "session"


class LessonLayout(NamedTuple):
    """`say(headline, detail)` writes above the picture."""

    say: Callable[[str, str], None]
    picture: DeltaGenerator
    controls: DeltaGenerator


def lay_out(equations: str | None) -> LessonLayout:
    """`equations` get a column of their own, so that a class sees them and the picture together."""
    top = st.container(key="lesson_words", gap=None)
    if equations:
        picture, controls, aside = st.columns([2.9, 1, 1.7], gap="small")
        aside.container(key="lesson_equations", border=True).markdown(equations)
    else:
        picture, controls = st.columns([3.2, 1], gap="medium")

    def say(headline: str, detail: str) -> None:
        top.header(headline, anchor=False)
        top.markdown(detail)

    return LessonLayout(say, picture, controls)


def draw(figure: go.Figure, key: str, alt: str) -> None:
    show_chart(figure, alt, key=f"lesson.{key}")


def slider(
    label: str, key: str, low: float, high: float, value: float, step: float, **more: Any
) -> Any:
    return st.slider(label, low, high, value, step, key=f"lesson.{key}", persist_state=KEEP, **more)


def first_seed() -> int:
    """The session's own. With a fixed one, every class would see the same run of luck."""
    return st.session_state.setdefault("lesson.seed", secrets.randbits(30))


def count(key: str) -> int:
    """How many times `add_one` was called with this key."""
    return st.session_state.get(f"lesson.{key}", 0)


def add_one(key: str) -> None:
    st.session_state[f"lesson.{key}"] = count(key) + 1
