"""Power-scaling, the tipping point, presets, and what priors imply."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats

from margdlm.analysis.densities import prior_curve
from margdlm.analysis.effects import final_effects
from margdlm.analysis.priors import sensitivity
from margdlm.analysis.priors.implied import implied_by
from margdlm.analysis.priors.tipping import tipping_point
from margdlm.bundle import HOME_FIT, HOME_SAMPLE
from margdlm.fits import reweighting
from margdlm.fits.cache import cached_fit
from margdlm.fits.request import FitRequest
from margdlm.fits.reweighting import Reweighter
from margdlm.fits.storage import load_fit
from margdlm.model.distributions import LKJ, HalfNormal, LogNormal, Normal, Uniform
from margdlm.model.presets import preset, with_prior
from margdlm.model.priors import Priors
from margdlm.model.specification import MODELS, Specification
from margdlm.readers.reading import read_cohort
from margdlm.reporting.priors.cards import prior_cards
from margdlm.reporting.priors.implied import implied_ranges, implied_warnings
from margdlm.reporting.priors.sensitivity import FINDINGS, sensitivity_report
from margdlm.reporting.priors.tipping import tipping_sentence

AGE = "Covariate age, systolic"


def fitted(request, **changes):
    request = replace(request, priors=Priors({**request.priors.changes, **changes}))
    return Reweighter(cached_fit(request, workers=1), request.cohort)


@pytest.fixture(scope="module")
def static_request(small_request):
    """A static model fits fastest, and its effect's posterior is close to normal."""
    specification = replace(small_request.specification, model="average")
    flat = Priors(dict.fromkeys(("beta", "beta[sbp,intercept]"), Normal(0, 10_000)))
    return replace(small_request, specification=specification, priors=flat, ess=8000)


@pytest.fixture(scope="module")
def vague(static_request):
    return fitted(static_request, gamma=Normal(0, 1000))


def alone(vague):
    """What the data alone say of gamma."""
    draws = vague.fit.draws["gamma[sbp]"]
    return round(draws.mean(), 2), round(draws.std(), 2)


def normal_sensitivities(prior, mean, sd):
    """ArviZ's two figures for a normal mean, from evenly spread draws of its exact posterior."""
    precision = prior.sd**-2 + sd**-2
    centre = (prior.mean / prior.sd**2 + mean / sd**2) / precision
    x = stats.norm(centre, precision**-0.5).ppf((np.arange(4000) + 0.5) / 4000)[None]
    logs = stats.norm(prior.mean, prior.sd).logpdf(x), stats.norm(mean, sd).logpdf(x)
    return [
        float(array_stats.power_scale_sense(x, np.exp(-log / 100), np.exp(log / 100), 0.99, 1.01))
        for log in logs
    ]


@pytest.mark.parametrize(
    ("offset", "width", "finding"),
    [
        (0, 50, sensitivity.DATA),
        (1.5, 1, sensitivity.SHARED),
        (0, 0.1, sensitivity.PRIOR),
        (4, 1, sensitivity.CONFLICT),
    ],
)
def test_power_scaling_matches_the_normal_case(static_request, vague, offset, width, finding):
    mean, sd = alone(vague)
    prior = Normal(mean + offset * sd, width * sd)
    row = sensitivity_report(fitted(static_request, gamma=prior)).table.data.iloc[0]
    assert row["finding"] == FINDINGS[finding]
    assert row["source"] == ("" if finding == sensitivity.DATA else "Effect, systolic")
    # The normal case leaves out the doubt about the variances, which adds 8% with 100 patients.
    # Monte Carlo error is about 4% at this ESS.
    expected = normal_sensitivities(prior, mean, sd)
    assert [row["prior"], row["likelihood"]] == pytest.approx(expected, rel=0.2, abs=0.015)


def test_a_bound_that_power_scaling_cannot_see_is_reported(static_request):
    table = sensitivity_report(fitted(static_request, sigma_eps=Uniform(0, 10))).table.data
    findings = table.set_index("quantity")["finding"]
    assert findings["Measurement error, systolic"] == FINDINGS[sensitivity.BOUND]
    assert findings[AGE] == FINDINGS[sensitivity.DATA]


def test_under_layered_no_row_repeats_and_a_correlations_range_is_no_priors_bound():
    report = sensitivity_report(Reweighter(load_fit(HOME_FIT), read_cohort([HOME_SAMPLE])))
    assert FINDINGS[sensitivity.BOUND] not in set(report.table.data["finding"])
    repeats = set(report.table.data["quantity"]) - {
        *report.notable["Quantity"],
        *report.others["Quantity"],
    }
    assert len(repeats) == 4 and all(name.startswith("Effect (") for name in repeats)


def test_an_unrelated_prior_does_not_get_most_say_by_its_noise():
    named = []
    for values, other in np.random.default_rng(0).normal(size=(100, 2, 1000)):
        log_priors = {"own": 0.05 * values, "unrelated": other}
        named.append(sensitivity._most_say(values, log_priors, 1000))
    assert named.count("own") >= 90


def test_a_priors_poles_run_off_the_top_and_leave_its_shape():
    x, height = prior_curve(LKJ(0.5), [])
    arcsine, middle = stats.arcsine(-1, 2), np.abs(x) < 0.98
    assert height[middle] == pytest.approx(arcsine.pdf(x[middle]) / arcsine.pdf(arcsine.ppf(0.95)))
    assert 1 < height.max() < np.inf
    assert prior_curve(Normal(3, 2), []).height.max() == pytest.approx(1, abs=0.001)


