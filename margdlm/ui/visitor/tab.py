"""A visitor's work belongs to their browser tab, and outlasts a reload."""

import re
import secrets
from importlib.resources import files

import streamlit as st

from margdlm.ui.runtime.internals import Session
from margdlm.ui.runtime.tab_registry import TABS
from margdlm.ui.visitor import state

_ATTACHED, _LEAVING, _ASKING = "tab.attached", "tab.leaving", "tab.asking"
_TOKEN = re.compile("[0-9a-f]{64}")

_browser = st.components.v2.component(
    "margdlm_tab", js=files(__package__).joinpath("tab.js").read_text("utf-8")
)


def attach() -> None:
    """Take up the tab's earlier work. Until the browser has said which tab it is, draw nothing."""
    if st.session_state.get(_LEAVING):
        _browser(data={"leave": True}, key=_LEAVING + ".browser")
        st.stop()
    if not TABS.serving or st.session_state.get(_ATTACHED):
        return
    # A new key for each session, or after a dropped connection the browser would not answer again.
    key = st.session_state.setdefault(_ASKING, f"tab.{secrets.token_hex(4)}")
    answer = _browser(data={}, key=key, on_tab_change=lambda: None).get("tab")
    if not isinstance(answer, dict):
        st.stop()
    token = str(answer.get("token"))
    earlier = _take_over(token if _TOKEN.fullmatch(token) else secrets.token_hex(32))
    if answer.get("returning") and not earlier:
        state.workspace().notices.append(
            "This tab starts afresh: the app was restarted, or the tab was away for over "
            f"{lifetime_in_words()}. A saved project opens on the Data page."
        )
    st.rerun()  # So that the question leaves no gap above the page.


def _take_over(token: str) -> bool:
    # Through the handle, since any use of `st.session_state` can end the run halfway.
    session = Session.current()
    earlier = TABS.claim(token, session)
    session.update({**(earlier or {}), _ATTACHED: True})
    return earlier is not None


def forget() -> None:
    """Drop all that this tab has, stop its jobs, and have the browser start again."""
    session = Session.current()
    TABS.forget(session)
    session.update({_LEAVING: True})


def lifetime_seconds() -> int:
    return st.get_option("server.disconnectedSessionTTL")


def lifetime_in_words() -> str:
    seconds = lifetime_seconds()
    for unit, size in (("hour", 3600), ("minute", 60)):
        if seconds % size == 0:
            return f"{seconds // size} {unit}{'s' * (seconds != size)}"
    return f"{seconds} seconds"
