from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
from clinic_cases import TARGET, after_reading, cohort_of, what_if, with_draws

from margdlm.analysis.patient.clinic import Clinic, find_patient
from margdlm.analysis.patient.plans import (
    EVERY_DOSE,
    NO_DOSES,
    Pattern,
    Plan,
)
from margdlm.reporting.charts.patient.figure import View, patient_sketch
from margdlm.reporting.files.handout import handout
from margdlm.reporting.patient import answers, cautions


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
    later = after_reading(odd_patients, "despite", 80, (160, 95))
    assert "every known dose has been taken" in answers.lead(what_if(later))


def test_a_plan_that_its_last_day_flatters_is_shown_at_its_worst(odd_patients):
    patient = odd_patients.patient("despite")
    week_off = Plan(Pattern("holiday", holiday=7))
    off, on = what_if(patient, week_off, EVERY_DOSE, horizon=7).futures[1:]
    sbp, dbp = off.level.value - on.level.value
    (said,) = answers.on_the_way(what_if(patient, week_off))
    assert said.endswith(f"{patient.day_name(patient.days + 6)}: about +{sbp:.1f}/+{dbp:.1f} mmHg.")
    assert not [*answers.on_the_way(what_if(patient, week_off, horizon=7))]
    assert not [*answers.on_the_way(what_if(patient, NO_DOSES, EVERY_DOSE))]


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


def test_whether_every_dose_is_enough(odd_patients):
    assert "unlikely to be enough" in answers.enough(what_if(odd_patients.patient("despite")))
    assert "is likely to be enough" in answers.enough(what_if(odd_patients.patient("old")))
    # Whatever is on show, it is every dose that is judged.
    patient = odd_patients.patient("stopped")
    assert answers.enough(what_if(patient, NO_DOSES)) == answers.enough(what_if(patient))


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
        found = what_if(Clinic(fit, clinic.cohort).patient("P0002"), target=(np.inf,))
        assert list(found.patient.habits) == ["adherent_a"]
        page = handout(found, clinic.cohort).decode()
        return answers.lead(found), cautions.plan_cautions(found), page

    assert said("adherent_b") == said()
    assert not any("next to nothing" in str(text) for text in said())
    lead, (caution, *_), page = said("adherent_a")
    assert "does not show clearly" in lead and "next to nothing" in caution and "Not clear" in page
