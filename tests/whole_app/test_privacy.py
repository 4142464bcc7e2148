"""Patient data stay private. Each check is shown to find what it looks for where that belongs."""

import logging
import os
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from awkward_cohort import NAMES, PRIVATE, private_parts
from running_app import go_to
from visitor import Visitor
from watched_server import classify

from margdlm.bundle import PAGES
from margdlm.escaping import markdown_text
from margdlm.ui.runtime.logs import withhold_exception_messages

PAGE_NAMES = sorted(path.stem for path in PAGES.glob("*.py"))


def title_of(name):
    return name.replace("_", " ").capitalize()


def mentioned(texts, sent):
    return [text for text in texts if text.encode() in sent or markdown_text(text).encode() in sent]


@pytest.mark.parametrize("name", PAGE_NAMES)
def test_a_page_opened_first_by_its_own_address_works(day, name):
    assert day.titles[name] == f"{title_of(name)} · margdlm"
    assert "Simulated data" in day.stranger.shown[name]
    assert "Page not found" not in day.stranger.shown[name]


def test_no_page_report_or_handout_requests_anything_from_another_host(day):
    assert day.owner.hosts() == day.stranger.hosts() == {urlsplit(day.server.url).netloc}


def test_a_quick_tour_of_the_menu_requests_nothing_from_another_host(browser, server, request):
    visitor = Visitor(browser, server)
    visitor.arrive("compare")
    request.addfinalizer(visitor.leave)
    for name in PAGE_NAMES:
        go_to(visitor.page, title_of(name))
    assert visitor.hosts() == {urlsplit(server.url).netloc}


def test_the_server_listens_on_this_computer_alone_and_calls_nobody(day):
    assert "socket.bind 127.0.0.1" in day.audit("own address")
    assert day.audit("other address") == set()
    # Python's `platform` module asks the first, and a first start compiles in the second.
    assert day.audit("program") <= {"uname", sys.executable}


@pytest.mark.parametrize(
    ("event", "arguments"),
    [
        ("socket.connect", (None, ("elsewhere.invalid", 443))),
        ("socket.getaddrinfo", ("elsewhere.invalid", 443, 0, 0, 0)),
        ("socket.bind", (None, ("", 8501))),
    ],
)
def test_the_watch_knows_another_address(event, arguments):
    assert classify(event, arguments)[0] == "other address"


def test_the_server_writes_nothing_but_its_cache_and_compiled_code(day):
    written = {Path(path) for path in day.audit("write") - {os.devnull}}
    in_cache = {path for path in written if path.is_relative_to(day.server.cache.resolve())}
    assert in_cache
    assert {path for path in written - in_cache if "__pycache__" not in path.parts} == set()
    assert list((day.server.log.parent / "temporary").iterdir()) == []


def test_the_cache_and_the_log_hold_no_id_or_row(day):
    entries = [path for path in day.server.cache.rglob("*") if path.is_file()]
    assert entries
    for path in [*entries, day.server.log]:
        assert private_parts(path.read_bytes(), path.name) == [], path
    assert "STRANGER-2" in day.stranger.shown["bad file"]
    assert "STRANGER" not in day.server.log.read_text()


def test_an_exception_is_logged_without_its_message(caplog, request):
    factory, label = logging.getLogRecordFactory(), "ZQX-0001"
    request.addfinalizer(lambda: logging.setLogRecordFactory(factory))
    withhold_exception_messages()
    try:
        raise KeyError(label)
    except KeyError:
        logging.getLogger("any.library").exception("A download failed")
    assert "KeyError" in caplog.text
    assert label not in caplog.text


def test_the_address_bar_holds_only_the_page(day):
    addresses = {url for url in day.owner.addresses if not url.startswith("file:")}
    assert len(addresses) > 1
    assert addresses <= {f"{day.server.url}/{name}" for name in ["", *PAGE_NAMES]}
    assert private_parts(" ".join(day.owner.requests).encode()) == []


def test_what_is_made_for_sharing_holds_no_id_or_row(day):
    found = {
        place: private_parts(data, name) for place, (name, data) in day.owner.downloads.items()
    }
    assert found["Data, Download the cleaned cohort"] == PRIVATE
    for_sharing = {place for place in found if place.startswith(("Results", "Priors"))}
    assert {"Results, Download the report", "Results, Saved fit"} < for_sharing
    assert {place: found[place] for place in for_sharing if found[place]} == {}


def test_no_download_is_named_after_a_patient(day):
    assert private_parts(" ".join(name for name, _ in day.owner.downloads.values()).encode()) == []


def test_two_people_are_never_sent_each_others_data_or_fits(day):
    owner, stranger = (b"".join(person.received) for person in (day.owner, day.stranger))
    # The names of columns are in every table of a fit, and in the history.
    owners_own = [*NAMES, "ZQX", "41 patients"]
    assert mentioned(owners_own, owner) == owners_own
    assert mentioned(owners_own, stranger) == []
    assert b"STRANGER" in stranger
    assert b"STRANGER" not in owner
    assert "41 patients" in day.owner.shown["Data, afterwards"]
    for name in set(PAGE_NAMES) - {"how_it_works"}:
        assert "Sample cohort" in day.stranger.shown[name]
