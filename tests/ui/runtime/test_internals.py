"""The private parts of Streamlit and Starlette that `ui/runtime/internals.py` leans on."""

import asyncio
import inspect
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from starlette.datastructures import Headers
from starlette.formparsers import MultiPartParser
from streamlit import net_util
from streamlit.runtime import Runtime
from streamlit.runtime.fragment import FragmentStorage
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.testing.v1 import AppTest
from streamlit.web import cli
from streamlit.web.server import server_util

from margdlm.ui.runtime import internals

pytestmark = pytest.mark.usefixtures("components_scanned_once")
MOVED = "This release has moved a private part. Mend margdlm/ui/runtime/internals.py."


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (net_util, "get_external_ip"),
        (net_util, "get_internal_ip"),
        (MultiPartParser, "spool_max_size"),
        (Runtime, "is_active_session"),
        (Runtime, "close_session"),
        (FragmentStorage, "clear"),
        (MediaFileManager, "remove_orphaned_files"),
        (cli.main.commands["run"], "callback"),
    ],
)
def test_what_we_call_or_replace_is_still_there(owner, name):
    assert hasattr(owner, name), MOVED


def test_origins_are_still_judged_through_the_lookups_that_we_replace():
    source = inspect.getsource(server_util.is_url_from_allowed_origins)
    assert "net_util.get_external_ip" in source and "net_util.get_internal_ip" in source, MOVED


def test_a_large_upload_stays_in_memory(monkeypatch):
    async def body():
        yield b'--b\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n'
        yield b"x" * 2_000_000 + b"\r\n--b--\r\n"

    def on_disk():
        headers = Headers({"Content-Type": "multipart/form-data; boundary=b"})
        with asyncio.run(MultiPartParser(headers, body()).parse())["f"].file as file:
            return file._rolled

    monkeypatch.setattr(MultiPartParser, "spool_max_size", 2**20)
    assert in_a_thread(on_disk), MOVED
    internals.keep_uploads_in_memory()
    assert not in_a_thread(on_disk), MOVED


def in_a_thread(work):
    """Playwright may have left an event loop running in this one."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def test_a_session_gives_its_values_and_its_persistent_widgets_alone():
    def script():
        import streamlit as st

        from margdlm.ui.runtime.internals import Session

        st.session_state["own"] = 1
        st.number_input("Kept", value=2, key="kept", persist_state="session")
        st.number_input("Passing", value=3, key="passing")
        st.button("Press", key="press")
        st.json(Session.current().lasting_values())

    app = AppTest.from_function(script, default_timeout=60).run()
    assert not app.exception, MOVED
    assert json.loads(app.json[0].value) == {"own": 1, "kept": 2}, MOVED


def test_an_emptied_session_holds_nothing_even_through_a_callback():
    def script():
        import weakref

        import streamlit as st

        from margdlm.ui.runtime.internals import Session

        st.session_state["cohort"] = {"patient"}
        cohort = weakref.ref(st.session_state["cohort"])
        st.button("Press", on_click=print, args=(cohort(),))
        Session.current().empty()
        st.text("freed" if cohort() is None else "held")

    app = AppTest.from_function(script, default_timeout=60).run()
    assert not app.exception and app.text[0].value == "freed", MOVED
