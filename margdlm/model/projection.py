"""One patient's filter, carried on from their last day under other doses. All on the model's scale.

A *plan* is (future day, input): for a dose, +1 taken, -1 missed, or a chance between them.
"""

from dataclasses import dataclass, replace

import numpy as np

from margdlm.caching import cached_property
from margdlm.data.timeline import Dose, Timeline
from margdlm.model.arrays import Dynamics, Indices, Wiring
from margdlm.model.distributions import Floats
from margdlm.model.filtering import End, Filtered, run_filter, with_readings
from margdlm.model.layout import Layout
from margdlm.model.packing import Course, Packed, courses_of, fixed_columns, pack
from margdlm.model.records import Occasions, Records
from margdlm.model.system import System


@dataclass(frozen=True, eq=False)
class Projector:
    system: System
    records: Records

    @property
    def last_day(self) -> int:
        return int(self.records.timeline.day_start[-1]) - 1

    @cached_property
    def now(self) -> Filtered:
        """Its one answer is the last day's mean."""
        packed = with_readings(self.system.layout, self.records, self._at([self.last_day]))
        return run_filter(self.system, packed, keep_end=True)

    @cached_property
    def unread(self) -> "Projector":
        """As if there had been no readings."""
        timeline = self.records.timeline
        blank = replace(timeline, values=np.full_like(timeline.values, np.nan))
        return Projector(self.system, replace(self.records, timeline=blank))

    def _at(self, days: Indices | list[int], clinic: bool = False) -> Occasions:
        return Occasions.of_means(self.records.timeline, days, clinic=clinic)

    def signals(self, plan: Floats) -> Floats:
        """(signal, future day) what a plan comes to for each signal."""
        return signals_of(self.system.layout, self.records.timeline, plan[None])[:, 0]

    def _future(self, signals: Floats, ahead: Indices | list[int], clinic: bool = False) -> Packed:
        courses = _planned(self.system.layout, self.records.timeline, signals[:, None], 0)
        at = self._at(self.last_day + np.asarray(ahead), clinic)
        return pack(self.system.layout, courses, self.records.x, at, after=self.last_day)

    def onward(self, signals: Floats, ahead: Indices | list[int], clinic: bool = False) -> Filtered:
        """The means this many days after the last, under these signals."""
        return run_filter(self.system, self._future(signals, ahead, clinic), resumed=self.now.end)

    def settled(self, signals: Floats, change: bool = False) -> Filtered:
        """The level approached if these (signal, 1) held for ever or, with `change`, their part."""
        dynamics = self.system.dynamics
        at_once = dynamics._replace(
            gain=dynamics.gain / np.maximum(1 - dynamics.keep, 1e-12),
            keep=0 * dynamics.keep,
            first_keep=0 * dynamics.keep,
        )
        packed = self._future(signals, [1])
        if change:
            return _change(self.system, packed, self.now.end, dynamics=at_once)
        return run_filter(
            self.system,
            packed,
            resumed=self.now.end,
            wiring=_stateless(self.system),
            dynamics=at_once,
        )

    def change(self, signals: Floats, ahead: Indices | list[int]) -> Filtered:
        """What a difference in the future's signals adds to the means."""
        return _change(self.system, self._future(signals, ahead), self.now.end)

    def shortfall(self) -> Filtered:
        """What each past day's mean owes to the doses that were due and missed."""
        at = Occasions.of_every_day(self.records.timeline)
        return shortfall(self.system, self.records, at, self.now.end)

    def clinic_gap(self) -> Filtered:
        """The last day's mean in the clinic, less that at home."""
        nothing = np.zeros((len(self.system.layout.signals), 0))
        clinic, home = (self._future(nothing, [0], place) for place in (True, False))
        return _change(self.system, home, self.now.end, clinic.rows.fixed - home.rows.fixed)


