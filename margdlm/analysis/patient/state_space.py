"""One patient's model as a state space, for all posterior draws at once. Draws are the last axis.

With r[t] = Σ rho^(t-s) c[s] the response to the inputs, the mean of outcome k on day t is

    drift[t,k] + level[k] + Σ_j r[t,j,k] · (phi[j,k] + own[j,k])

where `drift` is alpha without its inputs and `level` is x·beta + delta. The state stacks these in
blocks of one value for each outcome: drift, level, then `own` for each input if patients have own
effects. Only drift moves, so any gap is crossed in one step.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from margdlm.analysis.patient.mixture import JointMixture, Mixture
from margdlm.model.distributions import Floats
from margdlm.model.parameters import Parameters


@dataclass(frozen=True, eq=False)
class State:
    """What is known on one day.

    Attributes:
        mean: (state, draw).
        covariance: (state, state, draw).
        response: (input, outcome, draw), the r of that day.
    """

    day: int
    mean: Floats
    covariance: Floats
    response: Floats


class Tables(NamedTuple):
    """Each is (n, outcome, draw): rho^n, and what n days of noise, or of unit input, come to."""

    power: Floats
    noise: Floats
    held: Floats


class StateSpace:
    """A set of draws, laid out once and then applied to any number of patients."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.draws, self.outcomes, self.inputs = parameters.phi.shape
        self.own_effects = bool(parameters.sigma_phi.any())
        self.blocks = 2 + self.inputs * self.own_effects
        self.size = self.blocks * self.outcomes
        self.rho, self.phi = parameters.rho.T.copy(), parameters.phi.T.copy()
        self._beta = parameters.beta.T.reshape(-1, self.rho.size)
        self.cov_eps = parameters.cov_eps.T.copy()
        self._tables = Tables(*np.empty((3, 0)))
        self._whiteners: dict[bytes, tuple[Floats, Floats]] = {}

        k, own = self.outcomes, self.size - 2 * self.outcomes
        self._prior = np.zeros((self.size, self.size, self.draws))
        self._prior[range(k), range(k)] = parameters.sigma_0.T**2
        self._prior[k : 2 * k, k : 2 * k] = parameters.cov_delta.T
        each = np.arange(2 * k, self.size)
        self._prior[each, each] = parameters.sigma_phi.T.reshape(-1, self.draws)[:own] ** 2

    def __reduce__(self) -> tuple[type, tuple[Parameters]]:
        """The tables are quicker to make again than to send to another process."""
        return StateSpace, (self.parameters,)

    def tables(self, days: int) -> Tables:
        """For every n up to `days` or more. Sums, because closed forms fail as rho nears 1."""
        tables = self._tables
        if len(tables.power) <= days:
            power, noise, held = np.zeros((3, days + days // 4 + 2, *self.rho.shape))
            power[0], variance = 1, self.parameters.sigma_nu.T**2
            for n in range(len(power) - 1):
                # Subnormal numbers are slow, and nothing this small matters.
                power[n + 1] = power[n] * self.rho * (abs(power[n]) > 1e-30)
                noise[n + 1] = noise[n] + variance * power[n] ** 2
                held[n + 1] = held[n] + power[n]
            tables = self._tables = Tables(power, noise, held)
        return tables

    def first_day(self, x: Floats) -> State:
        """Day 1, before any reading, for the covariates `x`."""
        mean = np.zeros((self.blocks, self.outcomes, self.draws))
        mean[0], mean[1] = self.parameters.start.T, (x @ self._beta).reshape(self.rho.shape)
        return State(0, mean.reshape(self.size, -1), self._prior, np.zeros_like(self.phi))

    def advance(self, state: State, inputs: Floats) -> State:
        """The state after these further days of (day, input, draw or 1) inputs, with no reading."""
        days, k = len(inputs), self.outcomes
        power, noise, _ = self.tables(days)
        mean, covariance = state.mean.copy(), state.covariance.copy()
        if not days:
            return State(state.day, mean, covariance, state.response)
        mean[:k] *= power[days]
        covariance[:k] *= power[days][:, None]
        covariance[:, :k] *= power[days]
        for outcome in range(k):
            covariance[outcome, outcome] += noise[days, outcome]
        response = state.response * power[days] + self.response_to(inputs)
        return State(state.day + days, mean, covariance, response)

    def response_to(self, inputs: Floats) -> Floats:
        """(input, outcome, draw): r after these (day, input, draw or 1) inputs alone."""
        days = len(inputs)
        power, _, held = self.tables(days)
        if inputs.shape[2] > 1:
            return np.asarray(np.einsum("tjd,tkd->jkd", inputs[::-1], power[:days]))
        # Most days repeat the day before, so add up the few changes, each held to the end.
        changes = inputs[:, :, 0].copy()
        changes[1:] -= inputs[:-1, :, 0]
        at = np.flatnonzero(changes.any(axis=1))
        total = changes[at].T @ held[days - at].reshape(len(at), self.rho.size)
        return np.asarray(total.reshape(self.phi.shape))

    def responses(self, first: Floats, inputs: Floats) -> Floats:
        """(day, input, outcome, draw): r on one day, and after each further day of inputs."""
        responses = np.empty((len(inputs) + 1, *self.phi.shape))
        responses[0] = first
        for day, c in enumerate(inputs):
            responses[day + 1] = self.rho * responses[day] + c[:, None]
        return responses

    def loadings(self, responses: Floats) -> Floats:
        """(day, block, outcome, draw): the weights of a state in the means of the days from it."""
        loadings = np.ones((len(responses), self.blocks, *self.rho.shape))
        loadings[:, 0] = self.tables(len(responses)).power[: len(responses)]
        if self.own_effects:
            loadings[:, 2:] = responses
        return loadings

    def by_block(self, state: State) -> tuple[Floats, Floats]:
        """The (block, outcome, draw) mean, and (block, block, ...) covariance within outcomes."""
        shape = self.blocks, self.outcomes
        within = np.einsum("akbkd->abkd", state.covariance.reshape(*shape, *shape, -1))
        return state.mean.reshape(*shape, -1), within

    def project(self, state: State, responses: Floats) -> Mixture:
        """(day, outcome) means on the state's day and those after it, given their responses."""
        loadings = self.loadings(responses)
        mean, within = self.by_block(state)
        means = np.einsum("tbkd,bkd->tkd", loadings, mean)
        means += np.einsum("tjkd,jkd->tkd", responses, self.phi)
        variances = np.einsum("takd,abkd,tbkd->tkd", loadings, within, loadings)
        variances += self.tables(len(responses)).noise[: len(responses)]
        return Mixture(means, np.maximum(variances, 0))

    def observation(self, state: State) -> tuple[Floats, Floats]:
        """H, (outcome, state, draw), and the offset: the means are H·state + offset."""
        weights = np.zeros((self.outcomes, self.size, self.draws))
        for k in range(self.outcomes):
            weights[k, k :: self.outcomes][:2] = 1
            if self.own_effects:
                weights[k, k :: self.outcomes][2:] = state.response[:, k]
        return weights, (state.response * self.phi).sum(axis=0)

    def joint(self, state: State) -> JointMixture:
        """The means of all outcomes on the state's day."""
        weights, offset = self.observation(state)
        spread = np.einsum("ksd,std->ktd", weights, state.covariance)
        return JointMixture(
            np.einsum("ksd,sd->kd", weights, state.mean) + offset,
            np.einsum("ktd,mtd->kmd", spread, weights),
        )

    def effect(self, state: State, responses: Floats) -> Mixture:
        """(day, outcome) what these (day, input, outcome, draw) responses add to the means."""
        if not self.own_effects:
            means = np.einsum("tjkd,jkd->tkd", responses, self.phi)
            return Mixture(means, np.broadcast_to(0.0, means.shape))
        mean, within = self.by_block(state)
        variances = np.einsum("tikd,ijkd,tjkd->tkd", responses, within[2:, 2:], responses)
        means = np.einsum("tjkd,jkd->tkd", responses, self.phi + mean[2:])
        return Mixture(means, np.maximum(variances, 0))

    def whitener(self, measured: np.ndarray) -> tuple[Floats, Floats]:
        """Combinations of the measured outcomes whose errors are independent, and their variances.

        The first is (combination, outcome, draw), and is 0 for outcomes that were not measured.
        """
        if (key := measured.tobytes()) not in self._whiteners:
            rest = self.cov_eps[measured][:, measured]
            rows = np.repeat(np.eye(self.outcomes)[measured][..., None], self.draws, axis=2)
            for a in range(len(rows)):
                share = rest[a + 1 :, a] / np.where(rest[a, a] > 0, rest[a, a], np.inf)
                rows[a + 1 :] -= share[:, None] * rows[a]
                rest[a + 1 :] -= share[:, None] * rest[a]
            self._whiteners[key] = rows, np.maximum(rest.diagonal().T, 0)
        return self._whiteners[key]
