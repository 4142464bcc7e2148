from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from clinic_cases import after_reading, cohort_of, one_person

from margdlm.analysis.patient.additions import (
    AddedReading,
    with_reading,
)
from margdlm.analysis.patient.clinic import Clinic, find_patient
from margdlm.analysis.patient.daily import daily_table
from margdlm.analysis.patient.one_person import suited_to
from margdlm.analysis.patient.targets import BP
from margdlm.data.timeline import Dose
from margdlm.errors import InputError
from margdlm.model.terms import Term
from margdlm.reporting.patient import cautions


def test_an_added_reading_is_as_if_the_files_had_it(sample_fit, sample_cohort):
    readings = [(0, 150, 92), (9, 141, np.nan)]
    patients = {"short": ("1101", readings[:1]), "long": ("1101??????", readings)}
    clinic = Clinic(sample_fit, cohort_of(patients, sample_cohort))
    added = after_reading(clinic, "short", 9, (141, None))
    assert daily_table(added).equals(daily_table(clinic.patient("long")))
    assert clinic.patient("short").days == 4
    taken = after_reading(clinic, "short", 9, (141, 80), Dose.TAKEN)
    assert (taken.habit.taken, taken.habit.unknown) == (9, 0)
    for day, values, words in [
        (3, (1400, 90), "not a possible"),
        (3, (80, 120), "swapped"),
        (3, (None, None), "no value"),
        (-1, (140, 90), "3 Mar 2025"),
    ]:
        with pytest.raises(InputError, match=words):
            after_reading(clinic, "short", day, values)


def test_an_added_reading_brings_the_share_of_days_up_to_date(sample_fit, sample_cohort):
    terms = (*sample_fit.coding.terms, Term("share_adherent", "share", "adherent", centre=0.5))
    draws = sample_fit.draws.assign(**{f"beta[{name},share_adherent]": -20.0 for name in BP})
    fit = replace(sample_fit, coding=replace(sample_fit.coding, terms=terms), draws=draws)
    patients = {"short": ("1111", []), "long": ("1111" + "0" * 12, [(15, 150, 90)])}
    clinic = Clinic(fit, cohort_of(patients, sample_cohort))
    added = after_reading(clinic, "short", 15, (150, 90), Dose.MISSED)
    assert added.x[-1] == 4 / 16 - 0.5
    assert daily_table(added).equals(daily_table(clinic.patient("long")))


def test_a_pause_goes_on_up_to_an_added_reading(odd_patients):
    added = after_reading(odd_patients, "paused", 35, (150, 90), Dose.TAKEN)
    assert (added.days, added.habit.due, added.habit.paused) == (36, 20, True)


def test_a_reading_from_the_future_is_refused_unless_the_record_lies_there():
    def a_week_after(last_day):
        alone = one_person([], adherent=np.ones(84))
        last = (last_day - date(1970, 1, 1)).days
        alone.adherence["day"] = np.arange(last - 83, last + 1)
        return with_reading(alone, AddedReading(last + 7, BP, (150, 90)))

    with pytest.raises(InputError, match="still to come"):
        a_week_after(date.today())
    assert len(a_week_after(date(2150, 1, 1)).adherence) == 91


def test_on_the_real_trial_a_patient_who_always_reads_170_stays_high(real_trial):
    alone = one_person(
        [(day, 170, 100, "", np.nan) for day in range(13, 84, 14)], adherent=np.ones(84)
    )
    patient = find_patient(real_trial.fit, suited_to(real_trial.fit, alone), "a")
    assert not cautions.surprise(patient)
    assert "rare in the cohort" in " ".join(cautions.patient_cautions(patient))
    forecast = daily_table(patient, "1" * 365).query("outcome == 'sbp'")
    cohort_mean = real_trial.cohort.readings["sbp"].mean()
    assert forecast["mean"].min() > 160 and forecast["q05"].min() > cohort_mean + 5
