import re
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest
from clinic_cases import NO_TARGET, TARGET, after_reading, as_shown, cohort_of, what_if, with_draws
from running_app import numbers_in
from scipy import stats

from margdlm.analysis.patient.clinic import Clinic, find_patient, only
from margdlm.analysis.patient.daily import daily_table
from margdlm.analysis.patient.plans import (
    EVERY_DOSE,
    NO_DOSES,
    Pattern,
    Plan,
)
from margdlm.analysis.patient.targets import Targets
from margdlm.bundle import HOME_FIT, HOME_SAMPLE
from margdlm.data.timeline import Dose
from margdlm.fits.storage import load_fit
from margdlm.readers.reading import read_cohort
from margdlm.reporting.charts.patient.figure import View, patient_sketch
from margdlm.reporting.files.handout import handout
from margdlm.reporting.patient import answers, cautions
from margdlm.reporting.patient.measured import doses_tile


def test_the_page_says_what_is_odd_about_a_patient(odd_patients):
    def notes(name):
        return " ".join(cautions.patient_cautions(odd_patients.patient(name)))

    assert notes("stopped") == ""
    assert "No readings" in notes("no readings")
    assert "89 days old" in notes("old")
    assert "unknown on 50 of 55 days" in notes("mostly unknown")
    assert "Nothing is prescribed" in notes("paused")
    assert [name for name in odd_patients.ids if cautions.surprise(odd_patients.patient(name))] == [
        "far out"
    ]
    assert "195/80 on 18 Mar" in answers.flagged_readings(odd_patients.patient("one slip"))
    assert answers.flagged_readings(odd_patients.patient("stopped")) == ""
    doses = doses_tile(odd_patients.patient("stopped").record)
    assert (doses.value, doses.lines[0]) == ("16 of 28", "stopped: none in the last 12")


def test_a_reading_left_out_is_never_silent(sample_fit, sample_cohort):
    cohort = cohort_of({"a": ("111", [(1, 140, 90), (40, 150, 90)])}, sample_cohort)
    patient = find_patient(sample_fit, cohort, "a")
    assert "1 reading over 14 days" in cautions.readings_left_out(patient)


@pytest.mark.parametrize(
    ("name", "limits", "start"),
    [
        ("despite", (140, 90), "above target although every dose was taken lately, so"),
        ("despite", (180, 110), "below target, and every dose was taken lately."),
        ("stopped", (135, 82), "above target, and missed doses explain only part of it"),
        ("stopped", (110, 60), "above target, and missed doses explain little of it"),
        ("stopped", (200, 90), "too near the target to call"),
        ("stopped", (180, 110), "below target, despite missed doses"),
        ("stopped", (140, 90), "above target, and missed doses may explain it"),
        ("paused", (140, 90), "above target, with nothing prescribed now"),
    ],
)
def test_the_lead_says_whether_missed_doses_explain_it(odd_patients, name, limits, start):
    found = what_if(odd_patients.patient(name), targets=Targets(limits, limits))
    assert answers.lead(found).lower().removeprefix("probably ").startswith(start)


@pytest.mark.parametrize(
    ("phi", "words"), [(-9.0, "likely explain it"), (-0.01, "little of it"), (0.5, "little of it")]
)
def test_missed_doses_explain_as_much_as_doses_do(odd_patients, phi, words):
    clinic = with_draws(odd_patients, **{f"phi[{k},adherent]": phi * 0.3 for k in ("sbp", "dbp")})
    assert words in answers.lead(
        what_if(clinic.patient("stopped"), targets=Targets((145, 90), (145, 90)))
    )


def test_an_effect_known_to_be_slight_is_not_called_unclear(odd_patients):
    def said(spread):
        phi = np.random.default_rng(0).normal(0, spread, len(odd_patients.fit.draws))
        clinic = with_draws(odd_patients, **{f"phi[{k},adherent]": phi for k in ("sbp", "dbp")})
        return answers.lead(what_if(clinic.patient("stopped")))

    assert "explain little of it" in said(0.01) and "do not show clearly" in said(0.3)


def test_the_lead_gives_the_levels_reached_and_calls_no_unknown_day_taken(odd_patients):
    patient = odd_patients.patient("stopped")
    ends = [level for dose in "10" for level in daily_table(patient, dose * 30)["mean"].tail(2)]
    assert answers.lead(what_if(patient)).endswith(
        "in 30 days, about {:.0f}/{:.0f} with every dose, against {:.0f}/{:.0f} as lately.".format(
            *ends
        )
    )
    later = after_reading(odd_patients, "despite", 45, (160, 95))
    assert "every known dose was taken" in answers.lead(what_if(later))


def test_a_plan_that_its_last_day_flatters_is_shown_at_its_worst(odd_patients):
    patient = odd_patients.patient("despite")
    week_off = Plan(Pattern("holiday", holiday=7))
    off, on = what_if(patient, week_off, EVERY_DOSE, horizon=7).futures[1:]
    sbp, dbp = off.level.value - on.level.value
    (said,) = answers.on_the_way(what_if(patient, week_off))
    assert said.endswith(
        f"{patient.day_name(patient.days + 6)}: +{sbp:.1f}/+{dbp:.1f} mmHg against as lately."
    )
    assert not [*answers.on_the_way(what_if(patient, week_off, horizon=7))]
    assert not [*answers.on_the_way(what_if(patient, NO_DOSES, EVERY_DOSE))]


