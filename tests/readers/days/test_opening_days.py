import io
from datetime import datetime, time, timedelta

import pandas as pd
import pytest
from export_cases import FIXTURES, days, finding, fixture, read
from hypothesis import given, settings
from hypothesis import strategies as st

from margdlm.errors import InputError
from margdlm.readers.reading import Upload, read_cohort

OPENINGS = {"007": ("2024-03-13", "1101"), "NA": ("2024-03-13", "01")}
WORKBOOK = {"W1": ("2024-01-14", "110?101"), "W2": ("2024-01-14", "000")}


def test_any_table_of_ids_and_timestamps():
    assert days(read("openings.csv")) == OPENINGS


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Subject,Date,Time", "{id},{t:%d.%m.%Y},{t:%H:%M}"),
        ("Time,Participant ID", "{t:%Y-%m-%dT%H:%M:%S}+09:00,{id}"),
        ("id,when", "{id},{t:%m/%d/%Y %I:%M %p}"),
        ("id,date,opened_at,battery_mv", "{id},{t:%Y-%m-%d},{t:%Y-%m-%d %H:%M},29{t:%d}"),
        ("patient,timestamp,event,ward", "{id},{t:%Y-%m-%d %H:%M},CAP_OPENED,east"),
        ("patient,device_id,timestamp,firmware", "{id},{id}x,{t:%Y-%m-%d %H:%M},1.2"),
    ],
)
def test_other_layouts_of_the_same_openings(header, row):
    pairs = (line.split(",") for line in fixture("openings.csv").splitlines()[1:])
    rows = [row.format(id=patient, t=datetime.fromisoformat(when)) for patient, when in pairs]
    assert days(read(files={"export.csv": "\n".join([header, *rows])})) == OPENINGS


def test_one_file_for_each_patient():
    files = {
        "A1.csv": "timestamp\n2024-03-13 08:00\n2024-03-15 08:00\n",
        "B2_openings.csv": "Date,Time\n2024-03-14,08:00\n",
    }
    assert days(read(files=files)) == {"A1": ("2024-03-13", "101"), "B2": ("2024-03-14", "1")}


@pytest.mark.parametrize("column", ["status", "remark"])
def test_a_row_that_says_missed_is_no_opening_in_any_column(column):
    text = f"patient_id,timestamp,{column}\nA,2024-03-13 08:00,\n,2024-03-14 08:00,MISSED\n"
    assert days(read(files={"log.csv": text})) == {"A": ("2024-03-13", "10")}


def test_an_unfamiliar_status_is_a_question():
    with pytest.raises(InputError, match="row 2, column 'status': 'X3'"):
        read(files={"log.csv": "patient_id,timestamp,status\nA,2024-03-13 08:00,X3\n"})


