"""Smallest bulk ESS per CPU-second of the whole `margdlm fit`, beside NUTS, and the time to refit.

    python benchmarks/speed.py [--nuts PYTHON]

PYTHON is an interpreter that has numpyro, arviz-stats and pandas. The baseline script is found
through MARGDLM_REFERENCE_DATA, and takes about half an hour.
"""

import argparse
import os
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pandas as pd
from agreement import STUDY

from margdlm.data.cohort import Cohort
from margdlm.fits.cache import cached_fit
from margdlm.fits.request import FitRequest
from margdlm.model.specification import Specification
from margdlm.readers.reading import read_cohort
from margdlm.simulation.study import SAMPLE_SEED, simulate_study

MODELS = ("published", "personal")
REFITTED = (*MODELS, "layered")
SEEDS = range(5)


def run_command(study: Path, model: str, seed: int) -> tuple[float, float]:
    """The CPU seconds of the whole process, and its smallest bulk ESS."""
    out = study.parent / "fit"
    command = [sys.executable, "-m", "margdlm", "fit", study, "--out", out, "--no-cache"]
    command += ["--ess", "4000", "--model", model, "--seed", str(seed)]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, pd.read_csv(out / "summary.csv")["ess_bulk"].min()


def nuts_rate(python: str, study: Path, model: str) -> float:
    script = Path(os.environ["MARGDLM_REFERENCE_DATA"]) / "tools" / "nuts_baseline.py"
    said = subprocess.check_output([python, script, study, model, study.parent / "nuts"], text=True)
    return float(re.findall(r"([\d.]+) ESS per CPU-second", said)[-1])


def against_nuts(study: Path, python: str | None) -> None:
    print(
        f"| `fit --ess 4000`, median of {len(SEEDS)} | CPU s | ESS | ESS per CPU s | NUTS | Ratio |"
    )
    print("|---|---|---|---|---|---|")
    for model in MODELS:
        run_command(study, model, 0)  # Compiles the kernel, if nothing has yet.
        runs = [run_command(study, model, seed) for seed in SEEDS]
        seconds, ess = map(statistics.median, zip(*runs, strict=True))
        rates = sorted(size / cpu for cpu, size in runs)
        rate = statistics.median(rates)
        row = f"| `{model}` | {seconds:.1f} | {ess:,.0f} | {rate:,.0f} (least {rates[0]:,.0f}) |"
        nuts = nuts_rate(python, study, model) if python else None
        print(f"{row} {nuts:.1f} | {rate / nuts:.0f}× |" if nuts else f"{row} | |", flush=True)


def timed(cohort: Cohort, model: str) -> str:
    """Wall seconds of what the app's Fit button runs."""
    seconds = []
    for seed in SEEDS:
        began = time.perf_counter()
        fit = cached_fit(FitRequest(cohort, Specification(model), seed=seed))
        seconds.append(time.perf_counter() - began)
        if not fit.verdict.converged:
            raise RuntimeError(fit.verdict.headline)
    return f"{statistics.median(seconds):.2f} ({max(seconds):.2f})"


def refits(study: Cohort) -> None:
    sample = simulate_study(seed=SAMPLE_SEED).cohort
    cached_fit(FitRequest(simulate_study(20).cohort))
    print(f"\n| Refit, wall s: median (most) of {len(SEEDS)} | {' | '.join(REFITTED)} |")
    print("|---|---|---|---|")
    for name, cohort in (
        ("The reference study", study),
        ("The sample, with its unknown days", sample),
        ("The sample, from the cache", sample),
    ):
        print(f"| {name} | {' | '.join(timed(cohort, model) for model in REFITTED)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nuts", metavar="PYTHON")
    python = parser.parse_args().nuts
    # An installed copy has its bytecode.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(STUDY) as archive:
        os.environ["MARGDLM_CACHE_DIR"] = str(Path(folder) / "cache")
        study = Path(folder) / "study"
        archive.extractall(study)
        against_nuts(study, python)
        refits(read_cohort([study]))


if __name__ == "__main__":
    main()
