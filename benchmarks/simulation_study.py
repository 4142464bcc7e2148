"""What the simulation studies share: their options, their workers and their tables."""

import argparse
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike

from margdlm.fits.fit import Fit
from margdlm.fits.fitting import run_fit
from margdlm.fits.request import LEAST_ESS, FitRequest
from margdlm.model.specification import MODELS, Specification

Result = TypeVar("Result")
# R-hat sets the length of so short a run, and the ESS reached is several times this.
ESS = LEAST_ESS
DYNAMIC_MODELS = tuple(name for name in MODELS if Specification(name).dynamic)


class Average(NamedTuple):
    """A mean over cohorts, and its standard error."""

    mean: float
    error: float

    @classmethod
    def of(cls, values: ArrayLike) -> "Average":
        values = np.asarray(values, float)
        return cls(values.mean(), values.std(ddof=1) / np.sqrt(len(values)))

    def is_near(self, value: float) -> bool:
        return abs(self.mean - value) <= 3 * self.error

    def __format__(self, spec: str) -> str:
        return f"{self.mean:z{spec}} ± {self.error:{spec}}"


def read_options(description: str | None, cohorts: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--cohorts", type=int, default=cohorts, help="for each row of the table")
    parser.add_argument("--seed", type=int, default=0, help="of the first cohort")
    parser.add_argument("--workers", type=int, default=1, help="processes; -1 for every core")
    options = parser.parse_args()
    if options.cohorts < 2 or options.seed < 0:
        parser.error("Give --cohorts 2 or more, and --seed 0 or more.")
    options.seeds = range(options.seed, options.seed + options.cohorts)
    return options


def for_each(task: Callable[[int], Result], seeds: Iterable[int], workers: int = 1) -> list[Result]:
    return list(Parallel(workers)(delayed(task)(seed) for seed in seeds))


def fit_alone(request: FitRequest) -> Fit:
    """On one thread, because the cohorts are what runs side by side."""
    return run_fit(request, workers=1)


def print_table(rows: Sequence[Mapping[str, Any]]) -> None:
    lines = [rows[0].keys(), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    print(*(f"| {' | '.join(map(str, line))} |" for line in lines), "", sep="\n", flush=True)


def finish(passed: bool) -> None:
    print("Passed." if passed else "FAILED.")
    sys.exit(0 if passed else 1)
