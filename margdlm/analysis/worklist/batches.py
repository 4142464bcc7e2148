"""One question put to every patient, a batch at a time and on several cores."""

import os
import sys
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

import numpy as np
from joblib import cpu_count

from margdlm.data.timeline import Timeline, batches_of
from margdlm.model.arrays import Indices

T = TypeVar("T")

# A batch has about this many readings, which bounds its memory. Each patient counts for some.
_READINGS, _LEAST_READINGS = 2000, 14
_FIRST_PATIENTS = 50
_MOST_THREADS = 4


def in_batches(timeline: Timeline, question: Callable[[Indices], T]) -> Generator[T, None, None]:
    """An answer for each batch of positions, in order. Close the iterator to give up."""
    first, *rest = batches_of(np.maximum(timeline.reading_counts, _LEAST_READINGS), _READINGS)
    if len(first) > _FIRST_PATIENTS:
        first, rest = first[:_FIRST_PATIENTS], [first[_FIRST_PATIENTS:], *rest]
    # Alone, so that the first rows do not share the cores with later ones.
    yield question(first)
    pool = ThreadPoolExecutor(min(cpu_count(), _MOST_THREADS), "margdlm-worklist", _give_way)
    try:
        yield from pool.map(question, rest)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _give_way() -> None:
    """To the browser, which has the first rows to draw. Only Linux can lower one thread alone."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(10)
