"""Every use of a private part of Streamlit or Starlette. Check this module at each upgrade."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import streamlit as st
from starlette.formparsers import MultiPartParser
from streamlit import net_util, runtime
from streamlit.runtime.fragment import FragmentStorage
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.state import SessionState
from streamlit.web import cli
from streamlit.web.server.server_util import get_url


def run_streamlit(entry: Path, flags: list[str]) -> None:
    """`streamlit run`, in this process, so that the app sees what the command has read."""
    cli.main(["run", str(entry), *flags], prog_name="streamlit", standalone_mode=False)


def own_address() -> str:
    return get_url(st.get_option("browser.serverAddress"))


def never_look_up_addresses() -> None:
    """To judge a request from an unknown origin, Streamlit asks outside hosts for this machine's
    addresses. Without them it just refuses the request."""
    for lookup in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, lookup, lambda: None)


def keep_uploads_in_memory() -> None:
    """Otherwise an upload over 1 MB passes through a file."""
    MultiPartParser.spool_max_size = 0


@dataclass(frozen=True, eq=False)
class Session:
    """A handle on one of Streamlit's sessions that works from outside its script."""

    id: str
    _state: SessionState
    _fragments: FragmentStorage

    @classmethod
    def current(cls) -> "Session":
        context = get_script_run_ctx()
        assert context is not None
        return cls(context.session_id, context.session_state._state, context.fragment_storage)

    @property
    def connected(self) -> bool:
        return runtime.get_instance().is_active_session(self.id)

    def lasting_values(self) -> dict[str, Any]:
        """What would outlast a change of page: all but the widgets with no `persist_state`."""
        widget_of = self._state._key_id_mapper.get_id_from_key
        scope_of = self._state._persist_tracker.scope_of
        return {
            key: value
            for key, value in self._state.filtered_state.items()
            if (widget := widget_of(key)) is None or scope_of(widget) == "session"
        }

    def update(self, values: dict[str, Any]) -> None:
        for key, value in values.items():
            self._state[key] = value

    def empty(self) -> None:
        self._state.clear()
        # Widgets' callbacks hold data too, and Streamlit keeps its last session even when closed.
        self._state._new_widget_state.widget_metadata.clear()

    def close(self) -> None:
        """Free its uploads, downloads and caches. Only the server's event loop may call this."""
        server = runtime.get_instance()
        self._fragments.clear()
        server.close_session(self.id)
        server.media_file_mgr.remove_orphaned_files()  # A download outlasts the first removal.
