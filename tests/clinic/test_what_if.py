from dataclasses import replace
from datetime import date
from itertools import product

import numpy as np
import plotly.graph_objects as go
import pytest
from clinic_cases import cohort_of, printed

from margdlm.analysis.patient import answers, cautions
from margdlm.analysis.patient.additions import (
    AddedReading,
    TypedDoses,
    TypedPatient,
    typed_cohort,
    with_reading,
)
from margdlm.analysis.patient.clinic import Clinic, find_patient
from margdlm.analysis.patient.daily import daily_table
from margdlm.analysis.patient.plans import (
    AS_LATELY,
    EVERY_DOSE,
    NO_DOSES,
    Pattern,
    Plan,
    typed_plan,
)
from margdlm.analysis.patient.trajectory import Trajectory
from margdlm.analysis.patient.what_if import WhatIf, long_run_levels
from margdlm.bundle import SAMPLE, SAMPLE_FIT
from margdlm.data.timeline import Dose
from margdlm.errors import InputError
from margdlm.reporting.charts.patient.figure import View, patient_sketch, plan_figure
from margdlm.reporting.files.handout import handout

TARGET = 140, 90


def what_if(patient, *plans, horizon=30, target=TARGET):
    return WhatIf.of(patient, [AS_LATELY, *(plans or [EVERY_DOSE])], horizon, target)


@pytest.mark.parametrize(
    ("patient", "pattern", "expected"),
    [
        ("stopped", Pattern("lately"), "0000000000"),
        ("paused", Pattern("lately"), "0000000000"),
        ("despite", Pattern("lately"), "1111111111"),
        # The record starts on a Monday and has 40 days, so the plan starts on a Saturday.
        ("despite", Pattern("weekends"), "0011111001"),
        ("despite", Pattern("holiday", holiday=3), "0001111111"),
        ("despite", Pattern("own", missed=frozenset({1})), "10" + "1" * 29),
        ("despite", Pattern("own", missed=frozenset({1}), repeats=True), "10" + "1" * 27 + "01"),
    ],
)
def test_each_plan_is_a_sequence_of_doses(odd_patients, patient, pattern, expected):
    patient = odd_patients.patient(patient)
    found = Plan(pattern).inputs(patient, len(expected))
    np.testing.assert_array_equal(found, typed_plan(patient.timeline, expected))
    assert found.ravel().tolist() == [1 if day == "1" else -1 for day in expected]


def test_a_share_of_days_is_the_average_over_which_days(odd_patients):
    patient = odd_patients.patient("one reading")  # Took two days in three.
    ends = [
        (
            2 ** days.count("1") / 27,
            patient.trajectory.at_horizon(typed_plan(patient.timeline, days)),
        )
        for days in map("".join, product("01", repeat=3))
    ]
    average = sum(chance * end.marginals.mean for chance, end in ends)
    lately, share = what_if(patient, Plan(Pattern("share", share=2 / 3)), horizon=3).futures
    np.testing.assert_allclose([lately.level.value, share.level.value], [average] * 2)
    assert share.taken["adherent"].tolist() == [True, False, True]


