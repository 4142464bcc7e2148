"""From requests to fits, with no cache."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from joblib import Parallel, cpu_count, delayed

from margdlm.data.report import Finding
from margdlm.fits.fit import Fit
from margdlm.fits.observed_range import counts_of, experience_of
from margdlm.fits.request import FitRequest
from margdlm.fits.verdict import judge
from margdlm.inference.ensemble import CHAINS, WALKERS
from margdlm.inference.sampler import Sampler
from margdlm.progress import Progress, silent


def run_fit(request: FitRequest, progress: Progress = silent, workers: int | None = None) -> Fit:
    """Sample on `workers` threads, by default one for each core. Any number gives the same fit."""
    progress(0.0, "Preparing")
    design = request.design
    counts = counts_of(design.timeline)
    sampled = Sampler(request, counts.unknown_days > 0, progress, workers or cpu_count()).run()
    columns = {name: values.ravel() for name, values in sampled.draws.items()}
    rows = len(next(iter(columns.values())))
    draws = pd.DataFrame({"chain": np.repeat(np.arange(CHAINS) + 1, rows // CHAINS), **columns})
    priors = request.resolved_priors
    return Fit(
        draws=draws,
        summary=sampled.summary,
        verdict=judge(design, priors, draws, sampled.summary, request.ess, sampled.steps),
        key=request.key,
        data_digest=request.data_digest,
        simulated=request.cohort.simulated,
        specification=design.specification,
        priors=request.priors,
        resolved_priors=priors,
        seed=request.seed,
        ess=request.ess,
        walkers=WALKERS,
        coding=design.coding,
        scales=design.scales,
        counts=counts,
        notes=tuple(Finding(finding.kind, finding.message) for finding in design.findings),
        experience={name: experience_of(design.timeline, name) for name in design.timeline.doses},
    )


def run_fits(requests: Iterable[FitRequest], workers: int = -1) -> list[Fit]:
    """Independent fits, on threads or on whichever back end `joblib.parallel_config` names."""
    run = Parallel(workers, prefer="threads")
    return list(run(delayed(run_fit)(request, workers=1) for request in requests))
