"""What happens once, as the server starts and stops."""

import asyncio
import gc
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import plotly.io
import streamlit as st
from starlette.responses import RedirectResponse
from starlette.routing import Route
from threadpoolctl import threadpool_limits

from margdlm.ui.components.chart import LIBRARY_ROUTE
from margdlm.ui.runtime import internals
from margdlm.ui.runtime.compiler import COMPILER
from margdlm.ui.runtime.job_queue import QUEUE
from margdlm.ui.runtime.logs import withhold_exception_messages
from margdlm.ui.runtime.tab_registry import TABS
from margdlm.ui.visitor.opening import sample
from margdlm.ui.visitor.tab import lifetime_seconds

SHELL = Path(__file__).with_name("shell.py")
# Streamlit serves the first page at the root alone, and would call its name "not found".
ROUTES = [Route("/start", lambda _: RedirectResponse("./")), LIBRARY_ROUTE]
_SWEEP_SECONDS = 1


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    internals.never_look_up_addresses()
    internals.keep_uploads_in_memory()
    withhold_exception_messages()
    # Charts get their theme in the browser. Copying one into each figure is slow.
    plotly.io.templates.default = None
    threading.Thread(target=_warm_up, name="margdlm-warm-up", daemon=True).start()
    if not st.get_option("server.headless"):  # Streamlit opens none for an `st.App`.
        threading.Timer(0.3, webbrowser.open, [internals.own_address()]).start()
    sweeping, TABS.serving = asyncio.create_task(_sweep_tabs()), True
    try:
        yield
    finally:
        TABS.serving = False
        sweeping.cancel()
        QUEUE.cancel_all()
        COMPILER.stop()


async def _sweep_tabs() -> None:
    while True:
        await asyncio.sleep(_SWEEP_SECONDS)
        # Just before Streamlit's own limit, after which it keeps a session but cannot close it.
        if TABS.sweep(lifetime_seconds() - 3 * _SWEEP_SECONDS):
            gc.collect()


def _warm_up() -> None:
    """Read the sample and compile while the browser opens."""
    # `streamlit run` has loaded numpy before anything of ours could keep its threads from spinning.
    threadpool_limits(1, "blas")
    COMPILER.warm_up(meanwhile=sample)
