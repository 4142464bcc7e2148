from dataclasses import dataclass, field

import pytest

from margdlm.ui.runtime.job_queue import Job, VisitorJobs
from margdlm.ui.runtime.tab_registry import TabRegistry

LIFETIME = 60


@dataclass
class StandInSession:
    id: str
    values: dict = field(default_factory=dict)
    connected: bool = True
    closed: bool = False

    def lasting_values(self):
        return dict(self.values)

    def empty(self):
        self.values.clear()

    def close(self):
        self.closed = True


@pytest.fixture
def clock():
    return [0.0]


@pytest.fixture
def tabs(clock):
    return TabRegistry(lambda: clock[0])


@pytest.fixture
def job():
    return Job("Fitting")


@pytest.fixture
def owner(tabs, job):
    jobs = VisitorJobs()
    jobs.jobs["fit"] = job
    session = StandInSession("owner", {"cohort": "private", "jobs": jobs})
    tabs.claim("token", session)
    return session


def test_a_reload_takes_the_work_over_and_its_job_goes_on(tabs, owner, job):
    work = tabs.claim("token", StandInSession("reloaded"))
    assert work["cohort"] == "private" and owner.values == {}
    assert not tabs.sweep(LIFETIME) and not owner.closed
    owner.connected = False
    assert tabs.sweep(LIFETIME) and owner.closed and job.running


def test_another_token_gets_nothing_and_takes_nothing(tabs, owner):
    assert tabs.claim("other", StandInSession("stranger")) is None
    assert owner.values["cohort"] == "private"


def test_the_lifetime_counts_from_when_the_tab_was_last_connected(tabs, owner, job, clock):
    clock[0] = 10 * LIFETIME
    tabs.sweep(LIFETIME)
    owner.connected = False
    clock[0] += LIFETIME
    tabs.sweep(LIFETIME)
    assert owner.values and job.running
    clock[0] += 1
    tabs.sweep(LIFETIME)
    assert (owner.values, owner.closed, job.cancelled) == ({}, True, True)
    assert tabs.claim("token", StandInSession("late")) is None


def test_forgetting_is_at_once(tabs, owner, job):
    jobs = owner.values["jobs"]  # As a script that is still running would hold it.
    tabs.forget(owner)
    assert owner.values == {} and jobs.jobs["fit"].cancelled
    assert tabs.claim("token", StandInSession("reloaded")) is None
