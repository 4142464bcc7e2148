"""One emcee ensemble. Its state carries its random stream, so it may move between workers."""

import numpy as np
from emcee import EnsembleSampler, State
from emcee.moves import MHMove

from margdlm.inference.posterior import Posterior
from margdlm.inference.t_mixture import Random
from margdlm.inference.warm_up import Warm
from margdlm.model.distributions import Floats
from margdlm.model.imputation import IMPUTATIONS

CHAINS = 4
# A multiple both of the imputations and of the kernel's lanes.
WALKERS = 80
WALKER_IMPUTATION = np.arange(WALKERS) % IMPUTATIONS


def start(posterior: Posterior, warm: Warm, seed: np.random.SeedSequence) -> State:
    """Walkers picked from the warm-up's weighted sample."""
    stream = np.random.MT19937(seed)
    rng = np.random.Generator(stream)
    picked = rng.choice(warm.points, WALKERS, p=warm.weights / warm.weights.sum())
    normals = rng.standard_normal((WALKERS, len(posterior.layout.linear)))
    densities, coefficients = posterior.evaluate(picked, WALKER_IMPUTATION, normals)
    return State(picked, densities.sum(axis=0), coefficients, stream.state)


def advance(posterior: Posterior, warm: Warm, state: State, steps: int) -> tuple[State, Floats]:
    """The state after `steps`, and the way there as (walker, step, coordinate or coefficient).

    Each point brings an exact draw of its coefficients, which costs next to nothing beside it.
    """
    size, moves = len(posterior.layout.linear), _Moves(posterior, warm, steps)

    def evaluate(points: Floats) -> list[list[float]]:
        densities, coefficients = posterior.evaluate(points, WALKER_IMPUTATION, moves.normals)
        return list(np.column_stack([densities.sum(axis=0), coefficients]).tolist())

    # MHMove hands over every walker in order, which is how each keeps its imputation.
    sampler = EnsembleSampler(*state.coords.shape, evaluate, moves=MHMove(moves), vectorize=True)
    state = sampler.run_mcmc(state, steps, skip_initial_state_check=True)
    coefficients = sampler.get_blobs().reshape(steps, WALKERS, size)
    return state, np.concatenate([sampler.get_chain(), coefficients], axis=2).swapaxes(0, 1)


class _Moves:
    """A step is a small one, a fresh draw from the prior or, mostly, a fresh one from the sieve."""

    def __init__(self, posterior: Posterior, warm: Warm, steps: int) -> None:
        self._coordinates, self._warm, self._steps = posterior.coordinates, warm, steps
        self.normals = np.zeros((WALKERS, len(posterior.layout.linear)))
        self._kinds: list[int] = []
        self._fresh: list[tuple[Floats, Floats]] = []
        self._last: tuple[Floats, Floats, Floats] | None = None

    def __call__(self, points: Floats, rng: Random) -> tuple[Floats, Floats]:
        """The proposed points and their log Hastings factors, as emcee's `MHMove` wants them."""
        self.normals[:] = rng.standard_normal(self.normals.shape)
        if not self._kinds:
            self._plan(rng)
        move = (self._small, self._from_prior, self._from_sieve)[self._kinds.pop()]
        proposed, factors = move(points, rng)
        # emcee stops at a NaN, and such a proposal is to be rejected.
        void = np.isnan(proposed).any(axis=1) | np.isnan(factors)
        return np.where(void[:, None], points, proposed), np.where(void, -np.inf, factors)

    def _plan(self, rng: Random) -> None:
        """Draws are far cheaper made together."""
        small, prior = self._warm.small_share, self._warm.prior_share
        spread_out = (rng.random() + np.arange(self._steps)) / self._steps
        kinds = np.searchsorted([small, small + (1 - small) * prior], spread_out)
        self._kinds = list(rng.permutation(kinds))
        if count := self._kinds.count(2):
            drawn = self._warm.sieve.draw(count * WALKERS, rng)
            self._fresh = list(zip(*(np.split(each, count) for each in drawn), strict=True))

    def _small(self, points: Floats, rng: Random) -> tuple[Floats, Floats]:
        self._last = None
        return self._warm.sieve.proposal.step(points, rng)

    def _from_prior(self, points: Floats, rng: Random) -> tuple[Floats, Floats]:
        self._last, proposed = None, self._coordinates.from_prior(rng, WALKERS)
        before, after = map(self._coordinates.log_prior, (points, proposed))
        return proposed, np.where(after > -np.inf, before - after, 0)

    def _from_sieve(self, points: Floats, rng: Random) -> tuple[Floats, Floats]:
        if self._last is None:
            log_q = self._warm.sieve.log_density(points)
        else:
            offered, if_taken, otherwise = self._last
            log_q = np.where((points == offered).all(axis=1), if_taken, otherwise)
        proposed, new_log_q = self._fresh.pop()
        self._last = proposed, new_log_q, log_q
        return proposed, log_q - new_log_q
