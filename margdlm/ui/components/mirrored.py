"""Widgets that mirror a value which is kept elsewhere, and which other things can change."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import streamlit as st

_REVISIONS = "mirrored.revisions"
T = TypeVar("T")


def key_showing(name: str, value: object, keep: bool = False) -> str:
    """The key for a widget whose default is `value`. It is a new one if the old shows another.

    Writing to the widget's state would not do: a run that is cut short loses what it wrote.
    """
    revisions = st.session_state.setdefault(_REVISIONS, {})
    revision = revisions.setdefault(name, 0)
    if not keep and st.session_state.get(f"{name}.{revision}", value) != value:
        revisions[name] += 1
    return f"{name}.{revisions[name]}"


def select(
    label: str,
    options: Mapping[str, T],
    shown: str,
    on_change: Callable[[T], object],
    labelled: bool = True,
) -> None:
    key = key_showing(f"mirrored.{label}.{hash(tuple(options))}", shown)

    def change() -> None:
        if (chosen := st.session_state.get(key, shown)) != shown and chosen in options:
            on_change(options[chosen])

    st.selectbox(
        label,
        list(options),
        list(options).index(shown),
        key=key,
        on_change=change,
        label_visibility="visible" if labelled else "collapsed",
    )


def mirror(
    widget: Callable[..., object],
    name: str,
    value: T,
    on_change: Callable[[T], object],
) -> None:
    """Draw `widget`, which lacks only its key and callback, and has `value` as its default."""
    key = key_showing(f"mirrored.{name}", value)

    def change() -> None:
        if (chosen := st.session_state.get(key, value)) != value:
            on_change(chosen)

    widget(key=key, on_change=change)