def signals_of(layout: Layout, timeline: Timeline, plans: Floats) -> Floats:
    """(signal, patient, future day) from a plan for each patient."""
    values = np.zeros((len(layout.signals), *plans.shape[:2]))
    for rows, signal in zip(values, layout.signals, strict=True):
        if signal.input in timeline.levels:
            rows[:] = plans[..., timeline.inputs.index(signal.input)]
        elif signal.input:
            taken = (plans[..., timeline.inputs.index(signal.input)] + 1) / 2
            rows[:] = signal.missed + (1 - signal.missed) * taken
            rows[~timeline.ever_prescribed(signal.input)] = 0
    return values


def _planned(layout: Layout, timeline: Timeline, signals: Floats, first_day: int) -> list[Course]:
    """Of (signal, patient, day) signals. The last amount prescribed goes on."""
    courses = []
    for values, response in zip(signals, layout.responses, strict=True):
        signal, doublings = response.signal, None
        if signal.slope and (amounts := timeline.amounts.get(signal.amount_of or "")) is not None:
            known = np.where(amounts > 0, np.arange(len(amounts)), -1)
            last = np.maximum.reduceat(known, timeline.day_start[:-1])
            ratio = np.where(last >= 0, amounts[last] / signal.usual_amount, 1)
            doublings = np.repeat(np.log2(ratio), values.shape[1])
        first = first_day if response.speed and signal.first_day is not None else None
        nothing = np.zeros((0, 1), np.int8)
        courses.append(
            Course(values.ravel(), nothing, doublings, np.zeros((len(values), 1)), first)
        )
    return courses


def at_horizons(
    system: System, records: Records, end: End, signals: Floats, change: bool = False
) -> Filtered:
    """`Projector.onward`, or its `change`, on the last future day of many patients in one run."""
    layout, timeline, (_, count, ahead) = system.layout, records.timeline, signals.shape
    # Each patient's course opens with their last day, which the filter has already taken in.
    courses = _planned(layout, timeline, np.pad(signals, ((0, 0), (0, 0), (1, 0))), 1)
    future = Timeline.planned(layout.outcomes, {}, (ahead + 1) * np.arange(count + 1))
    each = np.arange(count)
    packed = pack(layout, courses, records.x, Occasions.of_means(future, 0 * each + ahead, each))
    if change:
        return _change(system, packed, end)
    fixed = fixed_columns(
        layout, Occasions.of_means(timeline, timeline.day_counts - 1 + ahead, each)
    )
    return run_filter(system, packed._replace(rows=packed.rows._replace(fixed=fixed)), resumed=end)


def shortfall(
    system: System,
    records: Records,
    at: Occasions,
    end: End,
    imputation: Indices | None = None,
) -> Filtered:
    """What the means `at` past days owe to missed doses. `end` is that of the patients' filter."""
    timeline, layout, courses = records.timeline, system.layout, []
    for course, signal in zip(courses_of(layout, records), layout.signals, strict=True):
        due = np.zeros(len(course.value), bool)
        if signal.input and signal.input in timeline.doses:
            due = timeline.doses[signal.input] <= Dose.UNKNOWN
        value, imputed = np.where(due, course.value - 1, 0), course.imputed - np.int8(1)
        courses.append(course._replace(value=value, imputed=imputed))
    return _change(system, pack(layout, courses, records.x, at), end, imputation=imputation)


def _change(
    system: System,
    packed: Packed,
    end: End,
    fixed: Floats | None = None,
    dynamics: Dynamics | None = None,
    imputation: Indices | None = None,
) -> Filtered:
    """The model is linear, so with all else at zero the filter gives a difference's moments."""
    rows = packed.rows._replace(fixed=0 * packed.rows.fixed if fixed is None else fixed)
    return run_filter(
        system,
        packed._replace(rows=rows),
        imputation,
        resumed=(end[0], end[1], 0 * end[2]),
        wiring=_stateless(system),
        dynamics=dynamics,
    )


def _stateless(system: System) -> Wiring:
    return system.wiring._replace(state_in_mean=np.zeros_like(system.wiring.state_in_mean))