def test_daily_counts_leave_absent_days_unknown():
    text = "id,date,openings,prescribed\nA,2024-03-13,2,2\nA,2024-03-14,0,2\nA,2024-03-16,1,1\n"
    assert days(read(files={"counts.csv": text})) == {"A": ("2024-03-13", "10?1")}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("scale.csv", "id,timestamp,kg\n007,2024-03-15 08:00,81\n007,2024-03-16 08:00,82\n"),
        ("felt.csv", "id,timestamp,mood\n007,2024-03-15 08:00,low\n007,2024-03-16 08:00,ok\n"),
        ("visits.csv", "id,timestamp\n007,2024-03-15 08:00\n007,2024-03-16 08:00\n"),
    ],
)
def test_other_timed_records_are_no_openings(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    (tmp_path / "openings.csv").write_text(fixture("openings.csv"))
    assert days(read_cohort([tmp_path])) == OPENINGS


def test_regimens_periods_gaps_corrections_and_medications():
    cohort = read("workbook")
    assert days(cohort) == WORKBOOK
    assert days(cohort, "prescribed")["W1"][1] == "2121322"
    assert days(cohort, "adherent_furosemide")["W1"][1] == "110111?"
    assert days(cohort, "adherent_ramipril")["W2"][1] == "000"
    assert finding(cohort, "no opening at all").patients == ("W2",)
    assert finding(cohort, "outside the monitored").rows == (2,)


def test_the_same_tables_as_sheets_of_a_workbook():
    book = io.BytesIO()
    with pd.ExcelWriter(book, engine="xlsxwriter") as writer:
        for path in (FIXTURES / "workbook").iterdir():
            frame = pd.read_csv(path)
            dates = {name: pd.to_datetime(frame[name]) for name in frame if "Date" in name}
            frame.assign(**dates).to_excel(writer, sheet_name=path.stem, index=False)
    assert days(read_cohort([Upload("study.xlsx", book.getvalue())])) == WORKBOOK


def test_the_patients_table_may_hold_the_period_and_the_doses():
    patients = (
        "patient_id,age,doses_per_day,monitoring_start,monitoring_end\n"
        "007,60,1,2024-03-12,2024-03-17\nna,70,2,2024-03-13,\nZ,80,1,2024-03-13,2024-03-14\n"
    )
    cohort = read("openings.csv", files={"patients.csv": patients})
    assert [spelled for _, spelled in days(cohort).values()] == ["011010", "00", "10"]
    assert cohort.defaults.covariates == ("age",)


def test_an_empty_list_with_a_period_is_all_missed():
    files = {
        "openings.csv": "patient_id,timestamp\n",
        "monitoring.csv": "patient_id,start,end\nA,2024-03-13,2024-03-15\n",
    }
    assert days(read(files=files)) == {"A": ("2024-03-13", "000")}


def test_days_that_a_regimen_does_not_cover_are_unknown():
    files = {"regimen.csv": "patient_id,start,end,doses_per_day\n007,2024-03-13,2024-03-14,1\n"}
    assert days(read("openings.csv", files=files))["007"][1] == "11??"
    assert days(read("openings.csv", files=files, doses_per_day=1))["007"][1] == "1101"


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("away.csv", "id,start,end\n007,2024-03-15,2024-03-15", "monitored or are gaps"),
        ("gaps.csv", "id,start,end\n007,2024-03-15,2024-03-13", "before the row's start"),
        ("gaps.csv", "id,start,end\n007,2024-03-13,2024-03-14\n007,2024-03-15,9024-03-15", "9024"),
        ("r.csv", "id,doses_per_day\n007,1\n007,2", "for the same days"),
        ("r.csv", "id,doses_per_day\n007,1.5", "not a whole number"),
        ("r.csv", "id,drug,doses_per_day\n007,a,1\n007,b,1", "which medication"),
        ("monitoring.csv", "id,start,end\n007,1970-03-15,2024-03-15", "over the limit"),
    ],
)
def test_doubtful_auxiliary_tables_are_questions(name, text, words):
    with pytest.raises(InputError, match=words):
        read("openings.csv", files={name: text})


def test_a_misspelled_monitor_does_not_become_a_patient_who_missed_everything():
    files = {path.name: path.read_text() for path in (FIXTURES / "workbook").iterdir()}
    files["EMInfo.csv"] = files["EMInfo.csv"].replace("c2", "c02")
    with pytest.raises(InputError, match="'c02' has a monitored period and no opening"):
        read(files=files)


START = datetime(2024, 1, 13)
SPAN = st.tuples(st.integers(0, 8), st.integers(0, 8)).map(sorted)
BOTTLE = st.fixed_dictionaries(
    {
        "minutes": st.lists(st.integers(1, 9 * 144).map(lambda tens: tens * 10 + 1), max_size=25),
        "period": SPAN,
        "gap": SPAN,
        "change": st.integers(1, 8),
        "doses": st.tuples(st.integers(0, 2), st.integers(0, 2)),
    }
)


