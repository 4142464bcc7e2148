"""One question put to every patient, on several cores if there are many."""

import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, nullcontext
from functools import partial
from typing import TypeVar

import numpy as np
from joblib import Parallel, cpu_count, delayed

from margdlm.analysis.patient.clinic import Clinic, Patient
from margdlm.analysis.patient.trajectory import Trajectory
from margdlm.data.timeline import Timeline

T = TypeVar("T")

# A batch ends at this many patients or readings, which bounds its memory and the first wait.
_BATCH, _BATCH_READINGS = 50, 2000
# A process takes about as long to start as half this many patients take.
_PATIENTS_PER_PROCESS = 1500
_MOST_PROCESSES = 6
# joblib has one pool of processes, which it kills if any caller gives up.
_POOL = threading.Lock()


def in_batches(clinic: Clinic, question: Callable[[list[Patient]], T]) -> Generator[T, None, None]:
    """An answer for each batch, in the clinic's order. Close the iterator to give up."""
    first, *rest = (partial(_task, clinic, batch) for batch in _batches(clinic))
    # Here, so that the first rows do not wait for other processes to start.
    yield _answer(question, *first())
    processes = max(1, min(len(clinic.ids) // _PATIENTS_PER_PROCESS, cpu_count(), _MOST_PROCESSES))
    # With no `max_nbytes`, patients travel by pipe, and never through a temporary file.
    run = Parallel(processes, backend="loky", max_nbytes=None, return_as="generator")
    tasks = (delayed(_answer)(question, *task()) for task in rest)
    with _POOL if processes > 1 else nullcontext(), closing(run(tasks)) as results:
        yield from results


def _batches(clinic: Clinic) -> Iterator[range]:
    starts, first = clinic.design.timeline.reading_start, 0
    while first < len(clinic.ids):
        fitting = int(np.searchsorted(starts, starts[first] + _BATCH_READINGS, "right")) - 1
        end = min(first + _BATCH, max(fitting, first + 1))
        yield range(first, end)
        first = end


def _task(clinic: Clinic, batch: range) -> tuple[list[Patient], Timeline]:
    return list(map(clinic.patient_at, batch)), clinic.design.timeline.select(batch)


def _answer(
    question: Callable[[list[Patient]], T], patients: list[Patient], timeline: Timeline
) -> T:
    Trajectory.work_out_together([patient.trajectory for patient in patients], timeline)
    return question(patients)
