"""Run the ensembles until every parameter has converged, or the budget is spent."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from margdlm.inference import ensemble
from margdlm.inference.diagnostics import summarise
from margdlm.inference.ensemble import CHAINS, WALKER_IMPUTATION, WALKERS
from margdlm.inference.posterior import Posterior
from margdlm.inference.progress import Progress
from margdlm.inference.proposal import Proposal
from margdlm.inference.request import DEFAULT_ESS, FitRequest
from margdlm.inference.verdict import shortfall
from margdlm.inference.warm_up import Warm, warm_up
from margdlm.model.distributions import Floats
from margdlm.model.filter_data import Indices

_ALL_WALKERS = CHAINS * WALKERS
# The budget, and the most draws that are kept, for each effective draw asked for.
_EVALUATIONS_PER_ESS = 400
_DRAWS_PER_ESS = 4
# A run that falls this many times short becomes warm-up for a better proposal.
_RETUNE_ABOVE = 2.5
_MOST_RETUNES = 3
_BURN_IN = 2
_SECONDS_BETWEEN_REPORTS = 0.4


class Sampled(NamedTuple):
    """Each parameter's draws are (chain, walker, step). `steps` counts those after warm-up."""

    draws: dict[str, Floats]
    summary: pd.DataFrame
    steps: int


class Sampler:
    """The numbers depend on the request alone, and never on `workers` or on timing."""

    def __init__(
        self, request: FitRequest, imputed: bool, progress: Progress, workers: int
    ) -> None:
        self._posterior = Posterior(request)
        self._ess, self._imputed = request.ess, imputed
        self._progress, self._workers = progress, min(workers, CHAINS)
        # Stream 0 imputes the unknown days.
        self._seeds = np.random.SeedSequence([request.seed, 1])
        self._steps_per_report = 1

    def run(self) -> Sampled:
        warm = self._warm_up()
        seeds = self._seeds.spawn(CHAINS)
        self._states = [ensemble.start(warm.points, warm.weights, seed) for seed in seeds]
        # Below the default, R-hat and not the effective sample size sets the length.
        draws_wanted = max(self._ess, DEFAULT_ESS)
        budget = _EVALUATIONS_PER_ESS * draws_wanted // _ALL_WALKERS
        steps = math.ceil(1.6 * draws_wanted / max(warm.efficiency, 0.25) / _ALL_WALKERS)
        proposal, runs, spent, retunes = warm.proposal, [], 0, 0
        self._advance(proposal, _BURN_IN, 0)
        while True:
            runs += self._advance(proposal, steps, spent)
            spent += steps
            path = np.concatenate(runs, axis=2)
            length = path.shape[2]
            thin = math.ceil(length * _ALL_WALKERS / (_DRAWS_PER_ESS * draws_wanted))
            points = path[:, :, (length - 1) % thin :: thin]
            # The linear coefficients cost an evaluation each, so they wait for the rest.
            columns = self._posterior.coordinates.decode(points.reshape(-1, points.shape[3]))[0]
            short = shortfall(self._summarised(columns)[1], self._ess)
            if short <= 1 or spent >= budget:
                draws, summary = self._summarised(self._complete(points))
                short = shortfall(summary, self._ess)
                if short <= 1 or spent >= budget:
                    return Sampled(draws, summary, spent)
            steps = math.ceil(length * min(short * 1.15 - 1, 2) + 2)
            if short > _RETUNE_ABOVE and retunes < _MOST_RETUNES and spent < budget / 4:
                seen = path[:, :, length // 3 :].reshape(-1, path.shape[3])
                seen = seen[:: math.ceil(len(seen) / 30_000)]
                proposal, runs, retunes = (
                    Proposal(seen, np.ones(len(seen)), self._posterior.coordinates.parents, 3),
                    [],
                    retunes + 1,
                )
                steps = length * 2
            steps = min(steps, budget - spent)

    def _warm_up(self) -> Warm:
        rng = np.random.default_rng(self._seeds.spawn(1)[0])
        coordinates = self._posterior.coordinates
        # joblib polls for results every 10 ms, which is longer than these calls take.
        with ThreadPoolExecutor(self._workers) as threads:

            def densities(points: Floats, imputation: Indices) -> Floats:
                parts = (
                    np.split(array, self._workers // 2 * 2 or 1) for array in (points, imputation)
                )
                return np.hstack(list(threads.map(self._posterior.log_densities, *parts)))

            return warm_up(densities, coordinates, self._imputed, rng, self._progress)

    def _advance(self, proposal: Proposal, steps: int, spent: int) -> list[Floats]:
        runs: list[Floats] = []
        done = 0
        while done < steps:
            self._progress(0.9 - 0.5 * (1 - done / steps) / (1 + 4 * (spent > 0)), "Sampling")
            batch, began = min(steps - done, self._steps_per_report), time.monotonic()
            moved = Parallel(self._workers, prefer="threads")(
                delayed(ensemble.advance)(self._posterior, proposal, state, batch)
                for state in self._states
            )
            self._states = [state for state, _ in moved]
            runs.append(np.stack([points for _, points in moved]))
            done += batch
            seconds_per_step = (time.monotonic() - began) / batch
            self._steps_per_report = math.ceil(_SECONDS_BETWEEN_REPORTS / (seconds_per_step + 1e-4))
        return runs

    def _complete(self, points: Floats) -> dict[str, Floats]:
        self._progress(0.9, "Drawing the coefficients")
        imputation = np.repeat(WALKER_IMPUTATION, points.shape[2])
        chains = Parallel(self._workers, prefer="threads")(
            delayed(self._posterior.complete)(
                chain.reshape(len(imputation), -1), imputation, np.random.default_rng(seed)
            )
            for chain, seed in zip(points, self._seeds.spawn(CHAINS), strict=True)
        )
        names = map(str, self._posterior.layout.names)
        return {name: np.stack([chain[name] for chain in chains]) for name in names}

    def _summarised(self, columns: dict[str, Floats]) -> tuple[dict[str, Floats], pd.DataFrame]:
        draws = {name: column.reshape(CHAINS, WALKERS, -1) for name, column in columns.items()}
        return draws, summarise(draws, self._imputed)
