"""One emcee ensemble. Its state carries its random stream, so it may move between workers."""

import numpy as np
from emcee import EnsembleSampler, State
from emcee.moves import MHMove

from margdlm.inference.posterior import Posterior
from margdlm.inference.proposal import Proposal
from margdlm.inference.t_mixture import Random
from margdlm.model.distributions import Floats
from margdlm.model.imputation import IMPUTATIONS

CHAINS = 4
# A multiple both of the imputations and of the kernel's lanes.
WALKERS = 80
WALKER_IMPUTATION = np.arange(WALKERS) % IMPUTATIONS


def start(
    posterior: Posterior, points: Floats, weights: Floats, seed: np.random.SeedSequence
) -> State:
    """Walkers picked from a weighted sample."""
    stream = np.random.MT19937(seed)
    rng = np.random.Generator(stream)
    picked = rng.choice(points, WALKERS, p=weights / weights.sum())
    normals = rng.standard_normal((WALKERS, len(posterior.layout.linear)))
    densities, coefficients = posterior.evaluate(picked, WALKER_IMPUTATION, normals)
    return State(picked, densities.sum(axis=0), coefficients, stream.state)


def advance(
    posterior: Posterior, proposal: Proposal, prior_share: float, state: State, steps: int
) -> tuple[State, Floats]:
    """The state after `steps`, and the way there as (walker, step, coordinate or coefficient).

    Each point brings an exact draw of its coefficients, which costs next to nothing beside it.
    """
    coordinates, size = posterior.coordinates, len(posterior.layout.linear)
    normals = np.zeros((WALKERS, size))

    def evaluate(points: Floats) -> list[list[float]]:
        densities, coefficients = posterior.evaluate(points, WALKER_IMPUTATION, normals)
        return list(np.column_stack([densities.sum(axis=0), coefficients]).tolist())

    def propose(points: Floats, rng: Random) -> tuple[Floats, Floats]:
        proposed, factors = proposal(points, rng)
        normals[:] = rng.standard_normal(normals.shape)
        if (fresh := rng.random(WALKERS) < prior_share).any():
            proposed[fresh] = coordinates.from_prior(rng, fresh.sum())
            before, after = (coordinates.decode(p[fresh])[1] for p in (points, proposed))
            factors[fresh] = np.where(after > -np.inf, before - after, 0)
        return proposed, factors

    # MHMove hands over every walker in order, which is how each keeps its imputation.
    sampler = EnsembleSampler(
        *state.coords.shape,
        evaluate,
        moves=MHMove(propose),
        vectorize=True,
    )
    state = sampler.run_mcmc(state, steps, skip_initial_state_check=True)
    coefficients = sampler.get_blobs().reshape(steps, WALKERS, size)
    return state, np.concatenate([sampler.get_chain(), coefficients], axis=2).swapaxes(0, 1)
