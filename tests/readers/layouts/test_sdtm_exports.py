import pandas as pd
import pyreadstat
import pytest
from export_cases import FIXTURES, days, finding, fixture, read, readings

from margdlm.errors import InputError
from margdlm.readers.reading import read_cohort

ADHERENT = {"T1-01": ("2024-01-13", "??11011??"), "T1-02": ("2024-01-15", "111")}
ACTIVE = {"T1-01": ("2024-01-13", "001101100"), "T1-02": ("2024-01-15", "000")}


def test_a_trial_gives_both_inputs_and_is_fitted_on_active_drug():
    cohort = read("sdtm")
    assert days(cohort) == ADHERENT
    assert days(cohort, "on_active_drug") == ACTIVE
    assert cohort.defaults.inputs == ("on_active_drug",)
    assert cohort.defaults.covariates == ("age", "sex", "race")
    assert cohort.patients["sex"].isna().tolist() == [False, False, True]
    assert finding(cohort, "The fit uses on_active_drug").kind == "assumed"
    assert finding(cohort, "of missed doses").rows == (4,)


def test_pressures_pair_by_repeat_in_one_position():
    cohort = read("sdtm")
    assert readings(cohort) == [
        ("T1-01", "2024-01-13", 148, 91),
        ("T1-01", "2024-01-13", 152, 94),
        ("T1-01", "2024-01-21", 140, None),
        ("T1-02", "2024-01-15", 160, 99),
    ]
    assert "1 standing" in finding(cohort, "sitting readings are used").message
    assert finding(cohort, "no full date").rows == (13,)


def test_transport_files_give_the_same_cohort(tmp_path):
    for path in (FIXTURES / "sdtm").iterdir():
        pyreadstat.write_xport(
            pd.read_csv(path), str(tmp_path / f"{path.stem}.xpt"), file_format_version=5
        )
    cohort = read_cohort([tmp_path])
    assert days(cohort, "on_active_drug") == ACTIVE
    assert readings(cohort) == readings(read("sdtm"))


def test_blinded_ec_stands_in_for_ex_with_the_arm_from_dm():
    cohort = read("sdtm/dm.csv", "sdtm/vs.csv", "sdtm/ec.csv")
    assert (days(cohort), days(cohort, "on_active_drug")) == (ADHERENT, ACTIVE)


@pytest.mark.parametrize(
    ("records", "adherent", "active"),
    [
        (["X,5,QD,15,16", "X,5,BID,19,19"], "??11??1??", "001100100"),
        (["X,5,QD,15,16", "X,0,QD,17,18"], "??1100???", "001100000"),
        (["X,5,QOD,15,19"], "??11111??", "001010100"),
        (["X,5,PRN,15,17"], "?????????", "00???0000"),
        (["X,5,QD,15,16", "X,5,QD,17,"], "??11111??", "001111100"),
        (["X,5,QD,15,19", "X,5,QD,20,"], "??111111?", "00111111?"),
        (["X,5,QD,15,", "X,5,QD,18,19"], "??1??11??", "001??1100"),
        (["X,5,QD,15,", "X,5,QD,17,"], "??1?1????", "001010000"),
        (["PLACEBO FOR Y,1,QD,15,19", "X,5,QD,17,18"], "??11111??", "000011000"),
        (["X + PLACEBO,5,QD,15,16"], "??11?????", "001100000"),
    ],
)
def test_how_dosing_intervals_are_read(records, adherent, active):
    text = "USUBJID,EXTRT,EXDOSE,EXDOSFRQ,EXSTDTC,EXENDTC\n"
    for record in records:
        *dose, start, end = record.split(",")
        text += f"T1-01,{','.join(dose)},2024-01-{start},{end and '2024-01-' + end}\n"
    cohort = read("sdtm/dm.csv", "sdtm/vs.csv", files={"ex.csv": text})
    assert days(cohort)["T1-01"] == ("2024-01-13", adherent)
    assert days(cohort, "on_active_drug")["T1-01"][1] == active


def test_a_partial_end_date_leaves_its_month_unknown():
    text = "USUBJID,EXTRT,EXSTDTC,EXENDTC\nA,X,2024-01-30,2024-02\n"
    assert days(read(files={"ex.csv": text}), "on_active_drug")["A"][1] == "111" + "?" * 28


def test_study_days_stand_in_for_dates_and_have_no_day_zero():
    files = {
        "ex.csv": "USUBJID,EXTRT,EXSTDY,EXENDY\nA,X,1,2\n",
        "vs.csv": "USUBJID,VSTESTCD,VSORRES,VSORRESU,VSDY\nA,SYSBP,20,kPa,-1\n",
    }
    cohort = read(files=files)
    assert not cohort.dated
    assert cohort.adherence[["day", "on_active_drug"]].to_numpy().tolist() == [
        [0, 0],
        [1, 1],
        [2, 1],
    ]
    assert cohort.readings["sbp"].round().tolist() == [150]


def test_other_domains_are_not_used():
    adverse = "STUDYID,DOMAIN,USUBJID,AETERM,AESTDTC\nT1,AE,T1-01,COUGH,2024-01-16T10:00\n"
    files = {path.name: fixture(f"sdtm/{path.name}") for path in (FIXTURES / "sdtm").iterdir()}
    cohort = read(files=files | {"ae.csv": adverse})
    assert days(cohort) == ADHERENT
    assert finding(cohort, "only SDTM's DM").file == "ae.csv"


@pytest.mark.parametrize("end", ["2024-13", "2024-00", "1024-01"])
def test_an_impossible_partial_date_is_refused(end):
    with pytest.raises(InputError, match=f"row 2, column 'EXENDTC': '{end}'"):
        read(files={"ex.csv": fixture("sdtm/ex.csv").replace("2024-01-19", end)})


@pytest.mark.parametrize("day", ["1.5", "1e30"])
def test_a_study_day_is_a_whole_number(day):
    with pytest.raises(InputError, match=f"row 2, column 'VSDY': '{day}'"):
        read(files={"vs.csv": f"USUBJID,VSTESTCD,VSSTRESN,VSDY\nA,SYSBP,120,{day}\n"})
