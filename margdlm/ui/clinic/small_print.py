"""Small plain text that keeps its contrast, which Streamlit's faded captions do not."""

from collections.abc import Iterable

import streamlit as st

from margdlm.escaping import markdown_text


def small(text: str) -> str:
    return f":small[:gray[{markdown_text(text)}]]" if text else ""


def small_print(text: str) -> None:
    st.markdown(small(text))


def show_cautions(texts: Iterable[str]) -> None:
    if lines := [f":material/warning: {markdown_text(text)}" for text in texts if text]:
        st.markdown(" &ensp;".join(f":small[:orange[{line}]]" for line in lines))
