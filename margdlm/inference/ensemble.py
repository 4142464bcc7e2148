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


def start(points: Floats, weights: Floats, seed: np.random.SeedSequence) -> State:
    """Walkers picked from a weighted sample."""
    stream = np.random.MT19937(seed)
    picked = np.random.Generator(stream).choice(points, WALKERS, p=weights / weights.sum())
    return State(picked, random_state=stream.state)


def advance(
    posterior: Posterior, proposal: Proposal, prior_share: float, state: State, steps: int
) -> tuple[State, Floats]:
    """The state after `steps`, and the points on the way as (walker, step, coordinate)."""
    coordinates = posterior.coordinates

    def propose(points: Floats, rng: Random) -> tuple[Floats, Floats]:
        proposed, factors = proposal(points, rng)
        if (fresh := rng.random(WALKERS) < prior_share).any():
            proposed[fresh] = coordinates.from_prior(rng, fresh.sum())
            before, after = (coordinates.decode(p[fresh])[1] for p in (points, proposed))
            factors[fresh] = np.where(after > -np.inf, before - after, 0)
        return proposed, factors

    # MHMove hands over every walker in order, which is how each keeps its imputation.
    sampler = EnsembleSampler(
        *state.coords.shape,
        lambda points: posterior.log_densities(points, WALKER_IMPUTATION).sum(axis=0),
        moves=MHMove(propose),
        vectorize=True,
    )
    state = sampler.run_mcmc(state, steps, skip_initial_state_check=True)
    return state, sampler.get_chain().swapaxes(0, 1)