def test_a_refit_at_the_tipping_point_just_reaches_zero(small_request, small_reweighter):
    effect = final_effects(small_reweighter.fit.layout)[0]
    found = tipping_point(small_reweighter, effect, partial(cached_fit, workers=1))
    assert found.complete and f"{found.sd:.2g}" in tipping_sentence(found)
    at_the_tip = fitted(small_request, phi=Normal(0, found.sd)).fit
    error = np.sqrt(0.05 * 0.95 * (1 / 200 + 1 / at_the_tip.ess))
    assert (at_the_tip.draws[effect.column] > 0).mean() == pytest.approx(0.05, abs=2.5 * error)
    assert (small_reweighter.fit.draws[effect.column] > 0).mean() < 0.005
    # What the sceptic believes beforehand owes nothing to the fit.
    rng = np.random.default_rng(1)
    rho = 0.5 ** (1 / rng.lognormal(np.log(5), 1, 100_000))
    believed = 2 * rng.normal(0, found.sd, len(rho)) / (1 - rho)
    assert (abs(believed) < found.limit).mean() == pytest.approx(0.9, abs=0.01)


def test_the_curve_stops_where_previews_do_and_goes_on_by_refits(small_reweighter, monkeypatch):
    effect = final_effects(small_reweighter.fit.layout)[0]
    whole = tipping_point(small_reweighter, effect, partial(cached_fit, workers=1))
    monkeypatch.setattr(reweighting, "MIN_ESS", 0.6 * small_reweighter.unchanged.ess)
    cut = tipping_point(small_reweighter, effect)
    assert not cut.complete and cut.sd is None and "still excludes zero" in tipping_sentence(cut)
    mended = tipping_point(small_reweighter, effect, partial(cached_fit, workers=1))
    assert mended.curve["refitted"].any()
    assert mended.sd == pytest.approx(whole.sd, rel=0.25)  # One step of the curve.


def test_the_implied_ranges_are_those_of_the_priors(small_request):
    priors = Priors({"phi": Normal(0, 0.2), "half_life": LogNormal(5, 0.001)})
    request = replace(small_request, priors=priors)
    implied = implied_by(request.design, request.resolved_priors)
    effect, half_life = implied_ranges(request.design.layout, implied)["90% between"]
    limit = stats.norm.ppf(0.95) * 2 * 0.2 / (1 - 0.5**0.2)
    low, _, high, unit = effect.split()
    assert [float(low), float(high)] == pytest.approx([-limit, limit], rel=0.08)
    assert (unit, half_life) == ("mmHg", "5 and 5 days")


def test_only_absurd_priors_are_warned_of(small_request):
    def warnings(changes):
        request = replace(small_request, priors=Priors(changes))
        implied = implied_by(request.design, request.resolved_priors)
        return " ".join(implied_warnings(request.design.layout, implied))

    sensible = {
        "phi": Normal(0, 0.3),
        "beta": Normal(0, 3),
        "beta[sbp,intercept]": Normal(135, 10),
        **dict.fromkeys(("sigma_0", "sigma_delta"), HalfNormal(10)),
        "sigma_nu": HalfNormal(2),
    }
    assert warnings(sensible) == ""
    assert "changes sign every day" in warnings(sensible | {"rho": Uniform(-1, 1)})
    assert "over a year" in warnings(sensible | {"half_life": LogNormal(1e30, 1)})
    assert "effect of over 50 mmHg" in warnings(sensible | {"phi": Normal(0, 5)})
    assert "impossible level" in warnings(sensible | {"beta[sbp,intercept]": Normal(13, 1)})


def test_the_presets_say_what_they_do(small_request):
    def resolved(name, model):
        request = FitRequest(small_request.cohort, Specification(model))
        priors = preset(name, request.design.layout, request.design.scales)
        return replace(request, priors=priors).resolved_priors

    assert resolved("The paper's", "published") == resolved("Default", "published")
    assert resolved("The paper's", "personal")["rho[dbp]"] == Uniform(-1, 1)
    daily = resolved("Sceptical", "personal")["phi[sbp,adherent]"].sd
    for sd in (2 * daily / (1 - 0.5**0.2), resolved("Sceptical", "average")["gamma[sbp]"].sd):
        assert stats.norm(0, sd).cdf(-5) == pytest.approx(0.05, abs=0.005)


@pytest.mark.parametrize("model", MODELS)
def test_every_prior_has_a_card_that_can_take_each_of_its_families(small_request, model):
    request = FitRequest(
        small_request.cohort, Specification(model, own_effects=model == "personal")
    )
    cards = prior_cards(request.design, request.resolved_priors)
    assert {card.key: card.prior for card in cards} == request.resolved_priors
    assert len({card.label for card in cards}) == len(cards)
    for card in cards:
        for key, family in card.families:
            priors = with_prior(Priors({card.key: card.prior}), key, card.recast(key, family))
            assert [(k, p.family) for k, p in priors.changes.items()] == [(key, family)]


def test_a_posterior_far_from_normal_is_not_called_a_conflict():
    prior = sensitivity._Response(distance=0.16, pull=0.5, share=1.2)
    assert sensitivity._finding(prior, prior._replace(pull=-0.8, share=0.1)) == sensitivity.CONFLICT
    assert sensitivity._finding(prior, prior._replace(pull=-0.8, share=-1.1)) == sensitivity.SHARED
