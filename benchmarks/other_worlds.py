"""`layered` beside `personal` on cohorts from `worlds.py`, which shares no code with either."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from simulation_study import ESS, Average, finish, fit_alone, for_each, print_table, read_options
from worlds import BOTH, WORLDS, Truth, World, write

from margdlm.analysis.patient.trajectory import Trajectory
from margdlm.data.cohort import Cohort
from margdlm.data.timeline import Dose
from margdlm.fits.fit import Fit
from margdlm.fits.request import FitRequest
from margdlm.model.specification import Specification
from margdlm.readers.reading import read_cohort

MODELS = ("layered", "personal")
CHECKED_PATIENTS, DRAWS, HORIZON = 50, 128, 30
# Three readings a patient give a noisy estimate, and one row of the table rests on two worlds.
TIMES_THE_SEEDS = {"adherers": 3, "by-sex": 2, "remote": 2}


def world_cohort(world: World, seed: int) -> tuple[Cohort, dict[str, Truth]]:
    with tempfile.TemporaryDirectory() as folder:
        truths = write(world, Path(folder), seed)
        return read_cohort([Path(folder)]), truths


def _holds(ends: np.ndarray, truth: np.ndarray | float) -> float:
    return float(np.mean((ends[0] <= truth) & (truth <= ends[1])))


def patients_covered(fit: Fit, cohort: Cohort, world: World, truths: dict[str, Truth]) -> dict:
    """The plans are every dose against none, of the drugs that the patient now has."""
    design, system, rows = fit.design_for(cohort), fit.system(DRAWS), []
    reached = 1 - 0.5 ** (HORIZON / np.array([drug.half_life for drug in world.drugs]))
    for position in range(CHECKED_PATIENTS):
        timeline = design.timeline.select([position])
        trajectory, truth = (
            Trajectory(system, timeline, design.x[position]),
            truths[timeline.ids[0]],
        )
        due = np.array([timeline.doses[drug.column][-1] <= Dose.TAKEN for drug in world.drugs])
        every = np.tile(np.where(due, 1.0, -1.0), (HORIZON, 1))
        difference = trajectory.difference_at_horizon(every, -np.ones_like(every))
        rows.append(
            {
                "envelope": _holds(trajectory.past.quantiles(0.05, 0.95), truth.means),
                "plans": _holds(
                    difference.quantiles(0.05, 0.95), truth.effects @ (reached * due) * BOTH
                ),
            }
        )
    return dict(pd.DataFrame(rows).mean())


def one_cohort(name: str, seed: int) -> list[dict]:
    world, rows = WORLDS[name], []
    cohort, truths = world_cohort(world, seed)
    for model in MODELS:
        chosen = Specification(model, inputs=tuple(drug.column for drug in world.drugs))
        fit = fit_alone(FitRequest(cohort, chosen, seed=seed, ess=ESS))
        shared = patients_covered(fit, cohort, world, truths) | {
            "converged": fit.verdict.converged,
            "contradicted": bool(fit.verdict.contradicted),
            "time": any("passing of time" in warning for warning in fit.verdict.warnings),
        }
        for number, drug in enumerate(world.drugs):
            effect = fit.layout.effect("sbp", drug.column)
            draws, days = effect.of(fit.draws), effect.half_life(fit.draws)
            truth = drug.effect + world.effect_in_women / 2 * (number == 0)
            row = {"world": name, "drug": drug.column, "first": number == 0, "model": model}
            row |= {"truth": truth, "error": np.median(draws) - truth}
            row["effect"] = _holds(np.quantile(draws, [0.05, 0.95]), truth)
            row["half-life"] = (
                _holds(np.quantile(days, [0.05, 0.95]), drug.half_life) if truth else np.nan
            )
            rows.append(row | shared)
    return rows


def by_world(table: pd.DataFrame) -> tuple[list[dict], bool]:
    rows, unbiased = [], True
    for (world, drug), both in table.groupby(["world", "drug"], sort=False):
        label = f"`{world}`" + f", {drug.removeprefix('adherent_')}" * (drug != "adherent")
        row = {"World": label, "True effect": f"{both['truth'].iloc[0]:g}"}
        for model, part in both.groupby("model", sort=False):
            error = Average.of(part["error"])
            row[f"`{model}`: error"] = f"{error:.1f}"
            row[f"`{model}`: held"] = f"{100 * part['effect'].mean():.0f}%"
            if model == MODELS[0]:
                unbiased &= abs(error.mean) < max(0.5, 2 * error.error)
        rows.append(row | {"`personal`: warned": f"{100 * part['contradicted'].mean():.0f}%"})
    return rows, unbiased


def pooled(table: pd.DataFrame) -> list[dict]:
    rows = []
    for model, part in table.groupby("model", sort=False):
        fits = part[part["first"]]
        # Each world counts alike, whatever its number of seeds.
        drugs = part.groupby(["world", "drug"])[["effect", "half-life"]].mean()
        worlds = fits.groupby("world")[["envelope", "plans"]].mean()
        differ = np.array([WORLDS[name].effect_sd > 0 for name in worlds.index])
        shares = {
            "Effects": drugs["effect"],
            "Half-lives": drugs["half-life"],
            "Envelopes": worlds["envelope"],
            "Plans, where effects differ": worlds["plans"][differ],
            "Plans, elsewhere": worlds["plans"][~differ],
        }
        rows.append(
            {"90% ranges that hold the truth, %": f"`{model}`"}
            | {kind: f"{100 * share.mean():.1f}" for kind, share in shares.items()}
            | {"Converged": f"{fits['converged'].sum()} of {len(fits)}"}
            | {"Warned of misfit": fits["contradicted"].sum(), "Of time": fits["time"].sum()}
        )
    return rows


def main() -> None:
    options = read_options(__doc__, cohorts=20)
    rows = []
    for name in WORLDS:
        count = options.cohorts * TIMES_THE_SEEDS.get(name, 1)
        seeds = range(options.seed, options.seed + count)
        found = for_each(partial(one_cohort, name), seeds, options.workers)
        rows += [row for each in found for row in each]
    table = pd.DataFrame(rows)
    worlds, unbiased = by_world(table)
    print_table(worlds)
    print_table(pooled(table))
    finish(unbiased)


if __name__ == "__main__":
    main()
