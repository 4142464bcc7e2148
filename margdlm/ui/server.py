"""What happens once, as the server starts and stops."""

import logging
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from streamlit import config, net_util
from streamlit.web import cli
from streamlit.web.server.server_util import get_url

from margdlm.ui.jobs import QUEUE
from margdlm.ui.logs import withhold_exception_messages

SHELL = Path(__file__).with_name("shell.py")


def serve(entry: Path, flags: list[str]) -> None:
    """`streamlit run`, in this process, so that the app sees what the command has read."""
    cli.main(["run", str(entry), *flags], prog_name="streamlit", standalone_mode=False)


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    # To judge a request from an unknown origin, Streamlit asks outside hosts for this machine's
    # addresses. Without them it just refuses the request.
    for lookup in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, lookup, lambda: None)
    logging.getLogger("streamlit.error_util").addFilter(withhold_exception_messages)
    threading.Thread(target=_warm_up, name="margdlm-warm-up", daemon=True).start()
    if not config.get_option("server.headless"):  # Streamlit opens none for an `st.App`.
        address = get_url(config.get_option("browser.serverAddress"))
        threading.Timer(0.3, webbrowser.open, [address]).start()
    try:
        yield
    finally:
        QUEUE.cancel_all()


def _warm_up() -> None:
    """Read the data and compile the likelihood while the browser is still opening."""
    from threadpoolctl import threadpool_limits

    from margdlm.ui.opening import new_workspace

    new_workspace()
    from margdlm.inference.fitting import warm_up

    warm_up()
    threadpool_limits(1, "blas")
