"""One small comparison and one small fit, each made once and shared."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.signal import lfilter

import margdlm
from margdlm.analysis.comparison.many_fits import ManyFits
from margdlm.analysis.comparison.models import compare_models
from margdlm.api.data import cohort_of
from margdlm.cli import main
from margdlm.data.cohort import Columns
from margdlm.fits.cache import cached_fit
from margdlm.fits.request import FitRequest
from margdlm.fits.reweighting import Reweighter
from margdlm.fits.storage import load_fit
from margdlm.model.specification import Specification
from margdlm.readers.reading import ReadOptions, read_cohort
from margdlm.readers.writing import write_cohort
from margdlm.reporting.results.study_report import StudyReport
from margdlm.simulation.study import TRUTH, simulate_study

AWKWARD = "=<b>x</b>_&%"


@dataclass(frozen=True)
class Run:
    data: Path
    out: Path
    result: object
    study: StudyReport
    awkward: str = AWKWARD


@pytest.fixture(scope="session")
def comparison_run(tmp_path_factory, shared_cache):
    """Its files are named after a patient, and a covariate's name would be markup or a formula."""
    folder = tmp_path_factory.mktemp("comparison")
    data, out, priors = folder / "P0003 export", folder / "out", folder / "mine.toml"
    cohort = simulate_study(25, seed=4, readings_per_patient=4, days=30).cohort
    patients = cohort.patients[["patient_id", "age"]].assign(**{AWKWARD: cohort.patients["obese"]})
    readings = cohort.readings.drop(columns="dbp")
    readings.loc[readings.index[3], "day"] += 400
    readings.loc[readings.index[9], "sbp"] = 999
    cohort = replace(cohort, defaults=Columns(("sbp",), ("adherent",), ("age", AWKWARD)))
    write_cohort(replace(cohort, patients=patients, readings=readings), data)
    (data / "readings.csv").rename(data / "readings P0007.csv")
    priors.write_text(
        'format = "margdlm-priors"\nversion = 1\n[priors]\n'
        'phi = { family = "normal", mean = 0, sd = 0.5 }\n'
    )
    flags = ["--priors", priors, "--seed", 3, "--ess", 100, "--form", "age=quartiles"]
    flags += ["--threshold", 0.85, "--exclude-flagged"]
    words = map(str, ["compare", data, "--out", out, *flags])
    result = CliRunner().invoke(main, list(words), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    fit, cohort = (
        load_fit(out / "fits/personal"),
        read_cohort(data, ReadOptions(exclude_flagged=True)),
    )
    study = StudyReport.of(fit, cohort).beside(compare_models(fit, cohort, ManyFits()))
    return Run(data, out, result, study)


@pytest.fixture(scope="session")
def small_request():
    """A cohort with unknown days, small enough to refit often and with a clear effect."""
    truth = {**TRUTH, "phi[sbp,adherent]": -0.8}
    cohort = simulate_study(patients=100, seed=3, readings_per_patient=12, truth=truth).cohort
    return FitRequest(cohort, Specification(outcomes=("sbp",), covariates=("age", "obese")))


@pytest.fixture(scope="session")
def small_reweighter(small_request):
    return Reweighter(cached_fit(small_request, workers=1), small_request.cohort)


@pytest.fixture(scope="session")
def two_drug_cohort():
    """Simulated here, with none of the model's code. Drug a lowers men's BP by 8 more."""
    rng, patients, days = np.random.default_rng(5), 24, 40
    ids = np.array([f"P{number:02d}" for number in range(patients)])
    male = np.arange(patients) % 3 == 0
    doses = np.repeat(rng.random((2, patients, days // 4)) < 0.7, 4, axis=2) * 1.0
    mean = rng.normal(148, 8, (patients, 1)) + np.zeros(days)
    for taken, half_life, effect in zip(doses, (3, 1), (-6 - 8 * male[:, None], -6), strict=True):
        keep = 0.5 ** (1 / half_life)
        mean += effect * lfilter([1 - keep], [1, -keep], taken)
    rows = pd.DataFrame({"patient_id": ids.repeat(days), "day": np.tile(range(days), patients)})
    frames = {
        "patients": pd.DataFrame(
            {
                "patient_id": ids,
                "sex": np.where(male, "male", "female"),
                "age": rng.integers(40, 80, patients),
            }
        ),
        "adherence": rows.assign(adherent_a=doses[0].ravel(), adherent_b=doses[1].ravel()),
        "readings": rows.assign(sbp=rng.normal(mean, 4).ravel().round())[::2],
    }
    return cohort_of(margdlm.check(frames, simulated=True))


@pytest.fixture(scope="session")
def two_drug_fit(two_drug_cohort):
    drugs = ("adherent_a", "adherent_b")
    chosen = Specification(
        "layered", ("sbp",), started=drugs, effect_by=("sex", "age"), own_effects=False
    )
    return cached_fit(FitRequest(two_drug_cohort, chosen, ess=100), workers=1)
