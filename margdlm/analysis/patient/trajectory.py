"""A patient's mean outcomes: the envelope of the past, and forecasts under plans.

Given one draw of the parameters and of the unknown days, everything here is Gaussian, and its
moments are exact. Results mix those Gaussians over draws. The patient's readings inform their own
state, delta and own phi, but not the draws, so the patient need not have been in the fit.

A *plan* is a (future day, input) array of the model's c: see `plans.plan_inputs`.
"""

import numpy as np
from scipy.special import chdtrc, ndtr

from margdlm.analysis.patient.kalman import JUDGED, Record, Smoothed, filter_record, smooth_record
from margdlm.analysis.patient.mixture import Envelope, JointMixture, Mixture
from margdlm.analysis.patient.state_space import State, StateSpace
from margdlm.caching import cached_property
from margdlm.data.timeline import Dose, Timeline
from margdlm.inference.imputation import imputed_inputs
from margdlm.model.distributions import Floats
from margdlm.model.filter_data import known_input
from margdlm.model.parameters import Parameters

# Enough to keep Monte Carlo error near a twentieth of the spread between draws.
DRAWS = 1000


class Trajectory:
    """One patient under one set of draws. Each part is computed when first asked for.

    Args:
        draws: Used as they are. Each meets its own imputation of the unknown days, so repeat a
            single draw of known values if there are any. Share a `StateSpace` among patients.
        timeline: Of this patient alone.
        x: (term,) the patient's covariates, the intercept first.
        model: `personal` or `published`, which decides how unknown days are imputed.
    """

    def __init__(
        self,
        draws: Parameters | StateSpace,
        timeline: Timeline,
        x: Floats,
        model: str = "personal",
        seed: int = 0,
    ) -> None:
        self.space = draws if isinstance(draws, StateSpace) else StateSpace(draws)
        self.timeline = timeline
        known = np.column_stack([known_input(timeline, name) for name in timeline.inputs])
        inputs = known[:, :, None]
        if any((doses == Dose.UNKNOWN).any() for doses in timeline.doses.values()):
            filled = imputed_inputs(timeline, model, np.random.default_rng(seed), self.space.draws)
            inputs = np.ascontiguousarray(filled.transpose(1, 2, 0))
        self._record = Record(x, inputs, timeline.reading_day, timeline.values)
        self._filtered = filter_record(self.space, self._record)

    @property
    def _now(self) -> State:
        return self._filtered.state

    @cached_property
    def _smoothed(self) -> Smoothed:
        return smooth_record(self.space, self._record)

    @property
    def past(self) -> Mixture:
        """(day, outcome) from day 1 to the last day, given every reading."""
        return self._smoothed.means

    @cached_property
    def envelope(self) -> Envelope:
        return self.past.envelope()

    @cached_property
    def today(self) -> JointMixture:
        """The last day."""
        return self.space.joint(self._now)

    @property
    def baseline(self) -> Mixture:
        """(outcome,) x·beta + delta: the level at half adherence, not the untreated level."""
        mean, within = self.space.by_block(self._now)
        return Mixture(mean[1], np.maximum(within[1, 1], 0))

    @cached_property
    def reading_envelope(self) -> Envelope:
        """The past's wider range, that of a single reading."""
        return self.with_reading_error(self.past).envelope()

    def with_reading_error(self, means: Mixture) -> Mixture:
        """From (..., outcome) means to single readings."""
        return Mixture(means.means, means.variances + self.space.cov_eps.diagonal().T)

    def forecast(self, plan: Floats) -> Mixture:
        """(future day, outcome), from the day after the last."""
        return self.onward(plan)[1:]

    def onward(self, plan: Floats) -> Mixture:
        """The last day, and then the forecast."""
        responses = self.space.responses(self._now.response, plan[:, :, None])
        return self.space.project(self._now, responses)

    def at_horizon(self, plan: Floats) -> JointMixture:
        """The plan's last day."""
        return self.space.joint(self.space.advance(self._now, plan[:, :, None]))

    def difference(self, plan: Floats, other: Floats) -> Mixture:
        """(future day, outcome) `plan` less `other`, draw by draw, so what they share cancels."""
        nothing = np.zeros_like(self._now.response)
        responses = self.space.responses(nothing, (plan - other)[:, :, None])
        return self.space.effect(self._now, responses[1:])

    def difference_at_horizon(self, plan: Floats, other: Floats) -> Mixture:
        """(outcome,) the last day of `difference`, without the cost of the days before it."""
        response = self.space.response_to((plan - other)[:, :, None])
        return self.space.effect(self._now, response[None])[0]

    def long_run(self, inputs: Floats) -> Mixture:
        """(outcome,) the level approached if these (input,) values held for ever.

        Its tails can be too heavy to have a mean: summarise it by quantiles.
        """
        space = self.space
        responses = inputs[None, :, None, None] / np.maximum(1 - space.rho, 1e-12)
        loadings = space.loadings(responses)[0, 1:]
        mean, within = space.by_block(self._now)
        means = (loadings * mean[1:]).sum(axis=0) + (responses[0] * space.phi).sum(axis=0)
        variances = np.einsum("akd,abkd,bkd->kd", loadings, within[1:, 1:], loadings)
        return Mixture(means, np.maximum(variances, 0))

    @cached_property
    def cost_of_missed_doses(self) -> Mixture:
        """(day, outcome) the past less the past had every dose been taken. Pauses stay pauses."""
        shortfall = np.zeros_like(self._record.inputs)
        for name, doses in self.timeline.doses.items():
            due, j = doses <= Dose.UNKNOWN, self.timeline.inputs.index(name)
            shortfall[due, j] = self._record.inputs[due, j] - 1
        responses = self.space.responses(np.zeros_like(self._now.response), shortfall[1:])
        return self.space.effect(self._now, responses)

    @cached_property
    def without_readings(self) -> Mixture:
        """(outcome,) the last day, as the cohort alone predicts it from covariates and doses."""
        first = self.space.first_day(self._record.x)
        return self.space.joint(self.space.advance(first, self._record.inputs[1:])).marginals

    @property
    def own_share(self) -> Floats:
        """(outcome,) the share of the last day's variance that the patient's readings remove."""
        before = self.without_readings.variances.mean(axis=-1)
        after = self.today.marginals.variances.mean(axis=-1)
        return np.asarray(np.clip((before - after) / np.maximum(before, 1e-200), 0, 1))

    @cached_property
    def reading_chances(self) -> Floats:
        """(reading, outcome) the chance of a value this far out, given the other readings.

        With R the error's covariance, and V and e the smoothed covariance and residual, leaving a
        reading out gives the residual R(R - V)⁻¹e, with covariance R(R - V)⁻¹R.
        """
        timeline = self.timeline
        measured = ~np.isnan(timeline.values)[:, None]
        fitted = self.past.means[..., JUDGED][timeline.reading_day].swapaxes(1, 2)
        residuals = np.where(measured, timeline.values[:, None] - fitted, 0)
        both, apart = measured[..., None] & measured[..., None, :], np.eye(self.space.outcomes)
        error = np.where(both, self.space.cov_eps.T[JUDGED], apart)
        left = error - np.where(both, self._smoothed.covariances, 0)
        widening = np.linalg.solve(left, error)
        spread = np.sqrt(np.abs((error * widening).sum(axis=-2)))
        z = (residuals[..., None] * widening).sum(axis=-2) / spread
        below = np.where(measured, ndtr(z), np.nan).mean(axis=1)
        return np.asarray(2 * np.minimum(below, 1 - below))

    @cached_property
    def level_chance(self) -> float:
        """The chance that a patient's readings, taken together, sit this far from expectation."""
        gram = self._filtered.gram
        score = gram[0, 1:].mean(axis=-1)
        scatter = gram[0, 1:] - score[:, None]
        variance = gram[1:, 1:].mean(axis=-1) + scatter @ scatter.T / gram.shape[-1]
        measured = ~np.isnan(self.timeline.values).all(axis=0)
        if not measured.any():
            return 1.0
        score, variance = score[measured], variance[measured][:, measured]
        return float(chdtrc(measured.sum(), score @ np.linalg.solve(variance, score)))

    @cached_property
    def scatter(self) -> tuple[float, float]:
        """The readings' mean squared surprise, which should be near 1, and the chance of more."""
        count = int((~np.isnan(self.timeline.values)).sum())
        if not count:
            return 0.0, 1.0
        total = self._filtered.gram[0, 0]
        return float(total.mean() / count), float(chdtrc(count, total).mean())
