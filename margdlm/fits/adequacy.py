"""Cheap checks of whether a model suits the data.

Under a true model each reading's surprise, given those before it, is an independent unit normal.
So its correlation with anything known beforehand is a score test of a term that the model lacks.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from margdlm.data.timeline import Dose, Place, owners
from margdlm.model.arrays import WIDTH
from margdlm.model.distributions import Floats
from margdlm.model.filtering import run_filter, with_readings
from margdlm.model.parts import Response
from margdlm.model.records import Records
from margdlm.model.simulate import responses
from margdlm.model.system import System
from margdlm.streams import Purpose, stream

# In standard errors. With some forty tests, a true model fails one fit in four thousand.
_CLEAR = 4.5
# Each window is of the earlier readings, counted back, whose surprises are averaged.
_LAGS = ((1, 1), (2, 2), (3, 5), (6, 15), (16, 50))
_HALF_LIVES = (0.5, 2, 8)
_PERIODS = 8
_CURVE_CHANCE, _CURVE_SIZE = 1e-4, 0.15
_LEAST_IN_CELL = 5


@dataclass(frozen=True, eq=False)
class Surprises:
    """Attributes:
    z: (reading, outcome) standardised, averaged over some draws, and 0 where not measured.
    on_board: For each input, (day,) the response to its recorded days.
    """

    system: System
    records: Records
    z: Floats
    on_board: dict[str, Floats]

    @classmethod
    def of(cls, system: System, records: Records) -> "Surprises":
        typical, layout = system.typical, system.layout
        records = _shuffled_within_days(records)
        # Where a half-life is vague, the mean of the parameters fits worse than any draw of them.
        some, z = system.take(np.arange(WIDTH) * system.draws // WIDTH), []
        for patients in records.batches():
            packed = with_readings(layout, records.select(patients))
            found = run_filter(some, packed, innovations=True, may_interpret=False)
            z.append((found.innovation * np.sqrt(found.precision)).mean(axis=-1))
        daily = responses(typical, records, afresh=True)[0][0]
        on_board = {
            column.values.signal.input: daily[:, typical.wiring.source[c, 0]]
            for c, column in enumerate(layout.columns)
            if isinstance(column.values, Response) and column.values.signal.input
        }
        return cls(typical, records, np.concatenate(z), on_board)

    @property
    def _read_at(self) -> np.ndarray:
        timeline = self.records.timeline
        return timeline.day_start[owners(timeline.reading_start)] + timeline.reading_day

    def _is_clear(self, against: Floats) -> bool:
        """Whether the surprises go with any column of this (reading, test)."""
        for z, values in zip(self.z.T, self.records.timeline.values.T, strict=True):
            measured = ~np.isnan(values)
            u = against[measured] - against[measured].mean(axis=0)
            # The larger of two standard errors, so that neither heavy tails nor few terms mislead.
            variance = np.maximum((u**2).sum(axis=0), z[measured] ** 2 @ u**2)
            if (np.abs(z[measured] @ u) > _CLEAR * np.sqrt(variance) + 1e-6).any():
                return True
        return False

    @property
    def follow_earlier_ones(self) -> bool:
        timeline = self.records.timeline
        first = timeline.reading_start[owners(timeline.reading_start)]
        place = np.arange(len(self.z))
        totals = np.insert(np.cumsum(self.z, axis=0), 0, 0, axis=0)
        windows = [
            totals[np.maximum(place - near + 1, first)] - totals[np.maximum(place - far, first)]
            for near, far in _LAGS
        ]
        return self._is_clear(np.hstack(windows))

    @property
    def follow_the_doses(self) -> bool:
        timeline, tests = self.records.timeline, []
        reader = owners(timeline.reading_start)
        for doses in timeline.doses.values():
            without = pd.Series(np.r_[0.0, np.isin(doses, (Dose.MISSED, Dose.PAUSED))])
            for keep in 0.5 ** (1 / np.array(_HALF_LIVES)):
                felt = without.ewm(alpha=1 - keep, adjust=False).mean().to_numpy()
                # Less what is carried over from the patient before.
                carried = felt[timeline.day_start[reader]]
                tests.append(felt[self._read_at + 1] - carried * keep ** (timeline.reading_day + 1))
        if not tests:
            return False
        # A surprise is given the patient's level so far, so only a change in doses shows in it.
        seen = pd.DataFrame(np.column_stack(tests))
        count = np.arange(len(reader)) - timeline.reading_start[reader] + 1
        change = seen - seen.groupby(reader).cumsum() / count[:, None]
        return self._is_clear(np.hstack([seen, change]))

    @property
    def follow_time_or_setting(self) -> bool:
        timeline = self.records.timeline
        day = np.minimum(timeline.reading_day, np.quantile(timeline.reading_day, 0.95))
        return self._is_clear(np.column_stack([day, timeline.reading_place == Place.CLINIC]))

    def miss_the_curve(self, name: str) -> bool:
        """Whether the much or the little treated stray, over time, from the model's mean."""
        timeline = self.records.timeline
        exposure = (
            np.add.reduceat(self.on_board[name], timeline.day_start[:-1]) / timeline.day_counts
        )
        treated = exposure > (exposure.min() + exposure.max()) / 2
        cuts = np.unique(np.quantile(timeline.reading_day, np.arange(1, _PERIODS) / _PERIODS))
        days = np.unique(timeline.reading_day)
        period = np.searchsorted(days if len(days) <= 2 * _PERIODS else cuts, timeline.reading_day)
        cell = 2 * period + treated[owners(timeline.reading_start)]
        for z, values in zip(self.z.T, timeline.values.T, strict=True):
            measured = ~np.isnan(values)
            cells = pd.Series(z[measured]).groupby(cell[measured]).agg(["mean", "size"])
            cells = cells[cells["size"] >= _LEAST_IN_CELL]
            misfit = float((cells["mean"] ** 2 * cells["size"]).sum())
            large = (misfit - len(cells)) > _CURVE_SIZE**2 * cells["size"].sum()
            if len(cells) and large and chdtrc(len(cells), misfit) < _CURVE_CHANCE:
                return True
        return False

    def contrast(self, name: str) -> Floats:
        """(outcome,) the most precision on an effect that same-day comparisons can give."""
        timeline, h = self.records.timeline, self.on_board[name]
        day = np.arange(len(h)) - timeline.day_start[owners(timeline.day_start)]
        usual = np.bincount(day, h) / np.bincount(day)
        apart = (h[self._read_at] - usual[timeline.reading_day]) ** 2
        states = self.system.dynamics.state_start[..., 0].diagonal()
        variance = self.system.dynamics.error[0, ..., 0].diagonal()
        variance = variance + states.reshape(-1, len(variance)).sum(axis=0)
        return np.asarray(apart @ ~np.isnan(timeline.values) / variance)


def _shuffled_within_days(records: Records) -> Records:
    """A day's readings come sorted by value, which would make each a surprise in one direction."""
    timeline = records.timeline
    luck = stream(0, Purpose.SUBSET).random(len(timeline.values))
    order = np.lexsort((luck, timeline.reading_day, owners(timeline.reading_start)))
    shuffled = replace(
        timeline,
        values=timeline.values[order],
        reading_place=timeline.reading_place[order],
        reading_time=timeline.reading_time[order],
    )
    return replace(records, timeline=shuffled, spread=records.spreads[order])
