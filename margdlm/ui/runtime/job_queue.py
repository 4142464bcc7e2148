"""One bounded queue of background work, shared by everyone on the server."""

import logging
import os
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from margdlm.errors import Cancelled, InputError
from margdlm.progress import Progress
from margdlm.ui.runtime.logs import without_message


@dataclass(eq=False)
class Job:
    """Work that outlives the script run that started it. `error` is plain text."""

    label: str
    fraction: float = 0.0
    words: str = "Waiting for other work to finish"
    result: Any = None
    error: str = ""
    cancelled: bool = False
    finished: threading.Event = field(default_factory=threading.Event)

    @property
    def running(self) -> bool:
        """Whether it is queued or at work."""
        return not (self.cancelled or self.finished.is_set())

    @property
    def succeeded(self) -> bool:
        return self.finished.is_set() and not (self.cancelled or self.error)

    def cancel(self) -> None:
        if self.running:
            self.cancelled = True

    def report(self, fraction: float, words: str) -> None:
        if self.cancelled:
            raise Cancelled
        self.fraction, self.words = min(max(float(fraction), 0.0), 1.0), words


class JobQueue:
    """Runs `workers` jobs at a time, in order of arrival, and holds `capacity` in all."""

    def __init__(self, workers: int, capacity: int) -> None:
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="margdlm-job")
        self._capacity = capacity
        self._jobs: set[Job] = set()
        self._lock = threading.Lock()

    def submit(self, label: str, work: Callable[[Progress], object]) -> Job:
        job = Job(label)
        with self._lock:
            if sum(other.running for other in self._jobs) >= self._capacity:
                job.error = "The server has too much work waiting. Try again in a minute."
                job.finished.set()
                return job
            self._jobs.add(job)
        self._pool.submit(self._run, job, work)
        return job

    @property
    def idle(self) -> bool:
        with self._lock:
            return not any(job.running for job in self._jobs)

    def cancel_all(self) -> None:
        with self._lock:
            for job in self._jobs:
                job.cancel()

    def _run(self, job: Job, work: Callable[[Progress], object]) -> None:
        try:
            job.report(0.0, "Starting")
            job.result = work(job.report)
        except Cancelled:
            job.cancelled = True
        except InputError as error:
            job.error = str(error)
        except Exception as error:
            logging.getLogger(__name__).error("A job failed.\n%s", without_message(error))
            job.error = (
                f"This stopped on an error in margdlm ({type(error).__name__}: {error}). Your data "
                "and earlier fits are as they were, and the server's log says where it happened."
            )
        finally:
            with self._lock:
                self._jobs.discard(job)
            job.finished.set()


class VisitorJobs:
    """One visitor's jobs by key, and what is to be done with each result."""

    def __init__(self) -> None:
        self.jobs: dict[str, Job] = {}
        self.on_done: dict[str, Callable[[Any], object]] = {}
        # Nobody is left to want the results of a visitor who has gone.
        self.cancel_all = weakref.finalize(self, _cancel, self.jobs)


def _cancel(jobs: dict[str, Job]) -> None:
    for job in list(jobs.values()):
        job.cancel()


QUEUE = JobQueue(workers=max(2, (os.cpu_count() or 1) // 2), capacity=32)
