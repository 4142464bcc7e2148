"""What happens once, as the server starts and stops."""

import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import plotly.io
from starlette.formparsers import MultiPartParser
from starlette.responses import RedirectResponse
from starlette.routing import Route
from streamlit import config, net_util
from streamlit.web import cli
from streamlit.web.server.server_util import get_url
from threadpoolctl import threadpool_limits

from margdlm.errors import Cancelled
from margdlm.fits.request import FitRequest
from margdlm.ui.components.chart import LIBRARY_ROUTE
from margdlm.ui.runtime.logs import withhold_exception_messages
from margdlm.ui.visitor.jobs import QUEUE
from margdlm.ui.visitor.opening import sample

SHELL = Path(__file__).with_name("shell.py")
# Streamlit serves the first page at the root alone, and would call its name "not found".
ROUTES = [Route("/patient", lambda _: RedirectResponse("./")), LIBRARY_ROUTE]


def serve(entry: Path, flags: list[str]) -> None:
    """`streamlit run`, in this process, so that the app sees what the command has read."""
    cli.main(["run", str(entry), *flags], prog_name="streamlit", standalone_mode=False)


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    # To judge a request from an unknown origin, Streamlit asks outside hosts for this machine's
    # addresses. Without them it just refuses the request.
    for lookup in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, lookup, lambda: None)
    MultiPartParser.spool_max_size = 0  # Otherwise an upload over 1 MB passes through a file.
    withhold_exception_messages()
    # Charts get their theme in the browser. Copying one into each figure is slow.
    plotly.io.templates.default = None
    threading.Thread(target=_warm_up, name="margdlm-warm-up", daemon=True).start()
    if not config.get_option("server.headless"):  # Streamlit opens none for an `st.App`.
        address = get_url(config.get_option("browser.serverAddress"))
        threading.Timer(0.3, webbrowser.open, [address]).start()
    try:
        yield
    finally:
        QUEUE.cancel_all()


def _warm_up() -> None:
    """Read the sample, and begin a fit to compile the likelihood, while the browser opens."""
    data, _ = sample()
    # Imported here, so that the server does not wait for the compiler to load.
    from margdlm.fits.fitting import run_fit

    # `streamlit run` has loaded numpy before anything of ours could keep its threads from spinning.
    threadpool_limits(1, "blas")
    with suppress(Cancelled):
        run_fit(FitRequest(data.cohort), _stop_once_under_way, workers=1)


def _stop_once_under_way(fraction: float, words: str) -> None:
    if fraction > 0.05:
        raise Cancelled
