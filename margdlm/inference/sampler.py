"""Run the ensembles until every parameter has converged, or the budget is spent."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from margdlm.inference import ensemble
from margdlm.inference.diagnostics import DEFAULT_ESS, shortfalls, summarise
from margdlm.inference.ensemble import CHAINS, WALKERS
from margdlm.inference.posterior import Posterior
from margdlm.inference.proposal import Approximation
from margdlm.inference.sieve import Sieve
from margdlm.inference.warm_up import Warm, warm_up
from margdlm.model.distributions import Floats
from margdlm.progress import Progress
from margdlm.streams import Purpose, next_stream, seeds

_ALL_WALKERS = CHAINS * WALKERS
# The budget, and the most draws that are kept, for each effective draw asked for.
EVALUATIONS_PER_ESS = 400
_DRAWS_PER_ESS = 4
# Walkers start from an importance sample of the posterior, so this share of a run settles them.
_BURN_IN = 0.125
# A run that falls this many times short becomes warm-up for a better proposal.
_RETUNE_ABOVE = 2.5
_MOST_RETUNES, _RETUNING_POINTS, _STUCK = 3, 4000, 0.15
# So does one that has fallen short this often, as its walkers stick where the proposal is thin.
_MOST_SHORTFALLS = 3
# Below this, R-hat and not the effective sample size sets the length of a run.
_ESS_FOR_R_HAT = 400
_LEAST_STEPS = 8
# Between batches of steps the user can cancel. A batch filters about this many rows, at most.
_ROWS_PER_BATCH, _LONGEST_BATCH = 20_000_000, 32


class Sampled(NamedTuple):
    """Each parameter's draws are (chain, walker, step). `steps` counts those after warm-up."""

    draws: dict[str, Floats]
    summary: pd.DataFrame
    steps: int


class Sampler:
    """The numbers depend on the posterior and the seed alone, and never on `workers` or on timing.

    A path is (chain, walker, step, coordinate or coefficient).
    """

    def __init__(
        self, posterior: Posterior, seed: int, ess: int, progress: Progress, workers: int
    ) -> None:
        self._posterior = posterior
        self._ess, self._imputed = ess, posterior.imputed
        self._wanted = max(ess, _ESS_FOR_R_HAT)
        self._report, self._workers = progress, min(workers, CHAINS)
        self._seeds = seeds(seed, Purpose.SAMPLER)
        self._states: list[ensemble.State] = []
        self._fraction = 0.0

    def run(self) -> Sampled:
        warm = self._warm_up()
        self._states = [
            ensemble.start(self._posterior, warm, seed) for seed in self._seeds.spawn(CHAINS)
        ]
        budget = EVALUATIONS_PER_ESS * max(self._ess, DEFAULT_ESS) // _ALL_WALKERS
        first_steps = math.ceil(2 * self._wanted / max(warm.efficiency, 0.2) / _ALL_WALKERS)
        spent, retunes, misses = min(max(first_steps, _LEAST_STEPS), budget), 0, 0
        path = self._advance(warm, spent)
        while True:
            draws, summary = self._assess(path)
            short, length = shortfalls(summary, self._ess).max(), path.shape[2]
            if short <= 1 or spent >= budget:
                return Sampled(draws, summary, spent)
            steps = math.ceil(length * min(short * 1.15 - 1, 2) + 2)
            misses += 1
            stuck = short > _RETUNE_ABOVE or (misses >= _MOST_SHORTFALLS and short > 1.1)
            if stuck and retunes < _MOST_RETUNES and spent < budget / 4:
                warm, retunes = warm._replace(sieve=self._retuned(warm, path)), retunes + 1
                path, steps, misses = (
                    path[:, :, :0],
                    min(2 * length, max(length, 3 * first_steps)),
                    0,
                )
            steps = min(steps, budget - spent)
            path = np.concatenate([path, self._advance(warm, steps)], axis=2)
            spent += steps

    def _progress(self, fraction: float, words: str) -> None:
        self._fraction = max(self._fraction, fraction)
        self._report(self._fraction, words)

    def _warm_up(self) -> Warm:
        rng = next_stream(self._seeds)
        with self._posterior.on_threads(self._workers) as densities:
            return warm_up(densities, self._posterior, rng, self._progress)

    def _retuned(self, warm: Warm, path: Floats) -> Sieve:
        """With one more part, where walkers have stuck because the proposal is thin."""
        posterior, sieve = self._posterior, warm.sieve
        seen = path[:, :, path.shape[2] // 3 :, : len(posterior.coordinates)]
        seen = seen.reshape(-1, seen.shape[3])
        seen = seen[:: math.ceil(len(seen) / _RETUNING_POINTS)]
        log_p = posterior.log_densities(seen, np.zeros(len(seen), np.int64)).sum(axis=0)
        stuck = seen[np.argsort(sieve.log_density(seen) - log_p)[: int(_STUCK * len(seen))]]
        part = Approximation(stuck, np.ones(len(stuck)), posterior.coordinates.parents, 2, None, 1)
        proposal = sieve.proposal.joined_by(part, 2 * _STUCK)
        return Sieve(posterior, proposal, sieve.surrogate, next_stream(self._seeds))

    def _advance(self, warm: Warm, steps: int) -> Floats:
        batches, before = [], self._fraction
        affordable = _ROWS_PER_BATCH // (_ALL_WALKERS * self._posterior.rows)
        batch = int(np.clip(affordable, 1, _LONGEST_BATCH))
        for done in range(0, steps, batch):
            self._progress(before + 0.8 * (0.98 - before) * done / steps, "Sampling")
            moved = Parallel(self._workers, prefer="threads")(
                delayed(ensemble.advance)(self._posterior, warm, state, min(batch, steps - done))
                for state in self._states
            )
            self._states = [state for state, _ in moved]
            batches.append(np.stack([points for _, points in moved]))
        return np.concatenate(batches, axis=2)

    def _assess(self, path: Floats) -> tuple[dict[str, Floats], pd.DataFrame]:
        """Thinned draws and their summary."""
        path = path[:, :, math.ceil(_BURN_IN * path.shape[2]) :]
        length = path.shape[2]
        thin = math.ceil(length * _ALL_WALKERS / (_DRAWS_PER_ESS * self._wanted))
        kept = path[:, :, (length - 1) % thin :: thin].reshape(-1, path.shape[3])
        points, coefficients = np.split(kept, [len(self._posterior.coordinates)], axis=1)
        columns = self._posterior.named(points, coefficients)
        draws = {name: column.reshape(CHAINS, WALKERS, -1) for name, column in columns.items()}
        return draws, summarise(draws, self._imputed, self._posterior.settled)
