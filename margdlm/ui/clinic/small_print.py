"""Small plain text that keeps its contrast, which Streamlit's faded captions do not."""

from collections.abc import Iterable

import streamlit as st

from margdlm.escaping import markdown_text
from margdlm.ui.components.show import with_numbers


def small(text: str) -> str:
    """No line ends within a range such as 131–154."""
    joined = text.replace("–", "–\u2060")
    return f":small[:gray[{markdown_text(joined)}]]" if text else ""


def small_print(text: str) -> None:
    st.markdown(small(text))


def show_cautions(texts: Iterable[str], between: str = " &ensp;") -> None:
    if lines := [f":material/warning: {with_numbers(text)}" for text in texts if text]:
        st.markdown(between.join(f":small[:orange[{line}]]" for line in lines))
