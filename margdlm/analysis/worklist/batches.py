"""One question put to every patient, on several cores if there are many."""

import threading
from collections.abc import Callable
from contextlib import closing, nullcontext
from typing import TypeVar

from joblib import Parallel, cpu_count, delayed

from margdlm.analysis.patient.clinic import Clinic, Patient
from margdlm.progress import Progress

T = TypeVar("T")

_BATCH = 125
# A process takes about as long to start as half this many patients take.
_PATIENTS_PER_PROCESS = 750
_MOST_PROCESSES = 6
# joblib has one pool of processes, which it kills if any caller gives up.
_POOL = threading.Lock()


def each_patient(clinic: Clinic, question: Callable[[Patient], T], progress: Progress) -> list[T]:
    """In the clinic's order. Threads would not help: a patient is hundreds of small array steps."""
    count = len(clinic.ids)
    processes = max(1, min(count // _PATIENTS_PER_PROCESS, cpu_count(), _MOST_PROCESSES))
    batches = (range(first, min(first + _BATCH, count)) for first in range(0, count, _BATCH))
    tasks = (delayed(_answers)(question, list(map(clinic.patient_at, b))) for b in batches)
    # With no `max_nbytes`, patients travel by pipe, and never through a temporary file.
    run = Parallel(processes, backend="loky", max_nbytes=None, return_as="generator")
    answers: list[T] = []
    progress(0, "Going through the patients")
    with _POOL if processes > 1 else nullcontext(), closing(run(tasks)) as results:
        for result in results:
            answers += result
            progress(len(answers) / count, "Going through the patients")
    return answers


def _answers(question: Callable[[Patient], T], patients: list[Patient]) -> list[T]:
    # A patient keeps what was worked out for them, so each is let go as soon as they are done.
    return [question(patients.pop(0)) for _ in range(len(patients))]
