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


def test_the_handout_has_the_pages_own_change_and_verdict(odd_patients):
    def text(name):
        return handout(what_if(odd_patients.patient(name)), odd_patients.cohort).decode()

    every, none = (daily_table(odd_patients.patient("stopped"), dose * 30) for dose in "10")
    fall = (none["mean"] - every["mean"]).tail(2)
    assert "{:.1f}/{:.1f} lower than if you go on".format(*fall) in text("stopped")
    assert "unlikely to be enough" in text("despite") and "is likely to be enough" in text("old")
    today = every[every["period"] == "past"].tail(2)
    assert "between {:.0f}/{:.0f} and {:.0f}/{:.0f}".format(*today["q05"], *today["q95"]) in text(
        "stopped"
    )
