"""What `Trajectory` says of a patient's last day, for many patients in one run of the filter."""

import numpy as np

from margdlm.analysis import own_scale
from margdlm.analysis.patient.agreement import Agreement, agreements
from margdlm.analysis.patient.mixture import JointMixture
from margdlm.analysis.patient.trajectory import filled_in, marginals
from margdlm.data.timeline import Timeline
from margdlm.model.distributions import Floats
from margdlm.model.filtering import run_filter, with_readings
from margdlm.model.packing import courses_of
from margdlm.model.projection import at_horizons, signals_of
from margdlm.model.records import Occasions
from margdlm.model.system import System
from margdlm.model.wild_readings import weighed


class LastDays:
    """`x` is (patient, term), and a plan is (patient, future day, input)."""

    def __init__(self, system: System, timeline: Timeline, x: Floats) -> None:
        self._system, self._layout, self._timeline = system, system.layout, timeline
        self._records = weighed(system, filled_in(system, timeline, x))
        self._courses = courses_of(self._layout, self._records)
        last = Occasions.of_means(timeline, timeline.day_counts - 1, np.arange(len(timeline)))
        packed = with_readings(self._layout, self._records, last, self._courses)
        # Unless in logs, a mean difference needs only the means of the patients' own effects.
        logged = bool(self._layout.logged)
        needed = logged or len(system.wiring.own) > 0
        self._now = run_filter(system, packed, keep_end=needed, only_means=not logged)

    def agreements(self) -> list[Agreement]:
        readings = with_readings(self._layout, self._records, courses=self._courses)
        return agreements(self._system, self._timeline, readings)

    def levels(self) -> JointMixture:
        return own_scale.joint_levels(
            self._layout, JointMixture(self._now.mean, self._now.covariance)
        )

    def mean_differences(self, plan: Floats, other: Floats) -> Floats:
        """(patient, outcome) `plan` less `other`, on their last day."""
        own, theirs = (signals_of(self._layout, self._timeline, each) for each in (plan, other))
        start = self._system, self._records, self._now.end
        change = at_horizons(*start, own - theirs, change=True)
        if not self._layout.logged:
            return np.asarray(change.mean.mean(axis=-1))
        reached = at_horizons(*start, own)
        return own_scale.changes(self._layout, marginals(change), marginals(reached)).mean
