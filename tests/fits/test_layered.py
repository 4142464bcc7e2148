"""What the layered model gets right that the others do not, and what it warns of."""

from dataclasses import replace

import further_terms
import numpy as np
import pytest
import real_trials
from other_worlds import world_cohort
from small_cohorts import cohort_of, marks_of
from worlds import WORLDS, World

from margdlm.analysis.patient.clinic import find_patient
from margdlm.bundle import HOME_FIT, HOME_SAMPLE, LAYERED_FIT
from margdlm.data.digest import cohort_digest
from margdlm.data.subset import patients_of
from margdlm.errors import InputError
from margdlm.fits.adequacy import Surprises
from margdlm.fits.fitting import run_fit
from margdlm.fits.one_patient import fit_one_patient
from margdlm.fits.request import FitRequest
from margdlm.fits.reweighting import Reweighter
from margdlm.fits.storage import fit_from_zip, fit_to_zip, load_fit
from margdlm.model.components.dose_response import DoseResponse
from margdlm.model.components.measurement import WildReadings
from margdlm.model.design import prepare
from margdlm.model.distributions import LogNormal, Normal
from margdlm.model.priors import Priors, passed_over
from margdlm.model.specification import Specification
from margdlm.model.wild_readings import weighed
from margdlm.readers.reading import read_cohort
from margdlm.simulation.home_study import simulate_home_study

SYSTOLIC = Specification("layered", ("sbp",))


def fitted(cohort, specification=SYSTOLIC, **priors):
    return run_fit(FitRequest(cohort, specification, Priors(priors), ess=100))


def holds(draws, truth):
    return abs(draws.mean() - truth) < 3 * draws.std()


@pytest.fixture(scope="module")
def noisy_days():
    """A slow drug beside large daily deviations, and a slipped cuff now and then."""
    cohort, truths = world_cohort(replace(WORLDS["day-to-day"], patients=60, slips=0.01), seed=1)
    return cohort, truths, fitted(cohort)


def test_it_finds_the_effect_that_personal_misses_and_personal_says_so(noisy_days):
    cohort, _, fit = noisy_days
    assert holds(fit.draws["effect[sbp,adherent]"], -9)
    assert holds(np.log(fit.draws["half_life[sbp,adherent]"]), np.log(7))
    assert holds(fit.draws["sigma_day[sbp]"], 6)
    assert fit.draws["sigma_eps[sbp]"].mean() == pytest.approx(4, abs=0.25)
    assert fit.verdict.converged and not fit.verdict.warnings
    personal = fitted(cohort, SYSTOLIC.for_model("personal"))
    assert not holds(2 * personal.draws["long_run[sbp,adherent]"], -9)
    assert "layered" in personal.verdict.contradicted
    assert personal.verdict.contradicted in personal.verdict.warnings


def test_a_wild_reading_does_not_drag_the_envelope(noisy_days):
    cohort, _, fit = noisy_days
    alone = patients_of(cohort, ["W0002"])
    slipped = alone.readings.assign(sbp=alone.readings["sbp"] + 60 * (alone.readings.index == 9))
    unweighed = replace(
        fit, components=tuple(c for c in fit.components if not c.takes("weigh_readings"))
    )

    def moved(fit):
        before, after = (
            find_patient(fit, replace(alone, readings=r), "W0002").trajectory
            for r in (alone.readings, slipped)
        )
        return np.abs(after.past.mean - before.past.mean).max(), after.reading_weights[9]

    assert moved(fit)[0] < 0.4 and moved(fit)[1] < 0.05
    assert moved(unweighed)[0] > 1


def test_the_share_of_wild_readings_is_the_cohorts_own(noisy_days):
    # One reading in a hundred slipped far. Of the model's wild readings, half would go unseen.
    assert 0.01 < noisy_days[2].layout.find(WildReadings).share < 0.03
    clean = fitted(world_cohort(replace(WORLDS["day-to-day"], patients=20), seed=1)[0])
    assert clean.layout.find(WildReadings).share < 0.003


