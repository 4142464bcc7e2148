import threading

import pytest

from margdlm.errors import InputError
from margdlm.ui.runtime.job_queue import JobQueue


@pytest.fixture
def queue():
    queue = JobQueue(workers=1, capacity=2)
    yield queue
    queue.cancel_all()


def ended(job):
    assert job.finished.wait(30)
    return job


def occupy(queue):
    """A job that is at work, and stays so until it is cancelled."""
    started = threading.Event()

    def work(progress):
        while True:
            progress(0.5, "Halfway")
            started.set()
            threading.Event().wait(0.005)

    job = queue.submit("Endless", work)
    assert started.wait(30)
    return job


def test_jobs_wait_their_turn_and_a_full_queue_says_so(queue):
    first = occupy(queue)
    second = queue.submit("Second", lambda progress: 42)
    third = queue.submit("Third", lambda progress: 43)
    assert (first.fraction, first.words) == (0.5, "Halfway")
    assert second.running and second.words.startswith("Waiting")
    assert "too much work" in third.error
    first.cancel()
    assert ended(second).succeeded and second.result == 42
    assert ended(first).cancelled and not first.succeeded


def test_a_job_cancelled_in_the_queue_never_starts(queue):
    first, ran = occupy(queue), []
    second = queue.submit("Second", ran.append)
    second.cancel()
    first.cancel()
    assert ended(second).cancelled and not ran


def test_errors_reach_the_user_and_their_messages_stay_out_of_the_log(queue, caplog):
    def refuse(progress):
        raise InputError("Mend row 3.")

    patient = "P0137"
    assert ended(queue.submit("Refused", refuse)).error == "Mend row 3."
    assert "KeyError" in ended(queue.submit("Broken", lambda progress: {}[patient])).error
    assert "KeyError" in caplog.text and patient not in caplog.text
