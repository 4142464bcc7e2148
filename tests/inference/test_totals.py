from dataclasses import replace

import numpy as np
import pytest
from prior_cohorts import prior_cohort
from simulation_study import fit_alone

from margdlm.fits.request import FitRequest
from margdlm.inference.coordinates import Coordinates
from margdlm.inference.totals import totals_of
from margdlm.model.distributions import LogNormal
from margdlm.model.priors import Priors


def maps_of(outcomes, priors):
    request = prior_cohort("layered", 0).request
    readings = request.cohort.readings
    cohort = replace(
        request.cohort, readings=readings.assign(pulse=readings["sbp"].to_numpy()[::-1])
    )
    chosen = replace(request.specification, outcomes=outcomes)
    request = FitRequest(cohort, chosen, Priors(priors))
    coordinates = Coordinates(request.design, request.resolved_priors)
    return coordinates, totals_of(request.design, coordinates)


@pytest.mark.parametrize(
    ("outcomes", "priors"),
    [
        (("sbp",), {}),
        (("sbp", "dbp"), {"sigma_day": LogNormal(3, 0.5), "sigma_drift": LogNormal(4, 1)}),
        (("sbp", "dbp", "pulse"), {}),
    ],
)
def test_each_map_is_invertible_with_the_jacobian_of_finite_differences(outcomes, priors):
    coordinates, maps = maps_of(outcomes, priors)
    assert len(maps) == 3
    points = coordinates.from_prior(np.random.default_rng(0), 4)
    for totals in maps:
        straight, stretch = totals.straighten(points)
        back, same_stretch = totals.bend(straight)
        np.testing.assert_allclose(back, points, atol=1e-6)
        np.testing.assert_allclose(same_stretch, stretch, atol=1e-5)
        assert np.abs(stretch).max() > 0.1
        for point, expected in zip(points, stretch, strict=True):
            steps = 1e-6 * np.eye(len(point))
            rises = totals.straighten(point + steps)[0] - totals.straighten(point - steps)[0]
            assert -np.linalg.slogdet(rises / 2e-6)[1] == pytest.approx(expected, abs=1e-3)


def test_both_ends_of_a_shell_are_sampled():
    """Weekly visits, with the mode where fast drift stands in for the day's deviation.

    Tempered sequential Monte Carlo from the prior gives the half-life quartiles of 8 and 27 days.
    A proposal fitted at the mode alone puts 95% of it under 5 days.
    """
    half_life = fit_alone(prior_cohort("layered", 7).request).draws["drift_half_life[sbp]"]
    np.testing.assert_allclose(np.log(half_life.quantile([0.25, 0.75])), np.log([8, 27]), atol=0.4)
