import numpy as np
import pytest
from export_cases import days, finding, read

from margdlm.readers.layouts.sdtm.frequencies import frequency

VS = "USUBJID,VSTESTCD,VSSTRESN,VSDTC\n" + "".join(
    f"{who},SYSBP,140,2024-03-{day}\n" for who in "AB" for day in (11, 16)
)
EX = "USUBJID,EXTRT,EXDOSE,EXDOSFRQ,EXSTDTC,EXENDTC"


def trial(ex, more="", ec="", dm=""):
    """Rows are parted by |, and each @ is March 2024."""
    files = {"vs.csv": VS, "ex.csv": f"{EX}{more}|{ex}"}
    if ec:
        files["ec.csv"] = f"USUBJID,ECTRT,ECOCCUR,ECSTDTC,ECENDTC|{ec}"
    if dm:
        files["dm.csv"] = f"USUBJID,ARM,RFENDTC,RFXENDTC|{dm}"
    return read(files={n: t.replace("|", "\n").replace("@", "2024-03-") for n, t in files.items()})


def active(cohort):
    return " ".join(said for _, said in days(cohort, "on_active_drug").values())


def test_the_codelist_of_frequencies():
    known = {
        (1, 1): "QD|Q24H|EVERY AFTERNOON|7 TIMES PER WEEK|ONCE DAILY|ONCE A DAY|Q.D.|EVERY DAY",
        (1, 2): "BID|Q12H|TWICE|TWICE DAILY|2 TIMES PER DAY",
        (1, 32): "Q45MIN",
        (2, 1): "QOD|Q48H|Q2D|EVERY OTHER DAY",
        (4, 1): "Q96H|EVERY 4 DAYS",
        (7, 1): "EVERY WEEK|1 TIME PER WEEK|Q7D|ONCE WEEKLY",
        (14, 1): "EVERY 2 WEEKS|Q2W|EVERY OTHER WEEK",
    }
    for expected, terms in known.items():
        for term in terms.split("|"):
            assert frequency(term) == pytest.approx(expected), term
    for term in ("PRN", "Q36H", "QM", "Q2M", "BIM", "3 TIMES PER WEEK", "QD PRN", "UNKNOWN"):
        assert np.isnan(frequency(term).step), term


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ex", "more", "dm", "expected"),
    [
        ("A,X,5,QD,@12,", "", "", "01????"),
        ("A,X,5,QD,@12,", "", "A,X,@16,@14", "011100"),
        ("A,X,5,QD,@12,,ONGOING,@14", ",EXENRTPT,EXENTPT", "", "0111??"),
        ("A,X,5,QD,@12,,ONGOING,END OF STUDY", ",EXENRTPT,EXENTPT", "A,X,@15,", "01111?"),
        ("A,X,5,QD,@12,,AFTER", ",EXENRF", "A,X,@16,@12", "011111"),
        ("A,X,5,QD,@12,,P3D", ",EXDUR", "", "011100"),
        ("A,X,5,QD,@11,|A,PLACEBO,0,QD,@13,@16", "", "A,X,@16,@16", "1?????"),
        ("A,X,5,QD,@12/@13,@14T10:00/@14T10:30", "", "", "0?1100"),
        ("A,X,5,QD,@12,--03-14", "", "", "01????"),
        ("A,X,0,QD,@11,@16|A,Y,5,QD,@11,@13", "", "", "111000"),
    ],
)
def test_open_and_uncertain_records(ex, more, dm, expected):
    assert active(trial(ex, more, dm=dm)) == expected


WITH_M = "A,X,5,QD,@11,@13|A,M,9,QD,@11,@16|B,PLACEBO,0,QD,@11,@13|B,M,9,QD,@11,@16"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ex", "more", "dm", "expected"),
    [
        (WITH_M, "", "", "111000 000000"),
        (WITH_M, "", "A,X + M,,|B,Placebo + M,,", "111000 000000"),
        (WITH_M + "|B,X,5,QD,@14,@16", "", "A,X,,|B,Placebo,,", "111000 000111"),
        ("A,X,5,QD,@11,@13,|B,M,9,QD,@11,@16,BACKGROUND", ",EXCAT", "", "111000 000000"),
    ],
)
def test_background_treatment_is_not_the_active_drug(ex, more, dm, expected):
    cohort = trial(ex, more, dm=dm)
    assert active(cohort) == expected
    assert "are of 'M'," in finding(cohort, "background treatment").message


def test_a_double_dummy_s_comparator_is_active_and_named():
    ex = "A,X,5,QD,@11,@13|A,PLACEBO,0,QD,@11,@13|B,Y,9,QD,@11,@13|B,PLACEBO,0,QD,@11,@13"
    cohort = trial(ex)
    assert active(cohort) == "111000 111000"
    assert "'X', 'Y'" in finding(cohort, "count as active").message
    assert "dose" not in cohort.adherence


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ex", "missed", "expected"),
    [
        ("", "A,KIT 2,N,@13,@13", "111111"),
        ("", "A,KIT 1,N,@13,@13|A,KIT 2,N,@13,@13", "110111"),
        ("", "A,X,N,@13,@13", "110111"),
        ("|A,PLACEBO,0,QD,@11,@16", "A,KIT 2,N,@13,@13", "11?111"),
    ],
)
def test_one_of_two_masked_bottles_is_missed(ex, missed, expected):
    ec = f"A,KIT 1,Y,@11,@16|A,KIT 2,Y,@11,@16|{missed}"
    assert active(trial("A,X,5,QD,@11,@16" + ex, ec=ec)) == expected


def test_the_day_s_amount_follows_the_frequency_and_the_newer_record():
    cohort = trial("A,X,2,QD,@12,@13,mg|A,X,3,BID,@13,@15,mg", ",EXDOSU")
    assert (days(cohort, "dose")["A"][1], cohort.dose_units) == ("026660", {"dose": "mg"})


def test_a_masked_name_is_placebo_in_the_placebo_arm():
    ex = "A,STUDY DRUG,1,QD,@11,@13|B,STUDY DRUG,1,QD,@11,@13"
    assert active(trial(ex, dm="A,X,,|B,Matching placebo,,")) == "111000 000000"
