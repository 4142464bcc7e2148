"""What comes while the first start is still compiling."""

import threading

import pytest

from margdlm.errors import Cancelled
from margdlm.ui.runtime.compiler import COMPILER, WAITING
from margdlm.ui.runtime.job_queue import Job
from margdlm.ui.visitor import jobs


@pytest.fixture
def compiling(monkeypatch):
    monkeypatch.setattr(COMPILER, "ready", threading.Event())
    return COMPILER.ready


def test_a_job_says_why_it_waits_and_then_runs(compiling):
    heard = []

    def progress(_, words):
        heard.append(words)
        compiling.set()

    assert jobs._once_compiled(lambda _: list(heard), progress) == [WAITING]


def test_a_waiting_job_can_be_cancelled(compiling):
    with pytest.raises(Cancelled):
        jobs._once_compiled(pytest.fail, Job("Fitting", cancelled=True).report)


def test_the_samples_patient_does_not_wait(compiling, app_test):
    assert app_test("patient").metric


@pytest.mark.parametrize(("page", "waits"), [("compare", True), ("start", False), ("about", False)])
def test_only_a_page_that_calculates_waits(app_test, monkeypatch, page, waits):
    waited = []
    monkeypatch.setattr(jobs, "wait_for_compiler", lambda: waited.append(page))
    app_test(page)
    assert bool(waited) == waits
