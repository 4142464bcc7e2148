"""One patient with no cohort: coverage in simulation, and forecasts of real home readings.

The simulated patients are drawn here from the manual's priors, by code that the product does not
use. The real readings are found through MARGDLM_REFERENCE_DATA, and left out without it.
"""

import os
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from simulation_study import Average, finish, for_each, print_table, read_options
from worlds import World, willingness

from margdlm.analysis.patient.trajectory import Trajectory
from margdlm.data.cohort import Cohort, Columns
from margdlm.fits.fitting import run_fit
from margdlm.fits.one_patient import one_patient_request

HORIZON, DRAWS = 30, 400
OUTCOMES = ["sbp", "dbp"]


def cohort_of(readings: pd.DataFrame, taken: np.ndarray) -> Cohort:
    ids = readings["patient_id"].unique()
    adherence = pd.DataFrame(
        {"patient_id": ids[0], "day": np.arange(len(taken)), "adherent": 1.0 * taken}
    )
    defaults = Columns(tuple(OUTCOMES), ("adherent",))
    return Cohort(pd.DataFrame({"patient_id": ids}), adherence, readings, False, defaults)


def trajectory_of(cohort: Cohort) -> Trajectory:
    fit = run_fit(one_patient_request(cohort), workers=1)
    design = fit.design_for(cohort)
    return Trajectory(fit.system(DRAWS), design.timeline, design.x[0])


def simulated_patient(spread: float, seed: int) -> dict[str, float]:
    """Whether 90% ranges hold the last day's level, and every dose against none for a month."""
    rng = np.random.default_rng([seed, 13])

    def pair(sds: np.ndarray, correlation: float) -> np.ndarray:
        return sds * (np.linalg.cholesky([[1, correlation], [correlation, 1]]) @ rng.normal(size=2))

    def layer(medians: tuple[float, float], correlation: float) -> partial:
        sds = np.array(medians) * rng.lognormal(0, 0.5, 2)
        return partial(pair, sds, np.tanh(np.arctanh(correlation) + 0.3 * rng.normal()))

    days, share_read = rng.choice([14, 60, 180]), rng.choice([0.15, 0.5, 0.9])
    taken = willingness(World(days=days, stopping=0.2), rng)
    level = np.array([145, 88]) + pair(np.array([25, 15]), 0.6)
    effect = [-9, -5.5] + spread * pair(np.array([4.5, 3]), 0.7)
    keep, stay = 0.5 ** (1 / rng.lognormal(np.log([4, 45]), [0.7, 0.8]))
    wander, day, error = layer((4, 3), 0.8), layer((2.5, 1.5), 0.5), layer((7, 5.5), 0.65)
    on_board, drift, rows = taken[:14].mean(), wander(), []
    start = on_board * rng.normal(0, 10, 2)
    for t in range(days):
        on_board, start = keep * on_board + (1 - keep) * taken[t], keep * start
        drift = stay * drift + np.sqrt(1 - stay**2) * wander()
        mean, today = level + effect * on_board + start + drift, day()
        if t == days // 2 or rng.random() < share_read:
            rows += [("a", t, *(mean + today + error())) for _ in range(rng.integers(1, 3))]
    trajectory = trajectory_of(
        cohort_of(pd.DataFrame(rows, columns=["patient_id", "day", *OUTCOMES]), taken)
    )
    every = np.ones((HORIZON, 1))
    beliefs = {
        "Level": (trajectory.today.marginals, mean),
        "Difference between plans": (
            trajectory.difference_at_horizon(every, -every),
            effect * (1 - keep**HORIZON),
        ),
    }
    return {
        kind: 100 * np.mean(np.abs(belief.cdf(truth) - 0.5) <= 0.45)
        for kind, (belief, truth) in beliefs.items()
    }


def real_readings(reference_data: str) -> pd.DataFrame:
    table = pd.read_csv(Path(reference_data, "public", "home-bp", "blood_pressure.csv"))
    when = pd.to_datetime(table["measurement_datetime"].str.split().str.join(" "))
    table = table.assign(when=when, day=(when - when.min().normalize()).dt.days)
    table = table.rename(columns={"user_code": "patient_id", "systolic": "sbp", "diastolic": "dbp"})
    table = table.sort_values(["patient_id", "when"]).drop_duplicates(["patient_id", "when"])
    return table[["patient_id", "day", *OUTCOMES]].astype(dict.fromkeys(OUTCOMES, float))


def next_reading(earlier: pd.DataFrame, reading: pd.Series) -> pd.DataFrame:
    """Forecast from the person's earlier days alone, with the model fitted to them afresh."""
    trajectory = trajectory_of(cohort_of(earlier, np.zeros(0)))
    ahead = np.zeros((reading["day"] - earlier["day"].max(), 0))
    level, y = trajectory.at_horizon(ahead).marginals, reading[OUTCOMES].to_numpy(float)
    forecasts = {
        "margdlm": level.mean,
        "The last reading": earlier[OUTCOMES].iloc[-1].to_numpy(),
        "The average of the last seven": earlier[OUTCOMES].tail(7).mean().to_numpy(),
    }
    covered = np.abs(trajectory.with_reading_error(level).cdf(y) - 0.5) <= 0.45
    errors = {name: np.abs(y - forecast) for name, forecast in forecasts.items()}
    return pd.DataFrame({"outcome": OUTCOMES, "covered": 100.0 * covered, **errors})


def real_forecasts(reference_data: str, workers: int) -> bool:
    """Of the first reading on each day but a person's first."""
    readings = real_readings(reference_data)
    firsts = readings.drop_duplicates(["patient_id", "day"])
    firsts = firsts[firsts.duplicated("patient_id")]

    def forecast(row: int) -> pd.DataFrame:
        reading = firsts.iloc[row]
        own = readings[readings["patient_id"] == reading["patient_id"]]
        return next_reading(own[own["day"] < reading["day"]], reading)

    found = (
        pd.concat(for_each(forecast, range(len(firsts)), workers))
        .groupby("outcome", sort=False)
        .mean()
    )
    print(f"{len(firsts)} forecasts, of {firsts['patient_id'].nunique()} people.")
    found = found.rename(columns={"covered": "Within the 90% range, %"})
    print_table([{"Outcome": k, **row.map("{:.1f}".format)} for k, row in found.iterrows()])
    return bool(found.iloc[:, 0].between(85, 95).all())


def main() -> None:
    options, rows, passed = read_options(__doc__, cohorts=400), [], True
    for spread, seeds in ((1, options.seeds), (2, options.seeds[: len(options.seeds) // 2])):
        table = pd.DataFrame(for_each(partial(simulated_patient, spread), seeds, options.workers))
        passed &= spread > 1 or bool(table.mean().between(87, 93).all())
        label = "As the prior has it" if spread == 1 else "Twice as wide"
        covered = {f"{kind}, %": f"{Average.of(table[kind]):.1f}" for kind in table}
        rows.append({"Spread of true effects": label, "Patients": len(table), **covered})
    print_table(rows)
    if shared := os.environ.get("MARGDLM_REFERENCE_DATA"):
        passed &= real_forecasts(shared, options.workers)
    finish(passed)


if __name__ == "__main__":
    main()
