"""What every page shows in the same way. All text is taken as plain, and escaped here."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd
import streamlit as st

from margdlm.escaping import markdown_text
from margdlm.reporting.wording import true_minus
from margdlm.ui.control_names import naming_controls


def with_numbers(text: str) -> str:
    """Markdown for text that quotes estimates."""
    return markdown_text(true_minus(naming_controls(text)))


def show_lead(sentence: str) -> None:
    """The page's answer."""
    st.markdown(f"## {with_numbers(sentence)}", anchors=False)


def show_error(error: object) -> None:
    st.error(markdown_text(naming_controls(str(error))), icon=":material/error:")


def show_warnings(warnings: Iterable[str]) -> None:
    """In one box, so that they do not push the picture off the screen."""
    if text := "  \n".join(map(with_numbers, warnings)):
        st.warning(text)


def show_text_table(table: pd.DataFrame, alt: str, *, index: bool = False) -> None:
    text = pd.DataFrame(
        [list(map(with_numbers, row)) for row in table.to_numpy().tolist()],
        list(map(markdown_text, table.index)) if index else None,
        list(map(markdown_text, table.columns)),
    )
    st.table(text, hide_index=not index, border="horizontal", alt=alt)


def offer_download(
    label: str,
    content: str | Callable[[], bytes],
    name: str,
    *,
    simulated: bool = False,
    icon: str = ":material/download:",
    **options: Any,
) -> None:
    """`label` is Markdown. A function is called only when the button is pressed."""
    name = "simulated-" * simulated + name
    st.download_button(label, content, name, icon=icon, on_click="ignore", **options)
