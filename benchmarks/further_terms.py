"""Subgroups, amounts and a delayed response, on simulated cohorts that our model did not make."""

from dataclasses import replace

import numpy as np
import pandas as pd
from other_worlds import world_cohort
from scipy.signal import lfilter
from simulation_study import ESS, Average, finish, fit_alone, for_each, print_table, read_options
from worlds import BOTH, WORLDS, Drug, World

from margdlm.data.cohort import Cohort
from margdlm.fits.fit import Fit
from margdlm.fits.request import FitRequest
from margdlm.model.specification import Specification

NOISE = tuple(f"noise_{number}" for number in range(10))
EFFECT, PER_DOUBLING = -9.0, -2.7
STAGE_HALF_LIVES = 4.0, 2.0
# The drug is added afterwards, to patients on whom it did nothing.
UNTREATED = World(drugs=(Drug(effect=0),), drift_half_life=20)


def fitted(cohort: Cohort, seed: int, **options: object) -> Fit:
    return fit_alone(FitRequest(cohort, Specification("layered", **options), seed=seed, ess=ESS))


def interval(fit: Fit, name: str) -> np.ndarray:
    return fit.draws[name].quantile([0.05, 0.5, 0.95]).to_numpy()


def by_sex(seed: int) -> np.ndarray:
    fit = fitted(world_cohort(WORLDS["by-sex"], seed)[0], seed, effect_by=("female",))
    return interval(fit, "effect_by[sbp,adherent,female]")


def false_subgroup(seed: int) -> bool:
    cohort, rng = world_cohort(WORLDS["plain"], seed)[0], np.random.default_rng([seed, 14])
    drawn = rng.normal(size=(len(NOISE), len(cohort.patients)))
    drawn[::2] = drawn[::2] > 0
    patients = cohort.patients.assign(**dict(zip(NOISE, drawn, strict=True)))
    fit = fitted(replace(cohort, patients=patients), seed, effect_by=NOISE)
    ends = np.array([interval(fit, f"effect_by[sbp,adherent,{name}]") for name in NOISE])
    return bool((ends[:, 0] * ends[:, 2] > 0).any())


def with_effect(cohort: Cohort, doses: np.ndarray, half_lives: tuple[float, ...]) -> Cohort:
    """`doses` is (patient, day). Everyone has had their first day's for a long time before."""
    on_board = doses - doses[:, :1]
    for keep in 0.5 ** (1 / np.array(half_lives)):
        on_board = lfilter([1 - keep], [1, -keep], on_board)
    daily = cohort.adherence[["patient_id", "day"]].assign(h=(on_board + doses[:, :1]).ravel())
    readings = cohort.readings.copy()
    readings[["sbp", "dbp"]] += np.outer(readings.merge(daily)["h"], EFFECT * BOTH)
    return replace(cohort, readings=readings)


def doubling(seed: int, world: World = UNTREATED) -> dict[str, np.ndarray]:
    cohort, rng = world_cohort(world, seed)[0], np.random.default_rng([seed, 15])
    taken = cohort.adherence["adherent"].to_numpy().reshape(world.patients, -1)
    changed = np.arange(world.days) >= rng.integers(30, 90, (world.patients, 1))
    doublings = changed * rng.choice([-1, 0, 1], (world.patients, 1))
    cohort = with_effect(cohort, taken * (1 + PER_DOUBLING / EFFECT * doublings), (3.0,))
    adherence = cohort.adherence.assign(dose=10 * 2.0 ** doublings.ravel())
    fit = fitted(replace(cohort, adherence=adherence), seed, dose_response=True)
    return {"Effect per doubling": interval(fit, "per_doubling[sbp,adherent]") - PER_DOUBLING}


def delayed(seed: int, world: World = UNTREATED) -> tuple[dict[str, np.ndarray], tuple[str, ...]]:
    cohort = world_cohort(world, seed)[0]
    taken = cohort.adherence["adherent"].to_numpy().reshape(world.patients, -1)
    fit = fitted(with_effect(cohort, taken, STAGE_HALF_LIVES), seed, response="delayed")
    day, (slow, fast) = np.linspace(0, 20, 2001), 0.5 ** (1 / np.array(STAGE_HALF_LIVES))
    peak = day[np.argmax(slow ** (day + 1) - fast ** (day + 1))]
    return {
        "Delayed effect": interval(fit, "effect[sbp,adherent]") - EFFECT,
        f"Day of its peak ({peak:.1f})": interval(fit, "peak_day[sbp,adherent]") - peak,
    }, fit.verdict.warnings


def main() -> None:
    options = read_options(__doc__, cohorts=40)
    seeds, few, workers = (
        options.seeds,
        options.seeds[: max(2, len(options.seeds) // 4)],
        options.workers,
    )
    slow = for_each(delayed, few, workers)
    errors = pd.DataFrame(
        [a | b for a, (b, _) in zip(for_each(doubling, few, workers), slow, strict=True)]
    )
    rows = []
    for name in errors:
        low, middle, high = np.array(errors[name].tolist()).T
        held = f"{np.sum((low < 0) & (high > 0))} of {len(few)}"
        rows.append({"Quantity": name, "Error": f"{Average.of(middle):.2f}", "Held": held})
    print_table(rows)
    warned = [warning for _, warnings in slow for warning in warnings]
    print(f"Warnings on the delayed fits: {warned}", flush=True)
    low, middle, high = np.array(for_each(by_sex, seeds, workers)).T
    held, found = np.sum((low < 4) & (high > 4)), np.sum(low > 0)
    print(
        f"By sex, of {len(seeds)}: median {middle.mean():.1f}, {held} hold 4, {found} exclude 0.",
        flush=True,
    )
    false = sum(for_each(false_subgroup, seeds, workers))
    print(f"With ten covariates of noise, {false} of {len(seeds)} fits find a systolic difference.")
    share = len(seeds) / 40
    finish(not warned and held >= 27 * share and found >= 20 * share and false <= 4 * share)


if __name__ == "__main__":
    main()
