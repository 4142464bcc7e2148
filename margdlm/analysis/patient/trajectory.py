"""A patient's mean outcomes: the envelope of the past, and forecasts under plans.

Given one draw of the parameters and of the unknown days, everything here is Gaussian, and its
moments are exact. Results mix those Gaussians over draws. The patient's readings inform their own
states and own effects, but not the draws, so the patient need not have been in the fit.

A *plan* is a (future day, input) array: see `plans.plan_inputs`. Levels are on the scale of home
readings where the model tells the settings apart.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from margdlm.analysis import own_scale
from margdlm.analysis.patient.agreement import Agreement, agreements, judged_draws
from margdlm.analysis.patient.mixture import Envelope, JointMixture, Mixture
from margdlm.caching import cached_property
from margdlm.data.timeline import Dose, Timeline
from margdlm.model.components.measurement import WildReadings
from margdlm.model.distributions import Floats
from margdlm.model.filtering import Filtered, run_filter, with_readings
from margdlm.model.imputation import impute
from margdlm.model.projection import Projector
from margdlm.model.records import Occasions, Records
from margdlm.model.system import System
from margdlm.model.wild_readings import left_out, reading_errors, weighed
from margdlm.streams import Purpose, stream

# Enough to keep Monte Carlo error near a twentieth of the spread between draws.
DRAWS = 1000


class Trajectory:
    """One patient under one set of draws. Each part is computed when first asked for.

    Args:
        system: Each draw meets its own imputation of the unknown days, so repeat a single draw of
            known values if there are any. Share one among patients.
        timeline: Of this patient alone.
        x: (term,) the patient's covariates, the intercept first.
    """

    def __init__(self, system: System, timeline: Timeline, x: Floats, seed: int = 0) -> None:
        self.system, self.timeline, self._layout = system, timeline, system.layout
        self._given = filled_in(system, timeline, x[None], seed)

    @cached_property
    def _records(self) -> Records:
        return weighed(self.system, self._given)

    @cached_property
    def _ahead(self) -> Projector:
        return Projector(self.system, self._records)

    def _levels(self, found: Filtered) -> Mixture:
        return own_scale.levels(self._layout, marginals(found))

    def _joint(self, found: Filtered) -> JointMixture:
        return own_scale.joint_levels(
            self._layout, JointMixture(found.mean[-1], found.covariance[-1])
        )

    def _changes(self, found: Filtered, reached: Callable[[], Mixture]) -> Mixture:
        if not self._layout.logged:
            return marginals(found)
        return own_scale.changes(self._layout, marginals(found), reached())

    @cached_property
    def _smoothed(self) -> Mixture:
        packed = with_readings(self._layout, self._records, Occasions.of_every_day(self.timeline))
        return marginals(run_filter(self.system, packed, smooth=True))

    @cached_property
    def past(self) -> Mixture:
        """(day, outcome) from day 1 to the last day, given every reading."""
        return own_scale.levels(self._layout, self._smoothed)

    @cached_property
    def envelope(self) -> Envelope:
        return self.past.envelope()

    @cached_property
    def today(self) -> JointMixture:
        """The last day."""
        return self._joint(self._ahead.now)

    @cached_property
    def baseline(self) -> Mixture:
        """(outcome,) the lasting level with the inputs at rest: see `Layout.at_rest`."""
        return self._levels(self._ahead.settled(np.zeros((len(self._layout.signals), 1))))[0]

    @cached_property
    def gap(self) -> Mixture | None:
        """(outcome,) this patient's mean in the clinic less that at home, if the model has both."""
        if len(self._layout.errors) == 1:
            return None
        nothing = np.zeros((len(self._layout.signals), 0))
        return self._changes(
            self._ahead.clinic_gap(), lambda: marginals(self._ahead.onward(nothing, [0], True))
        )[0]

    @cached_property
    def reading_envelope(self) -> Envelope:
        """The past's wider range, that of a single reading."""
        return self.with_reading_error(self.past).envelope()

    def with_reading_error(self, means: Mixture, clinic: bool = False) -> Mixture:
        """From (..., outcome) means to new readings, with their day's deviation and their error."""
        day, error = (each.diagonal().T for each in self.system.scatter(clinic))
        if wild := self._layout.find(WildReadings):
            every = round(1 / wild.share)
            error = error * np.where(
                np.arange(self.system.draws) % every == every // 2, wild.times**2, 1
            )
        if not self._layout.logged:
            return Mixture(means.means, means.variances + day + error)
        return own_scale.with_noise(self._layout, means, day + error)

    def forecast(self, plan: Floats) -> Mixture:
        """(future day, outcome), from the day after the last."""
        return self.onward(plan)[1:]

    def onward(self, plan: Floats, clinic: bool = False) -> Mixture:
        """The last day, and then the forecast."""
        ahead = np.arange(len(plan) + 1)
        return self._levels(self._ahead.onward(self._ahead.signals(plan), ahead, clinic))

    def at_horizon(self, plan: Floats, clinic: bool = False) -> JointMixture:
        """The plan's last day, which is today for a plan of no days."""
        return self._joint(self._ahead.onward(self._ahead.signals(plan), [len(plan)], clinic))

    def difference(self, plan: Floats, other: Floats) -> Mixture:
        """(future day, outcome) `plan` less `other`, draw by draw, so what they share cancels."""
        return self._difference(plan, other, np.arange(len(plan) + 1))[1:]

    def difference_at_horizon(self, plan: Floats, other: Floats) -> Mixture:
        """(outcome,) the last day of `difference`, without the cost of the days before it."""
        return self._difference(plan, other, np.array([len(plan)]))[0]

    def _difference(self, plan: Floats, other: Floats, ahead: np.ndarray) -> Mixture:
        own = self._ahead.signals(plan)
        found = self._ahead.change(own - self._ahead.signals(other), ahead)
        return self._changes(found, lambda: marginals(self._ahead.onward(own, ahead)))

    def leads(self, plan: Floats, other: Floats, ahead: np.ndarray) -> Floats:
        """(day ahead, outcome, draw) the mean of `plan` less `other`, on the model's scale.

        Unlike those of a logged outcome's `difference`, these can be compared draw by draw.
        """
        signals = self._ahead.signals
        return self._ahead.change(signals(plan) - signals(other), ahead).mean

    def final_lead(self, inputs: Floats, others: Floats) -> Floats:
        """(outcome, draw) what `leads` approach if these (input,) values hold for ever."""
        own, theirs = (self._ahead.signals(each[None]) for each in (inputs, others))
        return np.asarray(self._ahead.settled(own - theirs, change=True).mean[0])

    def long_run(self, inputs: Floats) -> Mixture:
        """(outcome,) the level approached if these (input,) values held for ever.

        Its tails can be too heavy to have a mean: summarise it by quantiles.
        """
        return self._levels(self._ahead.settled(self._ahead.signals(inputs[None])))[0]

    def full_effect(self, name: str) -> Mixture:
        """(outcome,) this patient's mean if a medication is always rather than never taken."""
        return self._full_effect(name, self._ahead)

    def _full_effect(self, name: str, ahead: Projector) -> Mixture:
        always = np.where(np.array(self.timeline.inputs) == name, 1.0, -1.0)[None]
        taken = ahead.signals(always)
        found = ahead.settled(taken - ahead.signals(-np.ones_like(always)), change=True)
        return self._changes(found, lambda: marginals(ahead.settled(taken)))[0]

    def own_share_of_effect(self, name: str) -> Floats:
        """(outcome,) the share of that effect's variance that the patient's readings remove."""
        before, after = (
            self._full_effect(name, a).sd ** 2 for a in (self._ahead.unread, self._ahead)
        )
        return np.asarray(np.clip(1 - after / np.maximum(before, 1e-200), 0, 1) * (before > 0))

    @cached_property
    def cost_of_missed_doses(self) -> Mixture:
        """(day, outcome) the past less the past had every dose been taken. Pauses stay pauses."""
        return self._changes(self._ahead.shortfall(), lambda: self._smoothed)

    @cached_property
    def without_readings(self) -> Mixture:
        """(outcome,) the last day, as the cohort alone predicts it from covariates and doses."""
        return self._levels(self._ahead.unread.now)[0]

    @property
    def own_share(self) -> Floats:
        """(outcome,) the share of the last day's variance that the patient's readings remove."""
        before, after = (
            marginals(ahead.now).variances[0].mean(axis=-1)
            for ahead in (self._ahead.unread, self._ahead)
        )
        return np.asarray(np.clip((before - after) / np.maximum(before, 1e-200), 0, 1))

    @property
    def reading_weights(self) -> Floats:
        """(reading,) 1 for an ordinary reading, and less for one that looks wild."""
        return 1 / self._records.spreads

    @cached_property
    def reading_chances(self) -> Floats:
        """(reading, outcome) the chance of an ordinary value this far out, given the others."""
        judged, timeline = judged_draws(self.system), self.timeline
        system = self.system.take(judged)
        packed = with_readings(self._layout, self._records)
        found = run_filter(system, packed, judged, smooth=True)
        error = np.moveaxis(reading_errors(system, Occasions.of_readings(timeline)), 3, 1)
        residual, unsure = left_out(
            self._layout.modelled(timeline.values)[:, None] - found.mean.swapaxes(1, 2),
            np.moveaxis(found.covariance, 3, 1),
            error * self._records.spreads[:, None, None, None],
        )
        spread = np.sqrt(np.abs(np.diagonal(unsure + error, axis1=2, axis2=3)))
        below = ndtr(residual / spread).mean(axis=1)
        return np.asarray(2 * np.minimum(below, 1 - below))

    @cached_property
    def agreement(self) -> Agreement:
        readings = with_readings(self._layout, self._records)
        return agreements(self.system, self.timeline, readings)[0]


def filled_in(system: System, timeline: Timeline, x: Floats, seed: int = 0) -> Records:
    """With unknown days imputed for each draw, and for each patient as if they were alone."""
    unknown = sum(timeline.count_days(name, Dose.UNKNOWN) for name in timeline.doses)
    each = [
        impute(timeline.select([at]), system.layout, stream(seed, Purpose.PATIENT), system.draws)
        for at in np.flatnonzero(unknown).tolist()
    ]
    names = timeline.doses if each else ()
    return Records(timeline, x, {n: np.concatenate([one[n] for one in each]) for n in names})


def marginals(found: Filtered) -> Mixture:
    return JointMixture(found.mean, found.covariance).marginals
