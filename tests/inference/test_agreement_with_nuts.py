import pandas as pd
import pytest
from agreement import AS_NUTS, HOME, LIMITS, STUDY, distances, gaussian, write_pilot

from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.fits.reweighting import Reweighter
from margdlm.model.distributions import Normal
from margdlm.model.priors import Priors
from margdlm.model.specification import Specification
from margdlm.readers.reading import read_cohort


@pytest.fixture(scope="module")
def study():
    return read_cohort([STUDY])


@pytest.fixture(scope="module")
def pilot(reference_data, tmp_path_factory):
    return read_cohort([write_pilot(reference_data, tmp_path_factory.mktemp("pilot"))])


@pytest.fixture(scope="module")
def home():
    return read_cohort([HOME])


@pytest.fixture(scope="module")
def layered(home):
    return run_fit(FitRequest(home, gaussian("layered"), Priors(AS_NUTS)))


def assert_agrees(fit, reference):
    assert fit.verdict.converged
    assert fit.summary["r_hat"].max() <= 1.01
    assert fit.summary[["ess_bulk", "ess_tail"]].min(axis=None) >= 1000
    found = distances(fit.summary, reference)
    assert (found <= LIMITS).all(), found


@pytest.mark.parametrize("model", ["published", "personal"])
def test_the_simulated_study(study, model):
    assert_agrees(run_fit(FitRequest(study, Specification(model))), f"study_{model}")


def test_the_real_trial(pilot):
    assert_agrees(run_fit(FitRequest(pilot)), "pilot_personal")


def test_another_posterior_fails_the_same_check(study):
    priors = Priors({"phi": Normal(0, 0.3)})
    fit = run_fit(FitRequest(study, Specification("published"), priors))
    assert (distances(fit.summary, "study_published") > LIMITS).any()


def test_layered_with_every_term(layered):
    assert_agrees(layered, "home_layered")


def test_layered_under_another_prior_fails_the_same_check(home, layered):
    # Reweighting the one fit is far quicker than a second fit.
    reweighter = Reweighter(layered, home)

    def distances_under(priors):
        preview = reweighter.preview(priors)
        rows = [(name, *preview.interval(name)) for name in preview.draws]
        summary = pd.DataFrame(rows, columns=["parameter", "q05", "q50", "q95"])
        return distances(summary, "home_layered")

    assert distances_under(Priors(AS_NUTS))["median"] <= LIMITS["median"]
    assert (
        distances_under(Priors(AS_NUTS | {"effect": Normal(0, 7.5)}))["median"] > LIMITS["median"]
    )


def test_published_on_the_real_trial_says_that_rho_runs_to_one(pilot):
    fit = run_fit(FitRequest(pilot, Specification("published")))
    assert fit.verdict.converged
    assert fit.draws["rho[sbp]"].median() > 0.999
    warnings = " ".join(fit.verdict.warnings)
    assert "rho[sbp] presses against 1" in warnings
    assert "long-run effect cannot be trusted" in warnings
