"""Which session holds each browser tab's work, so that a reload can take it over."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from margdlm.ui.runtime.internals import Session
from margdlm.ui.runtime.job_queue import VisitorJobs


@dataclass
class _Holder:
    session: Session
    last_connected: float


class TabRegistry:
    """Tokens are secrets: they are never logged, shown or put in an address."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.serving = False
        self._clock = clock
        self._holders: dict[str, _Holder] = {}
        self._emptied: list[Session] = []
        self._lock = threading.Lock()

    def claim(self, token: str, session: Session) -> dict[str, Any] | None:
        """Make `session` the holder, and hand it the work that the tab had, if any."""
        with self._lock:
            self._emptied = [other for other in self._emptied if other.id != session.id]
            earlier = self._holders.get(token)
            self._holders[token] = _Holder(session, self._clock())
            return self._empty(earlier.session) if earlier else None

    def forget(self, session: Session) -> None:
        with self._lock:
            for token, holder in list(self._holders.items()):
                if holder.session.id == session.id:
                    del self._holders[token]
            self._discard(session)

    def sweep(self, lifetime: float) -> bool:
        """End the work of tabs that have been away for longer. Says whether any was freed."""
        now = self._clock()
        with self._lock:
            for token, holder in list(self._holders.items()):
                if holder.session.connected:
                    holder.last_connected = now
                elif now - holder.last_connected > lifetime:
                    self._discard(self._holders.pop(token).session)
            gone = [session for session in self._emptied if not session.connected]
            self._emptied = [session for session in self._emptied if session not in gone]
        for session in gone:
            session.close()
        return bool(gone)

    def _empty(self, session: Session) -> dict[str, Any]:
        values = session.lasting_values()
        session.empty()
        self._emptied.append(session)
        return values

    def _discard(self, session: Session) -> None:
        for value in self._empty(session).values():
            if isinstance(value, VisitorJobs):
                value.cancel_all()


TABS = TabRegistry()