def slowly(bottles, hour, rule, merge):
    """The rules as the manual states them, a day at a time."""
    verdicts = {}
    for bottle in bottles:
        minutes = sorted(set(bottle["minutes"]))
        kept = [m for m in minutes if not any(0 < m - earlier <= merge for earlier in minutes)]
        for day in range(bottle["period"][0], bottle["period"][1] + 1):
            count = sum((minute - hour * 60) // 1440 == day for minute in kept)
            due = bottle["doses"][day >= bottle["change"]]
            met = count == due if rule == "exact" else count >= due
            in_gap = bottle["gap"][0] <= day <= bottle["gap"][1]
            verdicts.setdefault(day, set()).add("?" if in_gap else str(int(met)))
    each = (verdicts.get(day, "?") for day in range(min(verdicts), max(verdicts) + 1))
    return date(min(verdicts)), "".join(min(said, key="0?1".index) for said in each)


def date(day):
    return f"{START + timedelta(day):%Y-%m-%d}"


@settings(max_examples=12)
@given(
    st.lists(st.lists(BOTTLE, min_size=1, max_size=2), min_size=1, max_size=4),
    st.sampled_from([0, 3, 22]),
    st.sampled_from(["exact", "at-least"]),
    st.sampled_from([0, 20, 600]),
)
def test_days_equal_those_of_the_slow_and_obvious_rule(patients, hour, rule, merge):
    files = {
        "openings.csv": "id,drug,timestamp\n",
        "monitoring.csv": "id,drug,start,end\n",
        "gaps.csv": "id,drug,start,end\n",
        "regimen.csv": "id,drug,start,doses_per_day\n",
    }
    for patient, bottles in enumerate(patients):
        for drug, bottle in zip("ab", bottles, strict=False):
            key = f"P{patient},{drug}"
            for minute in bottle["minutes"]:
                files["openings.csv"] += f"{key},{START + timedelta(minutes=minute)}\n"
            files["monitoring.csv"] += f"{key},{','.join(map(date, bottle['period']))}\n"
            files["gaps.csv"] += f"{key},{','.join(map(date, bottle['gap']))}\n"
            for day, doses in zip((0, bottle["change"]), bottle["doses"], strict=True):
                files["regimen.csv"] += f"{key},{date(day)},{doses}\n"
    cohort = read(files=files, day_starts=time(hour), dose_rule=rule, merge_within=merge)
    assert days(cohort) == {
        f"P{patient}": slowly(bottles, hour, rule, merge)
        for patient, bottles in enumerate(patients)
    }


@pytest.mark.parametrize(
    "text",
    [
        "id,date,opened\nA,2024-03-13,1\nA,2024-03-14,0\n",
        "id,date,opened_at\nA,2024-03-13,2024-03-13 08:00\nA,2024-03-14,\n",
        "id,scheduled,timestamp\nA,2024-03-13 08:00,2024-03-13 08:09\nA,2024-03-14 08:00,\n",
    ],
)
def test_a_row_for_a_dose_that_was_only_due_is_no_opening(text):
    assert days(read(files={"log.csv": text})) == {"A": ("2024-03-13", "10")}


def test_dates_beside_an_unfamiliar_yes_or_no_are_a_question():
    with pytest.raises(InputError, match="'fine' holds yes and no"):
        read(files={"caps.csv": "id,date,fine\nA,2024-03-13,Y\nA,2024-03-14,N\n"})


def test_a_patient_who_never_opened_anything_missed_each_prescribed_medication():
    files = {
        "openings.csv": "id,drug,timestamp\n1,A,2024-03-13 08:00\n1,B,2024-03-13 09:00\n",
        "regimen.csv": "id,drug,doses per day\n1,A,1\n1,B,1\n2,A,1\n2,B,2\n3,B,1\n",
        "monitoring.csv": "id,start,end\n" + "".join(f"{n},2024-03-13,2024-03-13\n" for n in "123"),
    }
    cohort = read(files=files)
    assert [said for _, said in days(cohort, "adherent_a").values()] == ["1", "0", "?"]
    assert [said for _, said in days(cohort, "adherent_b").values()] == ["1", "0", "0"]


@pytest.mark.parametrize("regimen", ["doses per day\n1,BID", "Frequency\n1,Twice daily"])
def test_doses_per_day_in_words(regimen):
    openings = "id,timestamp\n1,2024-03-13 08:00\n1,2024-03-13 20:00\n1,2024-03-14 08:00\n"
    cohort = read(files={"openings.csv": openings, "patients.csv": f"id,{regimen}\n"})
    assert days(cohort) == {"1": ("2024-03-13", "10")}


@pytest.mark.parametrize("earlier", ["", "A,2024-03-01,2024-03-12,1\n"])
@pytest.mark.parametrize("end", ["9999-12-31", "31.12.9999"])
def test_the_year_9999_leaves_an_end_open(earlier, end):
    files = {
        "openings.csv": "id,opened\nA,2024-03-13 08:00\nA,2024-03-13 20:00\nA,2024-03-14 08:00\n",
        "regimen.csv": f"id,start,end,doses_per_day\n{earlier}A,2024-03-13,{end},2\n",
    }
    cohort = read(files=files)
    assert days(cohort) == {"A": ("2024-03-13", "10")}
    assert [found for found in cohort.report.findings if found.kind == "left out"] == []
