"""One patient's model as a state space, for all posterior draws at once. Draws are the last axis.

With r[t] = Σ rho^(t-s) c[s] the response to the inputs, the mean of outcome k on day t is

    drift[t,k] + level[k] + Σ_j r[t,j,k] · (phi[j,k] + own[j,k])

where `drift` is alpha without its inputs and `level` is x·beta + delta. The state stacks these in
blocks of one value for each outcome: drift, level, then `own` for each input if patients have own
effects. Only drift moves, so any gap is crossed in one step.
"""

from dataclasses import dataclass

import numpy as np

from margdlm.analysis.mixture import JointMixture, Mixture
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


class StateSpace:
    """A set of draws, laid out once and then applied to any number of patients."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.draws, self.outcomes, self.inputs = parameters.phi.shape
        self.own_effects = bool(parameters.sigma_phi.any())
        self.blocks = 2 + self.inputs * self.own_effects
        self.size = self.blocks * self.outcomes
        self.rho, self.phi = parameters.rho.T.copy(), parameters.phi.T.copy()
        self.cov_eps = parameters.cov_eps.T.copy()
        self._tables = (np.empty(0), np.empty(0))
        self._whiteners: dict[bytes, tuple[Floats, Floats]] = {}

        k, own = self.outcomes, self.size - 2 * self.outcomes
        self._prior = np.zeros((self.size, self.size, self.draws))
        self._prior[range(k), range(k)] = parameters.sigma_0.T**2
        self._prior[k : 2 * k, k : 2 * k] = parameters.cov_delta.T
        each = np.arange(2 * k, self.size)
        self._prior[each, each] = parameters.sigma_phi.T.reshape(-1, self.draws)[:own] ** 2

    def tables(self, days: int) -> tuple[Floats, Floats]:
        """rho^n, and the variance that n days of noise add: (n, outcome, draw), n ≤ `days` or more.

        Sums in place of closed forms, which fail as rho nears 1.
        """
        tables = self._tables
        if len(tables[0]) <= days:
            power = np.ones((2 * days + 1, *self.rho.shape))
            noise = np.zeros_like(power)
            variance = self.parameters.sigma_nu.T**2
            for n in range(2 * days):
                # Subnormal numbers are slow, and nothing this small matters.
                power[n + 1] = power[n] * self.rho * (abs(power[n]) > 1e-30)
                noise[n + 1] = noise[n] + variance * power[n] ** 2
            tables = self._tables = power, noise
        return tables

    def first_day(self, x: Floats) -> State:
        """Day 1, before any reading, for the covariates `x`."""
        mean = np.zeros((self.blocks, self.outcomes, self.draws))
        mean[0], mean[1] = self.parameters.start.T, (self.parameters.beta @ x).T
        return State(0, mean.reshape(self.size, -1), self._prior, np.zeros_like(self.phi))

    def advance(self, state: State, inputs: Floats) -> State:
        """The state after these further days of (day, input, draw or 1) inputs, with no reading."""
        days, k = len(inputs), self.outcomes
        power, noise = self.tables(days)
        if inputs.shape[2] == 1:
            added = inputs[::-1, :, 0].T.copy() @ power[:days].reshape(days, self.rho.size)
        else:
            added = np.einsum("tjd,tkd->jkd", inputs[::-1], power[:days])
        mean, covariance = state.mean.copy(), state.covariance.copy()
        mean[:k] *= power[days]
        covariance[:k] *= power[days][:, None]
        covariance[:, :k] *= power[days]
        covariance[range(k), range(k)] += noise[days]
        response = state.response * power[days] + added.reshape(self.phi.shape)
        return State(state.day + days, mean, covariance, response)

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
        loadings[:, 0] = self.tables(len(responses))[0][: len(responses)]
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
        variances += self.tables(len(responses))[1][: len(responses)]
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
        mean, within = self.by_block(state)
        if not self.own_effects:
            means = np.einsum("tjkd,jkd->tkd", responses, self.phi)
            return Mixture(means, np.broadcast_to(0.0, means.shape))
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
