"""One patient's filter, carried on from their last day under other doses. All on the model's scale.

A *plan* is (future day, input): for a dose, +1 taken, -1 missed, or a chance between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from margdlm.caching import cached_property
from margdlm.data.timeline import Dose, Timeline
from margdlm.model.arrays import Dynamics, Indices, Wiring
from margdlm.model.distributions import Floats
from margdlm.model.filtering import Filtered, run_filter, with_readings
from margdlm.model.packing import Course, Packed, courses_of, pack
from margdlm.model.parts import Signal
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
        packed = with_readings(
            self.system.layout, self.records, self._at([self.last_day]), self._past
        )
        return run_filter(self.system, packed, keep_end=True)

    @cached_property
    def unread(self) -> "Projector":
        """As if there had been no readings."""
        timeline = self.records.timeline
        blank = replace(timeline, values=np.full_like(timeline.values, np.nan))
        return Projector(self.system, replace(self.records, timeline=blank))

    @cached_property
    def _past(self) -> list[Course]:
        return courses_of(self.system.layout, self.records)

    def _at(self, days: Indices | list[int], clinic: bool = False) -> Occasions:
        return Occasions.of_means(self.records.timeline, days, clinic=clinic)

    def signals(self, plan: Floats) -> Floats:
        """(signal, future day) what a plan comes to for each signal."""
        timeline, signals = self.records.timeline, self.system.layout.signals
        values = np.zeros((len(signals), len(plan)))
        for row, signal in zip(values, signals, strict=True):
            if signal.input in timeline.levels:
                row[:] = plan[:, timeline.inputs.index(signal.input)]
            elif signal.input and timeline.doses[signal.input][0] != Dose.NEVER_PRESCRIBED:
                taken = (plan[:, timeline.inputs.index(signal.input)] + 1) / 2
                row[:] = signal.missed + (1 - signal.missed) * taken
        return values

    def _future(self, signals: Floats, ahead: Indices | list[int], clinic: bool = False) -> Packed:
        courses = []
        for values, past, signal in zip(
            signals, self._past, self.system.layout.signals, strict=True
        ):
            doublings = self._last_doublings(signal, len(values))
            first_day = None if past.first_day is None else 0
            courses.append(
                Course(values, np.zeros((0, 1), np.int8), doublings, np.zeros((1, 1)), first_day)
            )
        at = self._at(self.last_day + np.asarray(ahead), clinic)
        return pack(self.system.layout, courses, self.records.x, at, after=self.last_day)

    def _last_doublings(self, signal: Signal, days: int) -> Floats | None:
        """The last amount prescribed goes on."""
        amounts = self.records.timeline.amounts.get(signal.amount_of or "")
        if not signal.slope or amounts is None:
            return None
        known = amounts[amounts > 0]
        return np.full(days, np.log2(known[-1] / signal.usual_amount) if len(known) else 0.0)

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
            return self._change(packed, dynamics=at_once)
        return run_filter(
            self.system,
            packed,
            resumed=self.now.end,
            wiring=_stateless(self.system),
            dynamics=at_once,
        )

    def change(self, signals: Floats, ahead: Indices | list[int]) -> Filtered:
        """What a difference in the future's signals adds to the means."""
        return self._change(self._future(signals, ahead))

    def shortfall(self) -> Filtered:
        """What each past day's mean owes to the doses that were due and missed."""
        at = Occasions.of_every_day(self.records.timeline)
        return shortfall(self.system, self.records, at, self.now.end)

    def clinic_gap(self) -> Filtered:
        """The last day's mean in the clinic, less that at home."""
        nothing = np.zeros((len(self._past), 0))
        clinic, home = (self._future(nothing, [0], place) for place in (True, False))
        return self._change(home, fixed=clinic.rows.fixed - home.rows.fixed)

    def _change(
        self, packed: Packed, fixed: Floats | None = None, dynamics: Dynamics | None = None
    ) -> Filtered:
        """The model is linear, so with all else at zero the filter gives a difference's moments."""
        rows = packed.rows._replace(fixed=0 * packed.rows.fixed if fixed is None else fixed)
        mean, variance, memory = self.now.end
        return run_filter(
            self.system,
            packed._replace(rows=rows),
            resumed=(mean, variance, 0 * memory),
            wiring=_stateless(self.system),
            dynamics=dynamics,
        )


def final_changes(projectors: Sequence[Projector], signals: Sequence[Floats]) -> Filtered:
    """`Projector.change` on the last of equally many future days, for many patients in one run."""
    system, count, days = projectors[0].system, len(projectors), signals[0].shape[1] + 1
    layout, courses = system.layout, []
    # Each patient's course opens with their last day, on which nothing differs.
    values = np.pad(np.array(signals), ((0, 0), (0, 0), (1, 0)))
    for number, response in enumerate(layout.responses):
        each = [ahead._last_doublings(response.signal, days) for ahead in projectors]
        known = [doublings for doublings in each if doublings is not None]
        courses.append(
            Course(
                values[:, number].ravel(),
                np.zeros((0, 1), np.int8),
                np.concatenate(known) if known else None,
                np.zeros((count, 1)),
                1 if response.speed and response.signal.first_day is not None else None,
            )
        )
    timeline = Timeline.planned(layout.outcomes, {}, days * np.arange(count + 1))
    at = Occasions.of_means(timeline, np.full(count, days - 1), np.arange(count))
    packed = pack(layout, courses, np.concatenate([ahead.records.x for ahead in projectors]), at)
    packed = packed._replace(rows=packed.rows._replace(fixed=0 * packed.rows.fixed))
    mean, variance, memory = map(np.concatenate, zip(*(p.now.end for p in projectors), strict=True))
    return run_filter(
        system, packed, resumed=(mean, variance, 0 * memory), wiring=_stateless(system)
    )


def shortfall(
    system: System,
    records: Records,
    at: Occasions,
    end: tuple[Floats, Floats, Floats],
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
    packed = pack(layout, courses, records.x, at)
    packed = packed._replace(rows=packed.rows._replace(fixed=0 * packed.rows.fixed))
    resumed = end[0], end[1], 0 * end[2]
    return run_filter(system, packed, imputation, resumed=resumed, wiring=_stateless(system))


def _stateless(system: System) -> Wiring:
    return system.wiring._replace(state_in_mean=np.zeros_like(system.wiring.state_in_mean))
