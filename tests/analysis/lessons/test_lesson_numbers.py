"""The numbers behind How it works, against recursions, simulation and dense Gaussians."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from margdlm.analysis.lessons import first_visits, marginal, patterns, planning
from margdlm.analysis.lessons.one_patient import (
    DAYS,
    READING_DAYS,
    PatientModel,
    mean_width,
    simulate_month,
)
from margdlm.errors import Cancelled
from margdlm.fits.request import FitRequest
from margdlm.model.likelihood import Likelihood, LinearPrior
from margdlm.model.specification import Specification
from margdlm.simulation.study import PAPER_TRUTH, simulate_study

READ = np.array(READING_DAYS) - 1


def recursion(taken, phi, rho, first=0.0):
    states = [first]
    for dose in taken[1:]:
        states.append(rho * states[-1] + (phi if dose else -phi))
    return np.array(states)


def covariance_by_loadings(rho, sigma_nu, sigma_0, days):
    """Each day's state as a weighted sum of every earlier day's shock."""
    lag = np.subtract.outer(np.arange(days), np.arange(days))
    loadings = np.tril(rho ** np.abs(lag)) * np.r_[sigma_0, np.full(days - 1, sigma_nu)]
    return loadings @ loadings.T


def test_without_daily_noise_the_month_follows_the_recursion():
    month = simulate_month(
        PatientModel(effect=-0.8, half_life=3, daily_noise=0), (5, 6, 20), seed=1
    )
    taken = [day not in (5, 6, 20) for day in range(1, 31)]
    assert month.mean == pytest.approx(130 + recursion(taken, -0.8, 0.5 ** (1 / 3)))


def test_the_luck_stays_put_while_dials_and_doses_change():
    def luck(model, missed, seed=3):
        month = simulate_month(model, missed, seed)
        state = month.mean - 130 - recursion(month.doses == 1, model.effect, model.rho)
        shocks = np.r_[state[0], state[1:] - model.rho * state[:-1]] / model.daily_noise
        return np.r_[shocks, (month.readings - month.mean[READ]) / model.reading_noise]

    assert luck(PatientModel(-1.5, 12, 3, 9), (2, 30)) == pytest.approx(luck(PatientModel(), ()))
    assert luck(PatientModel(), (), seed=4) != pytest.approx(luck(PatientModel(), ()), abs=0.5)


@pytest.mark.parametrize("count", [0, 1, 4, 9])
def test_the_envelope_is_the_conditional_normal(count):
    model = PatientModel(daily_noise=1.5, level_spread=5)
    month, read = simulate_month(model, (12, 13), seed=2), READ[:count]
    prior = 130 + recursion(month.doses == 1, model.effect, model.rho)
    covariance = covariance_by_loadings(model.rho, 1.5, 1.5, DAYS) + 25
    gain = covariance[:, read] @ np.linalg.inv(covariance[np.ix_(read, read)] + 4 * np.eye(count))
    mean = prior + gain @ (month.readings[:count] - prior[read])
    reach = stats.norm.ppf(0.95) * np.sqrt(np.diag(covariance - gain @ covariance[read]))
    envelope = month.envelope(count)
    assert envelope.q05[:, 0] == pytest.approx(mean - reach, abs=0.01)
    assert envelope.q95[:, 0] == pytest.approx(mean + reach, abs=0.01)


def test_the_envelope_narrows_and_holds_the_truth_nine_times_in_ten():
    model = PatientModel(level_spread=5)
    months = [simulate_month(model, (), seed) for seed in range(100)]
    assert (np.diff([mean_width(months[0].envelope(n)) for n in range(10)]) < 0).all()

    def errors_from_90(believed):
        shares = [m.days_inside(replace(m, model=believed).envelope(3)) / DAYS for m in months]
        return abs(np.mean(shares) - 0.9) / stats.sem(shares)

    assert errors_from_90(model) < 3
    assert errors_from_90(replace(model, reading_noise=0.5)) > 3


@pytest.mark.parametrize("missed", [3, 15, 45])
@pytest.mark.parametrize("pattern", patterns.PATTERNS)
def test_every_pattern_misses_as_many_doses(pattern, missed):
    course = patterns.course(pattern, missed)
    assert (course.doses == 0).sum() == missed
    first = -0.48 / 0.124 * (1 - 2 * missed / 90)
    assert patterns.static_level(missed) == pytest.approx(130 + first)
    assert course.mean == pytest.approx(130 + recursion(course.doses == 1, -0.48, 0.876, first))


def test_the_small_matrix_is_cut_from_the_large_one():
    dynamics, days = marginal.StateAndNoise(0.9, 2.0, 5.0, 3.0), np.array([1, 7, 9, 22])
    whole = covariance_by_loadings(0.9, 2.0, 5.0, 30)
    assert marginal.state_covariance(dynamics, range(1, 31)) == pytest.approx(whole)
    cut = whole[np.ix_(days - 1, days - 1)] + 9 * np.eye(4)
    assert marginal.reading_covariance(dynamics, days) == pytest.approx(cut)


def test_the_small_matrices_give_the_engines_likelihood():
    truth = planning.lesson_truth(PAPER_TRUTH, -7.0)
    cohort = simulate_study(12, truth=truth, readings_per_patient=4, unknown_days=False).cohort
    request = FitRequest(cohort, Specification("published", ("sbp",)))
    known = np.array([truth["beta[sbp,intercept]"], truth["phi[sbp,adherent]"]])
    columns = {k: np.array([v]) for k, v in truth.items()}
    engine = Likelihood(request.design.layout, request.records).evaluate(
        columns, [0], LinearPrior(known, np.full(2, 1e-4))
    )

    total = 0.0
    for patient in range(12):
        own = request.design.timeline.select([patient])
        mean = known[0] + recursion(own.doses["adherent"] == 1, known[1], 0.876)[own.reading_day]
        matrix = marginal.reading_covariance(first_visits.DYNAMICS, own.reading_day + 1)
        total += stats.multivariate_normal(mean, matrix).logpdf(own.values[:, 0])
    assert engine.log_likelihood[0] == pytest.approx(total, abs=1e-3)


def test_a_planned_study_has_the_size_and_the_truth_asked_for():
    study = planning.PlannedStudy(patients=40, readings=3, days=60, effect=-12.0)
    timeline = study.request(seed=0).design.timeline
    assert (timeline.reading_counts.tolist(), timeline.day_counts.tolist()) == ([3] * 40, [60] * 40)
    truths = [panel.truth for panel in planning.panels(study, None).values()]
    assert truths == pytest.approx([-12, np.log(0.5) / np.log(0.876), 13.37])


def test_the_outlook_counts_what_the_trials_found():
    ends = [(-12, -2), (-9, -1), (-4, -1), (-7, 5), (-3, 1)]
    trials = [
        planning.StudyResult((a + b) / 2, a, b, converged=b != 5, posteriors={}) for a, b in ends
    ]
    seen = planning.outlook(planning.PlannedStudy(50, 2, 90, -5.0), trials)
    assert (seen.width, seen.chance, seen.covering, seen.unconverged) == (8, 0.6, 3, 1)
    assert seen.chance_range == pytest.approx(stats.binomtest(3, 5).proportion_ci(0.9))


def test_stopping_the_repeats_keeps_the_studies_that_ended():
    def stop_in_the_second(fraction, words):
        if words.startswith("study 2"):
            raise Cancelled

    trials = {}
    with pytest.raises(Cancelled):
        planning.repeat(planning.PlannedStudy(25, 2, 30, -5.0), trials, 20, stop_in_the_second)
    assert list(trials) == [0]


def test_the_expected_estimates_are_the_average_over_simulated_studies():
    """One very large study stands for many, and is solved by dense least squares."""
    copies, truth = 8, first_visits.true_explanation(effect=-3.0, excess=8.0)
    values = planning.lesson_truth(PAPER_TRUTH, -3.0) | {"start[sbp]": 8.0}
    cohort = simulate_study(503 * copies, 5, truth=values, unknown_days=False).cohort
    timeline = FitRequest(cohort).design.timeline
    whole = covariance_by_loadings(0.876, 5, 13, timeline.day_counts.max())
    rows = []
    for patient in range(len(timeline)):
        own = timeline.select([patient])
        days = own.reading_day
        effect = recursion(own.doses["adherent"] == 1, 0.124 / 2, 0.876)[days]
        factor = np.linalg.cholesky(whole[np.ix_(days, days)] + 13.37**2 * np.eye(len(days)))
        columns = [np.ones(len(days)), effect, 0.876**days, own.values[:, 0]]
        rows.append(np.linalg.solve(factor, np.column_stack(columns)))
    white = np.vstack(rows)

    for model, kept in (("published", 2), ("personal", 3)):
        found = np.linalg.lstsq(white[:, :kept], white[:, 3])[0][1]
        error = np.sqrt(np.linalg.inv(white[:, :kept].T @ white[:, :kept])[1, 1])
        explanation = first_visits.expected_explanation(model, truth)
        assert explanation.effect == pytest.approx(found, abs=3 * error)
        assert explanation.margin == pytest.approx(1.645 * error * np.sqrt(copies), rel=0.1)
        assert (abs(found - truth.effect) > 3 * error) == (model == "published")


def test_full_fits_are_fooled_as_the_averages_say():
    truth, studies = first_visits.true_explanation(effect=0.0, excess=10.0), 3
    fits = [first_visits.fit_both(truth, seed) for seed in range(studies)]
    for model in first_visits.MODELS:
        explanation = first_visits.expected_explanation(model, truth)
        found = np.mean([both[model].middle for both in fits])
        error = explanation.margin / 1.645 / np.sqrt(studies)
        assert found == pytest.approx(explanation.effect, abs=3 * error)
        assert (abs(found) > 3 * error) == (model == "published")