def test_the_command_prints_a_past_that_no_plan_alters(run_cli, sample_fit, sample_cohort):
    command = "patient", SAMPLE, "--fit", SAMPLE_FIT, "--id", "P0137"
    plain, planned = run_cli(*command), run_cli(*command, "--future", "1" * 30)
    assert plain.stdout.startswith("day,outcome,mean,q05,q95,")
    assert planned.stdout.startswith(plain.stdout)
    table = printed(planned)
    assert table["day"].tolist() == np.repeat(np.arange(1, 82 + 31), 2).tolist()
    # Against the formula, on all the draws: a dose taken rather than missed is worth 2 phi.
    never = daily_table(find_patient(sample_fit, sample_cohort, "P0137"), "0" * 30)
    rho, phi = (sample_fit.draws[name] for name in ("rho[sbp]", "phi[sbp,adherent]"))
    gain = np.mean(2 * phi * (1 - rho**30) / (1 - rho))
    assert table["mean"].iloc[-2] - never["mean"].iloc[-2] == pytest.approx(gain, abs=0.3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--id", "p0137"), "Did you mean 'P0137'"),
        (("--id", "P0137", "--future", "11x"), "'x' for day 3"),
        (("--id", "P0137", "--future", "other=11"), "adherent=1101"),
    ],
)
def test_the_command_refuses_bad_input(run_cli, arguments, words):
    result = run_cli("patient", SAMPLE, "--fit", SAMPLE_FIT, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_a_static_fit_is_refused(sample_fit, sample_cohort):
    static = replace(sample_fit, specification=replace(sample_fit.specification, model="average"))
    with pytest.raises(InputError, match="personal or the published"):
        Clinic(static, sample_cohort)


@pytest.mark.parametrize("name", ["mostly unknown", "no readings"])
def test_the_draws_used_stay_within_half_a_mmhg_of_all_draws(odd_patients, name):
    patient = odd_patients.patient(name)
    everything = Trajectory(patient.fit.parameters(), patient.timeline, patient.x, seed=1).envelope
    for limit, values in vars(patient.trajectory.envelope).items():
        np.testing.assert_allclose(values, getattr(everything, limit), atol=0.5)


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
    doses = answers.doses_taken(odd_patients.patient("stopped"))
    assert (doses.value, doses.detail) == ("30 of 42", "none in the last 12")


def test_a_reading_left_out_is_never_silent(sample_fit, sample_cohort):
    cohort = cohort_of({"a": ("111", [(1, 140, 90), (40, 150, 90)])}, sample_cohort)
    patient = find_patient(sample_fit, cohort, "a")
    assert "1 reading over 14 days" in cautions.readings_left_out(patient, cohort)


def test_the_lead_of_a_patient_who_takes_every_dose(odd_patients):
    sentence = answers.lead(what_if(odd_patients.patient("despite")))
    assert "probably above target; every dose has been taken lately" in sentence


def test_the_lead_gives_the_level_reached_and_calls_no_unknown_day_taken(odd_patients):
    stopped = what_if(odd_patients.patient("stopped"))
    sbp, dbp = stopped.futures[1].envelope.mean[-1]
    assert answers.lead(stopped).endswith(f"for 30 days would give about {sbp:.0f}/{dbp:.0f}.")
    later = with_reading(odd_patients.patient("despite"), AddedReading(80, (160, 95)))
    assert "every known dose has been taken" in answers.lead(what_if(later))


def test_a_plan_that_its_last_day_flatters_is_shown_at_its_worst(odd_patients):
    patient = odd_patients.patient("despite")
    week_off = Plan(Pattern("holiday", holiday=7))
    off, on = what_if(patient, week_off, EVERY_DOSE, horizon=7).futures[1:]
    sbp, dbp = off.level.value - on.level.value
    (said,) = what_if(patient, week_off).on_the_way()
    assert said.endswith(f"{patient.day_name(patient.days + 6)}: about +{sbp:.1f}/+{dbp:.1f} mmHg.")
    assert not [*what_if(patient, week_off, horizon=7).on_the_way()]
    assert not [*what_if(patient, NO_DOSES, EVERY_DOSE).on_the_way()]


def test_every_odd_patient_has_words_a_chart_and_a_handout(odd_patients):
    for name in odd_patients.ids:
        patient = odd_patients.patient(name)
        found = what_if(patient)
        page = handout(found, odd_patients.cohort).decode()
        words = [answers.lead(found), *map(str, answers.figures(found)), page]
        assert "nan" not in " ".join([*words, *map(str, answers.details(patient))])
        chart = go.Figure(
            patient_sketch(patient, found.futures, TARGET, View(single_readings=True))
        )
        forecast = any("Every dose" in label.text for label in chart.layout.annotations)
        assert forecast == ("If you take every dose" in page) == (name != "far out")
        assert any(trace.name == "Mean" for trace in chart.data) == forecast


def test_the_chart_draws_the_table(odd_patients):
    patient = odd_patients.patient("stopped")
    table, chart = daily_table(patient, "1110"), plan_figure(patient, "1110")
    systolic = table[table["outcome"] == "sbp"]
    mean = next(chart.select_traces({"name": "Mean", "yaxis": "y"}))
    np.testing.assert_allclose(mean.y, systolic["mean"][:42])
    assert (mean.x.astype("datetime64[ms]") == systolic["date"][:42]).all()
    missed = next(chart.select_traces({"name": "missed"})).x.astype("datetime64[ms]")
    assert (missed == systolic["date"].iloc[[*range(30, 42), 45]]).all()


def test_whether_every_dose_is_enough(odd_patients):
    assert "unlikely to be enough" in what_if(odd_patients.patient("despite")).enough()
    assert "is likely to be enough" in what_if(odd_patients.patient("old")).enough()
    # Whatever is on show, it is every dose that is judged.
    patient = odd_patients.patient("stopped")
    assert what_if(patient, NO_DOSES).enough() == what_if(patient).enough()


def with_draws(clinic, **columns):
    return Clinic(replace(clinic.fit, draws=clinic.fit.draws.assign(**columns)), clinic.cohort)


def test_days_to_most_of_the_benefit_and_the_long_run(odd_patients):
    rho = {"rho[sbp]": 0.9, "rho[dbp]": 0.8}
    patient = with_draws(odd_patients, **rho, **{"phi[sbp,adherent]": -0.5}).patient("stopped")
    lately, every, none = what_if(patient, EVERY_DOSE, NO_DOSES).futures
    assert every.days_to_benefit(lately) == np.ceil(np.log(0.2) / np.log(0.9))
    assert none.days_to_benefit(lately) is None
    always, never = long_run_levels(patient)
    assert always.value[0] - never.value[0] == pytest.approx(-10, abs=0.01)
    assert long_run_levels(with_draws(odd_patients, **{"rho[sbp]": 0.9999}).patient("old")) is None


def test_cautions_stand_beside_the_numbers(odd_patients):
    patient, fit = odd_patients.patient("stopped"), odd_patients.fit
    assert what_if(patient).cautions() == []
    assert "Beyond what the cohort did" in what_if(patient, horizon=365).cautions()[0]
    unconverged = replace(patient, fit=replace(fit, verdict=replace(fit.verdict, converged=False)))
    assert what_if(unconverged).cautions() == [cautions.NOT_CONVERGED]
    assert cautions.NOT_CONVERGED in handout(what_if(unconverged), odd_patients.cohort).decode()
    phi = np.random.default_rng(0).normal(0, 0.3, len(fit.draws))
    unsure = what_if(with_draws(odd_patients, **{"phi[dbp,adherent]": phi}).patient("stopped"))
    assert unsure.cautions() == ["It is uncertain whether doses lower or raise diastolic."]
    assert "unclear" in answers.lead(unsure)


def test_the_handout_stands_alone_and_shows_no_plan_that_skips(sample_fit, sample_cohort):
    name = "<script>alert(1)</script>"
    cohort = cohort_of({name: ("1" * 20 + "0" * 20, [(39, 150, 90)])}, sample_cohort)
    patient = find_patient(sample_fit, cohort, name)
    page = handout(what_if(patient, NO_DOSES, Plan(Pattern("weekends"))), cohort).decode()
    assert page == handout(what_if(patient), cohort).decode()
    assert not any(word in page for word in ("<script", "http", "lately", "Weekends"))
    end = daily_table(patient, "1" * 30)["mean"].tail(2)
    assert "About {:.0f}/{:.0f}".format(*end) in page
    assert cautions.SIMULATED_FIT in page


def test_an_added_reading_is_as_if_the_files_had_it(sample_fit, sample_cohort):
    readings = [(0, 150, 92), (9, 141, np.nan)]
    patients = {"short": ("1101", readings[:1]), "long": ("1101??????", readings)}
    clinic = Clinic(sample_fit, cohort_of(patients, sample_cohort))
    added = with_reading(clinic.patient("short"), AddedReading(9, (141, None)))
    assert daily_table(added).equals(daily_table(clinic.patient("long")))
    assert clinic.patient("short").days == 4
    taken = with_reading(clinic.patient("short"), AddedReading(9, (141, 80), Dose.TAKEN))
    assert (taken.habit.taken, taken.habit.unknown) == (9, 0)
    for day, values, words in [
        (3, (1400, 90), "not a possible"),
        (3, (80, 120), "swapped"),
        (3, (None, None), "no value"),
        (-1, (140, 90), "3 Mar 2025"),
    ]:
        with pytest.raises(InputError, match=words):
            with_reading(added, AddedReading(day, values))


def always_170(fit, **changes):
    readings = [(ago, (170, 100)) for ago in range(0, 84, 14)]
    covariates = dict.fromkeys(fit.coding.covariates)
    typed = TypedPatient(
        "new", date(2025, 6, 1), 84, {"adherent": TypedDoses()}, covariates, {}, readings
    )
    return find_patient(fit, typed_cohort(fit, replace(typed, **changes)), "new")


def test_a_typed_patient_has_the_doses_typed(sample_fit):
    patient = always_170(sample_fit, doses={"adherent": TypedDoses(30, 9)})
    assert (patient.habit.taken, patient.habit.due, patient.habit.missed_in_a_row) == (54, 84, 9)
    assert patient.day_name(patient.timeline.reading_day[-1]) == "1 Jun"
    with pytest.raises(InputError, match="do not fit in 84 days"):
        always_170(sample_fit, doses={"adherent": TypedDoses(90)})
    with pytest.raises(InputError, match="outside the 30 days"):
        always_170(sample_fit, days=30)


def test_a_reading_from_the_future_is_refused_unless_the_record_lies_there(sample_fit):
    next_week = AddedReading(83 + 7, (150, 90))
    with pytest.raises(InputError, match="still to come"):
        with_reading(always_170(sample_fit, last_day=date.today()), next_week)
    assert with_reading(always_170(sample_fit, last_day=date(2150, 1, 1)), next_week).days == 91


def test_on_the_real_trial_a_patient_who_always_reads_170_stays_high(real_trial):
    patient = always_170(real_trial.fit)
    assert not cautions.surprise(patient)
    assert "rare in the cohort" in " ".join(cautions.patient_cautions(patient))
    forecast = daily_table(patient, "1" * 365).query("outcome == 'sbp'")
    cohort_mean = real_trial.cohort.readings["sbp"].mean()
    assert forecast["mean"].min() > 160 and forecast["q05"].min() > cohort_mean + 5


def test_several_medications_are_planned_apart(weight_and_two_medications):
    clinic = weight_and_two_medications
    both, single = clinic.patient("P0001"), clinic.patient("P0002")
    plan = Plan({"adherent_a": Pattern("every"), "adherent_b": Pattern("holiday", holiday=1)})
    assert plan.inputs(both, 2).tolist() == [[1, -1], [1, 1]]
    assert typed_plan(both.timeline, "adherent_b=01,adherent_a=11").tolist() == [[1, -1], [1, 1]]
    assert typed_plan(single.timeline, "10").tolist() == [[1, 0], [-1, 0]]
    with pytest.raises(InputError, match="different lengths"):
        typed_plan(both.timeline, "adherent_a=1,adherent_b=11")
    found = what_if(both, plan, target=(np.inf,))
    assert plan_figure(both).layout.yaxis2.ticktext == ("a", "b")
    words = " ".join([answers.lead(found), *map(str, answers.details(both))])
    assert "weight" in words and "mmHg" not in words and "BP" not in words
    assert "blood pressure" not in handout(found, clinic.cohort).decode()