def test_a_patients_weights_do_not_depend_on_who_is_weighed_with_them(noisy_days):
    cohort, _, fit = noisy_days
    records = replace(fit.records_of(fit.design_for(cohort)), spread=None)
    some, system = np.array([3, 4, 41]), fit.system(50)
    together = weighed(system, records, exact=True).select(some).spreads
    assert together.max() > 2
    np.testing.assert_allclose(together, weighed(system, records.select(some), exact=True).spreads)


def test_readings_recorded_twice_keep_finite_weights():
    cohort = world_cohort(World(patients=1, days=60), seed=1)[0]
    twice = replace(cohort, readings=cohort.readings.loc[cohort.readings.index.repeat(2)])
    fit = fit_one_patient(twice)
    assert np.isfinite(fit.draws).all(axis=None)
    assert np.isfinite(fit.records_of(fit.design_for(twice)).spreads).all()


def test_only_the_fitted_cohort_gets_its_trend(noisy_days):
    cohort, _, fit = noisy_days
    steep = replace(fit, draws=fit.draws.assign(**{"trend[sbp]": fit.draws["trend[sbp]"] + 10}))

    def unread_level(fit, cohort):
        return find_patient(fit, cohort, "W0001").trajectory.without_readings.mean[0]

    other = patients_of(cohort, ["W0001", "W0002"])
    assert unread_level(steep, cohort) - unread_level(fit, cohort) == pytest.approx(10)
    assert unread_level(steep, other) == pytest.approx(unread_level(fit, other))


def test_a_saved_fit_is_reweighted_under_the_weights_that_it_was_made_with(noisy_days):
    cohort, _, fit = noisy_days
    opened = fit_from_zip(fit_to_zip(fit), "fit.zip")
    assert opened.layout == fit.layout
    wild = np.sum(opened.records_of(opened.design_for(cohort)).spreads > 2)
    assert any(note.message.startswith(f"{wild} reading(s) look wild") for note in fit.notes)
    preview = Reweighter(opened, cohort).preview(Priors({"effect": Normal(-6, 2)}))
    draws = fit.draws["effect[sbp,adherent]"]
    precision = 1 / draws.var() - 1 / 15**2 + 1 / 4
    expected = (draws.mean() / draws.var() - 6 / 4) / precision
    assert preview.interval("effect[sbp,adherent]")[1] == pytest.approx(expected, abs=0.25)


def test_a_logged_outcome_is_shown_on_its_own_scale(noisy_days):
    cohort, _, plain = noisy_days
    fit = run_fit(FitRequest(cohort, replace(SYSTOLIC, log=("sbp",))))
    assert holds(fit.draws["effect[sbp,adherent]"], -9)
    assert holds(fit.draws["log_effect[sbp,adherent]"], np.log(137 / 146))
    own, other = (find_patient(f, cohort, "W0001").trajectory for f in (fit, plain))
    plan = np.ones((30, 1))
    for part in (
        lambda t: t.past,
        lambda t: t.today.marginals,
        lambda t: t.difference(plan, -plan),
    ):
        np.testing.assert_allclose(
            part(own).quantiles(0.05, 0.95), part(other).quantiles(0.05, 0.95), atol=1.5
        )
    np.testing.assert_allclose(own.reading_envelope.q95, other.reading_envelope.q95, atol=3)
    with pytest.raises(InputError, match="no logarithm"):
        prepare(
            replace(cohort, readings=cohort.readings.assign(sbp=cohort.readings["sbp"] - 120)),
            fit.specification,
        )


def test_everyone_starting_together_is_warned_of():
    cohort = world_cohort(World(patients=30, days=60), seed=1)[0]
    cohort = replace(cohort, adherence=cohort.adherence.assign(adherent=1.0))
    fit = fitted(cohort, replace(SYSTOLIC, started=("adherent",)))
    assert any("passing of time" in w and "rests on the priors" in w for w in fit.verdict.warnings)


