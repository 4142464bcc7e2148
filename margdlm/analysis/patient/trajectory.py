"""A patient's mean outcomes: the envelope of the past, and forecasts under plans.

Given one draw of the parameters and of the unknown days, everything here is Gaussian, and its
moments are exact. Results mix those Gaussians over draws. The patient's readings inform their own
states and own effects, but not the draws, so the patient need not have been in the fit.

A *plan* is a (future day, input) array: see `plans.plan_inputs`. Levels are on the scale of home
readings where the model tells the settings apart.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, ndtr

from margdlm.analysis import own_scale
from margdlm.analysis.patient.mixture import Envelope, JointMixture, Mixture
from margdlm.caching import cached_property
from margdlm.data.timeline import Dose, Timeline
from margdlm.model.components.measurement import WildReadings
from margdlm.model.distributions import Floats
from margdlm.model.filtering import Filtered, run_filter, with_readings
from margdlm.model.imputation import impute
from margdlm.model.packing import Packed, courses_of
from margdlm.model.projection import Projector, final_changes
from margdlm.model.records import Occasions, Records
from margdlm.model.system import System
from margdlm.model.wild_readings import left_out, reading_errors, weighed
from margdlm.streams import Purpose, stream

# Enough to keep Monte Carlo error near a twentieth of the spread between draws.
DRAWS = 1000
# Whether readings fit is judged on one draw in this many, which is ample for a yes or no.
_JUDGED = 16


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
        self._given = Records(timeline, x[None])
        if any((doses == Dose.UNKNOWN).any() for doses in timeline.doses.values()):
            rng = stream(seed, Purpose.PATIENT)
            imputations = dict(impute(timeline, system.layout, rng, system.draws))
            self._given = Records(timeline, x[None], imputations)

    @cached_property
    def _records(self) -> Records:
        return weighed(self.system, self._given)

    @cached_property
    def _ahead(self) -> Projector:
        return Projector(self.system, self._records)

    @staticmethod
    def work_out_together(each: Sequence["Trajectory"], timeline: Timeline) -> None:
        """Fill in each one's last day and checks, as one run each of the filter for all.

        `timeline` is of them all, in order. One patient's run is mostly the cost of setting it up.
        """
        system, given = each[0].system, [one._given for one in each]
        imputed = [records for records in given if records.imputations]
        imputations = {
            name: np.concatenate([records.imputed(name) for records in imputed])
            for name in timeline.doses
            if imputed
        }
        x = np.concatenate([records.x for records in given])
        records = weighed(system, Records(timeline, x, imputations))
        courses, spreads = courses_of(system.layout, records), records.spreads
        last = Occasions.of_means(timeline, timeline.day_counts - 1, np.arange(len(each)))
        now = run_filter(
            system, with_readings(system.layout, records, last, courses), keep_end=True
        )
        white = each[0]._whitened(with_readings(system.layout, records, courses=courses))
        for at, one in enumerate(each):
            own, read = slice(at, at + 1), slice(*timeline.reading_start[at : at + 2])
            vars(one).update(
                _records=replace(one._given, spread=spreads[read]), _gram=_gram(white[read])
            )
            end = now.end[0][own], now.end[1][own], now.end[2][own]
            vars(one._ahead)["now"] = replace(
                now, mean=now.mean[own], covariance=now.covariance[own], end=end
            )

    @staticmethod
    def mean_differences(
        each: Sequence["Trajectory"], plans: Sequence[tuple[Floats, Floats]]
    ) -> Floats:
        """(patient, outcome) the mean of each one's `difference_at_horizon`."""
        pairs = list(zip(each, plans, strict=True))
        if each[0]._layout.logged:
            return np.array([one.difference_at_horizon(*plan).mean for one, plan in pairs])
        signals = [one._ahead.signals(a) - one._ahead.signals(b) for one, (a, b) in pairs]
        return np.asarray(final_changes([one._ahead for one in each], signals).mean.mean(axis=-1))

    def _levels(self, found: Filtered) -> Mixture:
        return own_scale.levels(self._layout, _marginals(found))

    def _joint(self, found: Filtered) -> JointMixture:
        return own_scale.joint_levels(
            self._layout, JointMixture(found.mean[-1], found.covariance[-1])
        )

    def _changes(self, found: Filtered, reached: Callable[[], Mixture]) -> Mixture:
        if not self._layout.logged:
            return _marginals(found)
        return own_scale.changes(self._layout, _marginals(found), reached())

    @cached_property
    def _smoothed(self) -> Mixture:
        packed = with_readings(self._layout, self._records, Occasions.of_every_day(self.timeline))
        return _marginals(run_filter(self.system, packed, smooth=True))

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
            self._ahead.clinic_gap(), lambda: _marginals(self._ahead.onward(nothing, [0], True))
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
        return self._changes(found, lambda: _marginals(self._ahead.onward(own, ahead)))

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
        return self._changes(found, lambda: _marginals(ahead.settled(taken)))[0]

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
            _marginals(ahead.now).variances[0].mean(axis=-1)
            for ahead in (self._ahead.unread, self._ahead)
        )
        return np.asarray(np.clip((before - after) / np.maximum(before, 1e-200), 0, 1))

    @property
    def reading_weights(self) -> Floats:
        """(reading,) 1 for an ordinary reading, and less for one that looks wild."""
        return 1 / self._records.spreads

    @cached_property
    def _judged(self) -> np.ndarray:
        return np.arange(0, self.system.draws, _JUDGED)

    @cached_property
    def reading_chances(self) -> Floats:
        """(reading, outcome) the chance of an ordinary value this far out, given the others."""
        system, timeline = self.system.take(self._judged), self.timeline
        packed = with_readings(self._layout, self._records)
        found = run_filter(system, packed, self._judged, smooth=True)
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
    def _gram(self) -> Floats:
        """(1 + outcome, 1 + outcome, some draws) Z'V⁻¹Z, where Z's first column is the readings
        less their expectation, and the others are a lasting shift of one unit in each outcome."""
        return _gram(self._whitened(with_readings(self._layout, self._records)))

    def _whitened(self, readings: Packed) -> Floats:
        """(reading, outcome, 1 + outcome, some draws) the Z of `_gram`, made independent."""
        columns = 1 + len(self._layout.outcomes)
        found = run_filter(
            self.system.take(self._judged).with_shifts(),
            readings,
            np.tile(self._judged, columns),
            innovations=True,
        )
        white = found.innovation * np.sqrt(found.precision)
        white = white.reshape(-1, columns - 1, columns, len(self._judged))
        white[:, :, 1:] = white[:, :, :1] - white[:, :, 1:]
        return np.asarray(white)

    @cached_property
    def level_chance(self) -> float:
        """The chance that a patient's readings, taken together, sit this far from expectation."""
        measured = ~np.isnan(self.timeline.values).all(axis=0)
        if not measured.any():
            return 1.0
        gram = self._gram
        score = gram[0, 1:].mean(axis=-1)
        scatter = gram[0, 1:] - score[:, None]
        variance = gram[1:, 1:].mean(axis=-1) + scatter @ scatter.T / gram.shape[-1]
        score, variance = score[measured], variance[measured][:, measured]
        return float(chdtrc(measured.sum(), score @ np.linalg.solve(variance, score)))

    @cached_property
    def scatter(self) -> tuple[float, float]:
        """The readings' mean squared surprise, which should be near 1, and the chance of more."""
        count = int((~np.isnan(self.timeline.values)).sum())
        if not count:
            return 0.0, 1.0
        total = self._gram[0, 0]
        return float(total.mean() / count), float(chdtrc(count, total).mean())


def _marginals(found: Filtered) -> Mixture:
    return Mixture(found.mean, np.maximum(np.einsum("akkd->akd", found.covariance), 0))


def _gram(white: Floats) -> Floats:
    return np.asarray(np.einsum("rkad,rkbd->abd", white, white))
