"""`layered` on three real studies, which are found through MARGDLM_REFERENCE_DATA."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from simulation_study import ESS, finish, fit_alone, print_table

from margdlm.analysis.comparison import held_out
from margdlm.data.cohort import Cohort
from margdlm.data.subset import patients_of
from margdlm.data.timeline import Dose, owners
from margdlm.fits.fit import Fit
from margdlm.fits.request import FitRequest
from margdlm.model.filtering import run_filter, with_readings
from margdlm.model.specification import Specification
from margdlm.readers.reading import read_cohort

MODELS = ("layered", "personal")


def effect_of(fit: Fit) -> tuple[np.ndarray, str]:
    low, middle, high = ends = np.quantile(fit.layout.effects[0].of(fit.draws), [0.05, 0.5, 0.95])
    return ends, f"{middle:.1f} ({low:.1f} to {high:.1f})"


def expected_readings(fit: Fit, cohort: Cohort) -> pd.DataFrame:
    """Each reading of the first outcome, beside the fit's mean for such a patient, unread."""
    design = fit.design_for(cohort)
    timeline, packed = design.timeline, with_readings(fit.layout, fit.records_of(design))
    unread = packed._replace(rows=packed.rows._replace(y=np.nan * packed.rows.y))
    treated = timeline.count_days(timeline.inputs[0], Dose.TAKEN) > 0
    return pd.DataFrame(
        {
            "day": timeline.reading_day + 1,
            "treated": treated[owners(timeline.reading_start)],
            "observed": timeline.values[:, 0],
            "model": run_filter(fit.system(400), unread).mean[:, 0].mean(axis=-1),
        }
    )


def succimer(cohort: Cohort) -> bool:
    fit = fit_alone(FitRequest(cohort, Specification("layered")))
    arms = expected_readings(fit, cohort).groupby(["treated", "day"])
    gaps = arms.mean().loc[True] - arms.mean().loc[False]
    error = np.sqrt((arms["observed"].sem() ** 2).groupby("day").sum())
    ends, words = effect_of(fit)
    print(f"Succimer: {words}. Warnings: {list(fit.verdict.warnings)}")
    print_table(
        [
            {
                "Day": day,
                "Observed gap": f"{g.observed:.1f} ± {error[day]:.1f}",
                "Model's": f"{g.model:.1f}",
            }
            for day, g in gaps.iterrows()
        ]
    )
    return (
        -14 < ends[1] < -9
        and ends[2] < 0
        and (abs(gaps["observed"] - gaps["model"]) < 2 * error).all()
    )


def warfarin(cohort: Cohort) -> bool:
    fit = fit_alone(FitRequest(cohort, Specification("layered", response="delayed")))
    curve = expected_readings(fit, cohort).groupby("day")[["observed", "model"]].mean()
    print(f"Warfarin: {effect_of(fit)[1]}. Warnings: {list(fit.verdict.warnings)}")
    print_table([{"Day": name, **curve[name].map("{:.0f}".format).rename(str)} for name in curve])
    return any("passing of time" in w or "cannot follow" in w for w in fit.verdict.warnings)


def pilot(cohort: Cohort) -> bool:
    fits = [fit_alone(FitRequest(cohort, Specification(model))) for model in MODELS]
    timeline, folds = fits[0].design_for(cohort).timeline, []
    for patients in held_out.split(timeline, 0):
        training = patients_of(cohort, np.delete(timeline.ids, patients))
        trained = [
            fit_alone(FitRequest(training, Specification(model), ess=ESS)) for model in MODELS
        ]
        folds.append(
            held_out.forecast_fold(trained, training, patients_of(cohort, timeline.ids[patients]))
        )
    found, rows = held_out.pool(folds), []
    for fit in fits:
        forecast = found.forecasts[fit.layout.model]
        error = np.sqrt(np.nanmean((forecast.mean - found.values) ** 2, axis=0))
        rows.append(
            {
                "Model": f"`{fit.layout.model}`",
                "Systolic effect": effect_of(fit)[1],
                "Held-out log score": f"{forecast.log_score.mean():.3f}",
                "Error, systolic": f"{error[0]:.2f}",
                "Error, diastolic": f"{error[1]:.2f}",
            }
        )
    print_table(rows)
    ours, theirs = (found.forecasts[model].log_score.mean() for model in MODELS)
    gain = found.forecasts["layered"].log_score - found.forecasts["personal"].log_score
    by_patient = pd.Series(gain - gain.mean()).groupby(found.patient).sum()
    error = np.sqrt((by_patient**2).sum()) / len(gain)
    print(f"Layered less personal: {gain.mean():.3f} ± {error:.3f}")
    return ours >= theirs and abs(effect_of(fits[0])[0][1]) < 3


def main() -> None:
    public = Path(os.environ["MARGDLM_REFERENCE_DATA"], "public")
    checks = {"succimer-trial": succimer, "warfarin": warfarin, "cdisc-pilot": pilot}
    passed = [check(read_cohort([public / name])) for name, check in checks.items()]
    finish(all(passed))


if __name__ == "__main__":
    main()
