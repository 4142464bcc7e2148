from clinic_cases import cohort_of, what_if

from margdlm.analysis.patient.clinic import find_patient
from margdlm.analysis.patient.daily import daily_table
from margdlm.analysis.patient.plans import (
    NO_DOSES,
    Pattern,
    Plan,
)
from margdlm.reporting.files.handout import handout
from margdlm.reporting.patient import cautions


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
