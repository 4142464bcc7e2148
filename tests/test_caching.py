import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from margdlm.caching import cached_property


@dataclass(frozen=True)
class Meeting:
    """Its value can be computed only while another thread computes one too."""

    barrier: threading.Barrier
    calls: list[int] = field(default_factory=list)

    @cached_property
    def value(self) -> object:
        self.calls.append(self.barrier.wait(timeout=20))
        return object()


def test_one_instance_does_not_wait_for_another():
    barrier = threading.Barrier(2)
    meetings = [Meeting(barrier), Meeting(barrier)]
    with ThreadPoolExecutor(2) as pool:
        values = list(pool.map(lambda meeting: meeting.value, meetings))
    assert [meeting.value for meeting in meetings] == values
    assert [len(meeting.calls) for meeting in meetings] == [1, 1]


def test_threads_that_race_get_the_same_value():
    meeting = Meeting(threading.Barrier(2))
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: meeting.value, range(2))
    assert first is second is meeting.value
