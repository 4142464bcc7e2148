"""One question put to every patient, a batch at a time and on several cores."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from joblib import cpu_count

from margdlm.data.timeline import Timeline

T = TypeVar("T")

# A batch ends at this many patients or readings, which bounds its memory. The first is smaller.
_BATCH, _FIRST_BATCH, _BATCH_READINGS = 250, 50, 2000
_MOST_THREADS = 4


def in_batches(timeline: Timeline, question: Callable[[range], T]) -> Generator[T, None, None]:
    """An answer for each batch of positions, in order. Close the iterator to give up."""
    first, *rest = _batches(timeline)
    # Alone, so that the first rows do not share the cores with later ones.
    yield question(first)
    pool = ThreadPoolExecutor(min(cpu_count(), _MOST_THREADS), "margdlm-worklist")
    try:
        yield from pool.map(question, rest)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _batches(timeline: Timeline) -> Iterator[range]:
    starts, first = timeline.reading_start, 0
    while first < len(timeline):
        fitting = int(np.searchsorted(starts, starts[first] + _BATCH_READINGS, "right")) - 1
        end = min(first + _BATCH, max(fitting, first + 1), len(timeline) if first else _FIRST_BATCH)
        yield range(first, end)
        first = end
