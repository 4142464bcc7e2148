"""A cell for each day of each stream, and spans of days laid onto the cells."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from margdlm.caching import cached_property
from margdlm.data.timeline import offsets, owners


@dataclass(frozen=True, eq=False)
class DayGrid:
    """Stream i has a cell for each day from `first[i]` to `last[i]`."""

    first: np.ndarray
    last: np.ndarray

    @cached_property
    def start(self) -> np.ndarray:
        return offsets(self.last - self.first + 1)

    def __len__(self) -> int:
        return int(self.start[-1])

    @cached_property
    def stream(self) -> np.ndarray:
        return owners(self.start)

    @cached_property
    def day(self) -> np.ndarray:
        return np.arange(len(self)) + (self.first - self.start[:-1])[self.stream]

    def cells(self, stream: np.ndarray, day: np.ndarray) -> np.ndarray:
        """The cell of each day, or -1 for a day that the stream does not have."""
        day = np.asarray(day, dtype=np.int64)
        inside = (day >= self.first[stream]) & (day <= self.last[stream])
        return np.where(inside, self.start[stream] + day - self.first[stream], -1)

    def bounds(self, spans: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Each span's first cell and its number of cells."""
        stream = spans["stream"].to_numpy(np.int64)
        first = np.fmax(spans["first"].to_numpy(float), self.first[stream]).astype(np.int64)
        last = np.fmin(spans["last"].to_numpy(float), self.last[stream]).astype(np.int64)
        counts = np.maximum(last - first + 1, 0)
        return np.where(counts > 0, self.cells(stream, first), 0), counts

    def covered(self, spans: pd.DataFrame) -> np.ndarray:
        """Whether each cell lies in some span."""
        begins, counts = self.bounds(spans)
        size = len(self) + 1
        steps = np.bincount(begins, minlength=size) - np.bincount(begins + counts, minlength=size)
        return np.cumsum(steps[:-1]) > 0
