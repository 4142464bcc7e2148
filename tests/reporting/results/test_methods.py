"""The methods paragraph describes the fit that was made, not the one asked for."""

from margdlm.analysis.comparison.models import Comparison
from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.model.specification import Specification
from margdlm.reporting.results.methods import methods_paragraph
from margdlm.simulation.study import simulate_study


def test_it_names_a_form_only_where_the_covariate_took_it():
    chosen = Specification(
        "average", ("sbp",), covariates=("age", "obese"), forms={"age": "spline", "obese": "spline"}
    )
    fit = run_fit(FitRequest(simulate_study(40, days=21).cohort, chosen, ess=100))
    assert "covariates were: age (as a spline), obese." in methods_paragraph(Comparison((fit,)))