def test_every_odd_patient_has_words_a_chart_and_a_handout(odd_patients):
    for name in odd_patients.ids:
        patient = odd_patients.patient(name)
        found = what_if(patient)
        page = handout(found, odd_patients.cohort).decode()
        words = [answers.lead(found), *map(str, answers.tiles(found)), page]
        assert "nan" not in " ".join([*words, *map(str, answers.details(patient))])
        chart = go.Figure(
            patient_sketch(patient, found.futures, TARGET, View(single_readings=True))
        )
        forecast = any("Every dose" in label.text for label in chart.layout.annotations)
        assert forecast == ("If you take every dose" in page) == (name != "far out")
        assert any(trace.name == "Mean" for trace in chart.data) == forecast


def test_cautions_stand_beside_the_numbers(odd_patients):
    patient, fit = odd_patients.patient("stopped"), odd_patients.fit
    assert cautions.plan_cautions(what_if(patient)) == []
    assert "Beyond what the cohort did" in cautions.plan_cautions(what_if(patient, horizon=365))[0]
    unconverged = replace(patient, fit=replace(fit, verdict=replace(fit.verdict, converged=False)))
    assert cautions.plan_cautions(what_if(unconverged)) == [cautions.NOT_CONVERGED]
    assert cautions.NOT_CONVERGED in handout(what_if(unconverged), odd_patients.cohort).decode()
    phi = np.random.default_rng(0).normal(0, 0.3, len(fit.draws))
    unsure = what_if(with_draws(odd_patients, **{"phi[dbp,adherent]": phi}).patient("stopped"))
    assert cautions.plan_cautions(unsure) == [
        "It is uncertain whether doses lower or raise diastolic."
    ]
    assert "unclear" in answers.lead(unsure)


def test_another_medications_unclear_effect_is_not_held_against_this_one(
    weight_and_two_medications,
):
    clinic = with_draws(weight_and_two_medications, **{"phi[weight,adherent_a]": -0.3})

    def said(*uninformed):
        fit = replace(clinic.fit, verdict=replace(clinic.fit.verdict, uninformed=uninformed))
        found = what_if(Clinic(fit, clinic.cohort).patient("P0002"), targets=NO_TARGET)
        assert list(found.patient.habits) == ["adherent_a"]
        page = handout(found, clinic.cohort).decode()
        return answers.lead(found), cautions.plan_cautions(found), page

    assert said("adherent_b") == said()
    assert not any("next to nothing" in str(text) for text in said())
    lead, (caution, *_), page = said("adherent_a")
    assert "do not show clearly" in lead and "next to nothing" in caution and "Not clear" in page


def test_a_patient_outside_the_fitted_subgroup_is_told_so(odd_patients):
    alone = only(odd_patients.cohort, "stopped")

    def said(*where):
        chosen = replace(odd_patients.fit.specification, where=where)
        return list(
            cautions.subgroup_caution(replace(odd_patients.fit, specification=chosen), alone)
        )

    assert said() == said("age>=18") == []
    assert said("age>=110") == ["This patient is not known to be in the fit's subgroup: age>=110."]


def test_the_tile_and_the_details_quote_the_numbers_that_they_name(odd_patients):
    clinic = with_draws(odd_patients, **{"sigma_eps[sbp]": 9.0})
    patient = clinic.patient("one reading")
    *_, tile = answers.tiles(what_if(patient))
    shown = numbers_in(tile.value) + numbers_in(tile.lines[0])[1:]
    assert shown == pytest.approx(as_shown(daily_table(patient).tail(2)), abs=0.5)
    assert answers.lately_in_words(patient) == "67% of days"

    (_, estimate), (_, rests_on) = answers.details(patient)
    today, (low, high) = patient.trajectory.today.marginals, numbers_in(estimate)[:2]
    spread = np.sqrt(today.variances[0] + 81)
    chances = [stats.norm.cdf(end, today.means[0], spread).mean() for end in (low, high)]
    assert chances == pytest.approx([0.05, 0.95], abs=0.005)
    always, never = (daily_table(patient, dose * 365)["mean"].tail(2) for dose in "10")
    quoted = re.search(r"average: (\S+) .* always taken, (\S+) .* never", estimate).groups()
    assert numbers_in(" ".join(quoted)) == pytest.approx([*always, *never], abs=1)

    unread = Clinic(clinic.fit, cohort_of({"a": ("110" * 7, [])}, clinic.cohort)).patient("a")
    left = today.variances.mean(axis=1) / unread.trajectory.today.marginals.variances.mean(axis=1)
    assert rests_on.startswith(f"{1 - left.mean():.0%} on this patient's 1 reading")


def test_shares_that_differ_are_given_with_their_medications():
    patient = Clinic(load_fit(HOME_FIT), read_cohort([HOME_SAMPLE])).patient_at(0)
    long_acting, short_acting = patient.timeline.doses.values()
    long_acting[:], short_acting[::2], short_acting[1::2] = Dose.TAKEN, Dose.TAKEN, Dose.MISSED
    assert answers.lately_in_words(patient) == "long_acting 100%, short_acting 50%"