def test_a_vague_half_life_is_not_taken_for_a_misfit():
    cohort = world_cohort(WORLDS["adherers"], seed=17)[0]
    fit = run_fit(FitRequest(cohort, Specification("layered"), seed=17, ess=100))
    assert not fit.verdict.contradicted
    at_the_mean = Surprises.of(fit.system().typical, fit.records_of(fit.design_for(cohort)))
    assert at_the_mean.miss_the_curve("adherent")


@pytest.mark.slow
def test_amounts_and_a_delay_come_back():
    world = replace(further_terms.UNTREATED, patients=50)
    errors, warnings = further_terms.delayed(0, world)
    for low, middle, high in (errors | further_terms.doubling(0, world)).values():
        assert abs(middle) < high - low
    assert not warnings


def test_two_real_studies(reference_data):
    assert real_trials.succimer(read_cohort([reference_data / "public/succimer-trial"]))
    assert real_trials.warfarin(read_cohort([reference_data / "public/warfarin"]))


def test_terms_that_the_data_cannot_support_are_left_out_with_the_reason(sample_cohort):
    design = prepare(sample_cohort, Specification("layered"))
    symbols = {name.symbol for name in design.layout.names}
    assert not symbols & {"sigma_day", "offset", "sigma_effect"}
    notes = " ".join(f.message for f in design.findings if f.kind == "left out")
    assert all(term in notes for term in ("own effects", "day's own", "clinic and home"))


def test_nothing_is_on_board_before_a_drug_is_first_due():
    cohort = cohort_of({"a": "--11", "b": "1101--"}, {"a": [-2, 3], "b": [-2, 0, 7]})
    layered, personal = (prepare(cohort, Specification(m)) for m in ("layered", "personal"))
    assert marks_of(layered.timeline) == {"a": "----11", "b": "??1101----"}
    assert marks_of(personal.timeline) == {"a": "??--11", "b": "??1101--??"}
    started = prepare(cohort, Specification("layered", started=("adherent",)))
    assert marks_of(started.timeline)["b"] == "--1101----"
    assert layered.layout.find(DoseResponse).free_start == ("adherent",)
    assert not started.layout.find(DoseResponse).free_start


def test_a_prior_that_does_not_act_is_never_ignored(noisy_days):
    priors = {
        "phi": Normal(0, 1),
        "half_life[sbp]": LogNormal(2, 1),
        "half_life[dbp]": LogNormal(9, 1),
    }
    both = prepare(noisy_days[0], Specification("layered")).layout
    assert dict(passed_over(Priors(priors), both)) == {
        "phi": "effect",
        "half_life[dbp]": "half_life[sbp]",
    }
    fit = fitted(patients_of(noisy_days[0], ["W0001", "W0002"]), phi=Normal(0, 1))
    assert any("prior on phi is not used" in w and "effect" in w for w in fit.verdict.warnings)


def test_an_option_of_another_model_is_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"delayed response.*choose layered"):
        Specification("personal", response="delayed")


def test_the_shipped_layered_fits_are_of_their_samples(sample_cohort):
    simulation, home = simulate_home_study(60, seed=2), read_cohort([HOME_SAMPLE])
    assert cohort_digest(home) == cohort_digest(simulation.cohort)
    for folder, cohort in ((LAYERED_FIT, sample_cohort), (HOME_FIT, home)):
        fit, request = load_fit(folder), FitRequest(cohort, Specification("layered"))
        assert (fit.key, fit.layout.names) == (request.key, request.design.layout.names)
        assert fit.simulated and fit.verdict.converged and not fit.verdict.warnings
    summary = fit.summary.set_index("parameter")
    assert list(summary.index) == list(simulation.truth)
    assert (abs(summary["q50"] - list(simulation.truth.values())) < 3.5 * summary["sd"]).all()
