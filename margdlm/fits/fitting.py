"""From requests to fits, with no cache."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from margdlm.data.report import Finding
from margdlm.fits.fit import Fit
from margdlm.fits.observed_range import counts_of, dosing_seen_in
from margdlm.fits.request import ENGINE_VERSION, FitRequest
from margdlm.fits.rough_fit import rough_fit
from margdlm.fits.verdict import judge
from margdlm.inference.ensemble import CHAINS, WALKERS
from margdlm.inference.posterior import Posterior
from margdlm.inference.sampler import Sampler
from margdlm.model.wild_readings import weighed_at
from margdlm.progress import Progress, silent


def run_fit(request: FitRequest, progress: Progress = silent, workers: int | None = None) -> Fit:
    """Sample on `workers` threads, by default one for each core. Any number gives the same fit."""
    # Threads of BLAS would change the last digits, and on matrices this small they only spin.
    with threadpool_limits(1, "blas"):
        return _fitted(request, progress, workers or cpu_count())


def _fitted(request: FitRequest, progress: Progress, workers: int) -> Fit:
    progress(0.0, "Preparing")
    design = request.design
    start, weighing_point, layout = rough_fit(request, progress, workers)
    records = weighed_at(layout, weighing_point, request.records)
    posterior = Posterior(design, request.resolved_priors, records, start)
    sampled = Sampler(posterior, request.seed, request.ess, progress, workers).run()
    columns = {name: values.ravel() for name, values in sampled.draws.items()}
    rows = len(next(iter(columns.values())))
    draws = pd.DataFrame({"chain": np.repeat(np.arange(CHAINS) + 1, rows // CHAINS), **columns})
    verdict, notes = judge(request, records, draws, sampled.summary, sampled.steps)
    return Fit(
        draws=draws,
        summary=sampled.summary,
        verdict=verdict,
        key=request.key,
        data_digest=request.data_digest,
        simulated=request.cohort.simulated,
        specification=design.specification,
        priors=request.priors,
        resolved_priors=request.resolved_priors,
        seed=request.seed,
        ess=request.ess,
        walkers=WALKERS,
        coding=design.coding,
        scales=design.scales,
        counts=counts_of(design.timeline),
        notes=(*(Finding(finding.kind, finding.message) for finding in design.findings), *notes),
        dosing_seen={name: dosing_seen_in(design.timeline, name) for name in design.timeline.doses},
        components=layout.components,
        details_digest=request.details_digest,
        engine=ENGINE_VERSION,
        weighing_point=weighing_point,
    )


def run_fits(requests: Iterable[FitRequest], workers: int = -1) -> list[Fit]:
    """Independent fits, on threads or on whichever back end `joblib.parallel_config` names."""
    run = Parallel(workers, prefer="threads")
    # Or else the first fit to end would lift the limit from the others.
    with threadpool_limits(1, "blas"):
        return list(run(delayed(run_fit)(request, workers=1) for request in requests))
