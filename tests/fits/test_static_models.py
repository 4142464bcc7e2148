"""The `average` and `threshold` models against statsmodels' linear mixed model."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.model.distributions import Normal
from margdlm.model.priors import Priors
from margdlm.model.specification import Specification
from margdlm.simulation.study import simulate_study

FLAT = Priors(dict.fromkeys(("beta", "beta[sbp,intercept]", "gamma"), Normal(0, 10_000)))


@pytest.fixture(scope="module")
def cohort():
    return simulate_study(300, seed=3, readings_per_patient=4, days=50, unknown_days=False).cohort


def mixed_model(cohort, summarise):
    share = cohort.adherence.groupby("patient_id")["adherent"].mean()
    rows = cohort.readings.merge(cohort.patients)
    rows["adherence"] = rows["patient_id"].map(summarise(share)).astype(float)
    rows["age"] -= cohort.patients["age"].mean()
    return smf.mixedlm("sbp ~ age + obese + adherence", rows, groups="patient_id").fit(reml=True)


@pytest.mark.parametrize(
    ("model", "summarise", "wrongly"),
    [
        ("average", lambda share: share, lambda share: 2 * share - 1),
        ("threshold", lambda share: share > 0.8, lambda share: share > 0.95),
    ],
)
def test_under_flat_priors_the_posterior_is_remls(cohort, model, summarise, wrongly):
    chosen = Specification(model, outcomes=("sbp",), covariates=("age", "obese"))
    ours = run_fit(FitRequest(cohort, chosen, FLAT, ess=1000), workers=1)
    ours = ours.summary.set_index("parameter")
    names = ["beta[sbp,intercept]", "beta[sbp,age]", "beta[sbp,obese]", "gamma[sbp]"]
    coefficients = ours.loc[names]
    # Four Monte Carlo errors, and 1% for REML's plugging in the variances that we integrate over.
    room = 4 / np.sqrt(coefficients["ess_bulk"].to_numpy()) + 0.01

    def agrees(theirs):
        off = (coefficients["mean"] - theirs.fe_params.to_numpy()) / coefficients["sd"]
        wider = coefficients["sd"] / theirs.bse_fe.to_numpy() - 1
        return (np.abs(off) < room).all() and (np.abs(wider) < room).all()

    theirs = mixed_model(cohort, summarise)
    assert agrees(theirs)
    assert not agrees(mixed_model(cohort, wrongly))
    # REML gives the mode of a slightly skewed posterior, about a tenth of an sd from its median.
    for name, variance in (("sigma_eps", theirs.scale), ("sigma_delta", theirs.cov_re.iloc[0, 0])):
        row = ours.loc[f"{name}[sbp]"]
        assert abs(row["q50"] - np.sqrt(variance)) / row["sd"] < 5 / np.sqrt(row["ess_bulk"]) + 0.1
