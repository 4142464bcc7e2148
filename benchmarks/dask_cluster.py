"""A simulation study sent through joblib to a local Dask cluster, and compared with a plain run."""

import os
from collections.abc import Iterable

import pandas as pd
from distributed import Client, LocalCluster
from joblib import Parallel, delayed, parallel_config
from simulation_study import ESS, finish, print_table, read_options

import margdlm


def one_cohort(seed: int) -> tuple[pd.DataFrame, int]:
    """A fit's draws, and the process that made them."""
    cohort = margdlm.simulate(60, seed)
    fit = margdlm.fit(cohort, covariates=["age"], seed=seed, ess=ESS, cache=False)
    return fit.draws, os.getpid()


def compare(seeds: Iterable[int], workers: int) -> pd.DataFrame:
    """For each cohort, where the cluster fitted it and whether every draw is the same as here."""
    seeds = list(seeds)
    cluster = LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster), parallel_config(backend="dask"):
        sent = Parallel(n_jobs=-1)(delayed(one_cohort)(seed) for seed in seeds)
    return pd.DataFrame(
        {"process": process, "same": draws.equals(one_cohort(seed)[0])}
        for seed, (draws, process) in zip(seeds, sent, strict=True)
    )


def main() -> None:
    options = read_options(__doc__, cohorts=8)
    # With one worker, joblib would fit everything in this process.
    found = compare(options.seeds, max(options.workers, 2))
    elsewhere = found["process"] != os.getpid()
    row = {
        "Cohorts": len(found),
        "Fitted on the cluster": elsewhere.sum(),
        "Workers used": found["process"].nunique(),
        "Every draw as in a plain run": found["same"].sum(),
    }
    print_table([row])
    finish(bool((elsewhere & found["same"]).all()))


if __name__ == "__main__":
    main()
