"""A reading's partner, place and local time, and the rows that are no readings."""

from dataclasses import replace

import pandas as pd
import pytest
from export_cases import finding, read, readings
from reading_cases import assert_same, without_details

from margdlm.data.digest import cohort_digest, details_digest
from margdlm.errors import InputError
from margdlm.model.choices import possible_outcomes
from margdlm.readers.reading import ReadOptions, Upload, cohort_from_frames, read_cohort
from margdlm.readers.writing import cohort_zip, plain_frames


def column(name, text, file="readings.csv", **options):
    return read(files={file: text}, **options).readings[name].fillna(-1).tolist()


@pytest.mark.parametrize("when", ["date,2025-03-1", "day,"])
def test_setting_and_time_survive_the_plain_form_and_leave_the_digest(when):
    header, stem = when.split(",")
    lines = ("1,150,90,Office,00:00", "1,140,90,at home,20:15", "2,130,80,,", "3,131,80,ABPM,7:05")
    text = f"id,{header},sbp,dbp,setting,time\n" + "".join(f"A,{stem}{line}\n" for line in lines)
    cohort = read(files={"readings.csv": text})
    assert cohort.readings["setting"].tolist() == ["home", "clinic", "", ""]
    assert cohort.readings["time"].fillna(-1).tolist() == [1215, 0, -1, 425]
    assert finding(cohort, "neither home nor clinic").rows == (5,)
    assert possible_outcomes(cohort) == ["sbp", "dbp"]
    assert plain_frames(cohort)["readings"]["time"].fillna("").tolist() == [
        "20:15",
        "00:00",
        "",
        "07:05",
    ]
    assert_same(read_cohort(Upload("again.zip", cohort_zip(cohort))), cohort)
    assert_same(cohort_from_frames(readings=plain_frames(cohort)["readings"]), cohort)
    assert cohort_digest(without_details(cohort)) == cohort_digest(cohort)
    for change in ({"time": 1.0}, {"setting": "home"}):
        other = replace(cohort, readings=cohort.readings.assign(**change))
        assert details_digest(other) != details_digest(cohort)


@pytest.mark.parametrize(
    ("file", "header", "expected"),
    [
        ("export.csv", "Date,Sys,Dia", "home"),
        ("Praxis.csv", "Date,Sys,Dia", "clinic"),
        ("export.csv", "Date,Office SBP,Office DBP", "clinic"),
        ("home_bp.csv", "id,date,sbp,dbp", "home"),
        ("bp.csv", "id,Visit date,sbp,dbp", "clinic"),
        ("bp.csv", "id,date,sbp,dbp", None),
    ],
)
def test_the_setting_is_what_the_file_says(file, header, expected):
    row = "A," * header.startswith("id") + "2025-03-13,140,90"
    assert read(files={file: f"{header}\n{row}\n"}).readings.iloc[0].get("setting") == expected


@pytest.mark.parametrize(
    "text",
    [
        "Measurement Date,SYS,DIA\nThu 13 Mar 2025 8:05 PM,141,88",
        "Día;Hora;Presión sistólica;Presión diastólica\n13/03/2025;20:05;141;88",
        "Fecha y hora;TAS;TAD\njueves, 13 de marzo de 2025 20:05;141;88",
        (
            "Date;Heure;Pression systolique;Pression diastolique;Pouls\n"
            "jeudi 13 mars 2025;20h05;141;88;70"
        ),
        (
            "Datum;Uhrzeit;Systolischer Blutdruck;Diastolischer Blutdruck\n"
            "Do., 13. März 2025;20:05 Uhr;141;88"
        ),
        (
            "Data;Ora;Pressione massima;Pressione minima;Battiti\n"
            "giovedì 13 marzo 2025;20.05;141;88;70"
        ),
        (
            "Data;Hora;Pressão sistólica;Pressão diastólica\n"
            "quinta-feira, 13 de março de 2025;20:05;141;88"
        ),
        "Datum;Tijd;Bovendruk (mmHg);Onderdruk (mmHg);Hartslag\ndo 13 mrt. 2025;20:05;141;88;70",
    ],
)
def test_a_monitors_export_in_seven_languages(text):
    cohort = read(files={"P1.csv": text})
    assert readings(cohort) == [("P1", "2025-03-13", 141, 88)]
    assert cohort.readings[["setting", "time"]].iloc[0].tolist() == ["home", 1205]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("date", "2025-07-01T01:30:00Z"),
        ("date", "2025-07-01 01:30:00 +0000"),
        ("date", "2025-07-01 01:30 UTC"),
        ("Timestamp (UTC)", "2025-07-01 01:30"),
        ("timestamp", "1751333400"),
    ],
)
def test_utc_becomes_the_local_day_and_time(header, cell):
    files = {"readings.csv": f"id,{header},sbp,dbp\nA,{cell},140,90\n"}
    local = read(files=files, time_zone="America/New_York")
    assert (readings(local)[0][1], local.readings["time"].item()) == ("2025-06-30", 21 * 60 + 30)
    assert finding(plain := read(files=files), "in UTC").kind == "flagged"
    assert "time" not in plain.readings


def test_times_that_are_all_midnight_are_dropped_and_reported():
    text = "id,date,time,sbp,dbp\nA,2025-03-13,00:00,140,90\nA,2025-03-14,00:00,141,90\n"
    cohort = read(files={"readings.csv": text})
    assert "time" not in cohort.readings
    assert finding(cohort, "midnight").kind == "assumed"


def test_local_clocks_and_plain_dates_are_never_moved():
    for cells in (
        ("2025-01-13T23:30+00:00", "2025-07-13T23:30+01:00"),
        ("2025-01-13T00:00:00Z", "2025-07-13T00:00:00Z"),
    ):
        text = "id,date,sbp,dbp\n" + "".join(f"A,{cell},140,90\n" for cell in cells)
        for zone in ("Asia/Tokyo", "America/Lima"):
            found = readings(read(files={"readings.csv": text}, time_zone=zone))
            assert [row[1] for row in found] == ["2025-01-13", "2025-07-13"]


def test_a_column_may_say_that_times_are_in_utc():
    text = "Date,Time,Time zone,Sys,Dia\n2025-03-14,01:30,UTC,141,88\n"
    assert column("time", text, time_zone="America/Lima") == [20 * 60 + 30]


def test_a_monitors_column_about_medication_is_never_passed_over():
    cohort = read(files={"P1.csv": "Datum,Sys,Dia,Medikation\n2025-03-14,141,88,Ja\n"})
    assert finding(cohort, "'Medikation' is not read as doses").kind == "flagged"


def test_a_data_frames_utc_is_utc():
    frame = pd.DataFrame({"id": ["A"], "date": pd.to_datetime(["2025-07-01 01:30Z"]), "sbp": 140})
    cohort = cohort_from_frames(readings=frame, options=ReadOptions(time_zone="Asia/Tokyo"))
    assert cohort.readings["time"].item() == 10 * 60 + 30


def test_averages_and_deleted_rows_are_no_readings():
    head = "Date,Type,Sys,Dia,Deleted\n"
    means = "2025-03-13,Daily average,135,85,0\n2025-03-16,Weekly average,133,83,0\n"
    singles = "2025-03-13,Single,140,90,0\n2025-03-14,Single,190,99,1\n"
    assert column("sbp", head + singles + means) == [140]
    only = read(files={"P1.csv": head + means})
    assert (only.readings["sbp"].tolist(), finding(only, "only averages").kind) == (
        [135],
        "assumed",
    )
    with pytest.raises(InputError, match="only averages over several days"):
        read(files={"P1.csv": head + means.splitlines()[1]})


def test_a_long_table_pairs_by_occasion_and_position():
    lines = (
        "Systolic blood pressure--sitting,150",
        "8460-8,118",
        "Diastolic BP standing,70",
        "Pulmonary artery systolic pressure,45",
        "Non Invasive Blood Pressure mean,110",
        "Average systolic,140",
        "8453-3,95",
    )
    text = "subject_id,charttime,storetime,label,valuenum\n"
    text += "".join(f"1,2025-03-13 08:00,2025-03-14 09:00,{line}\n" for line in lines)
    assert readings(read(files={"chartevents.csv": text})) == [("1", "2025-03-13", 150, 95)]


@pytest.mark.parametrize(
    ("date", "stamp"), [("13/03/2025", "13/03/2025 06:00"), ("45729", "45729.25")]
)
def test_a_timestamp_beside_its_date_gives_the_time(date, stamp):
    text = f"id,measurement_date,measurement_datetime,sbp\nA,{date},{stamp},140\nA,{date},,150\n"
    assert column("time", text) == [360, -1]


def test_a_missing_date_is_filled_only_in_a_diary_that_writes_each_once():
    lines = [f"2025-03-{day},08:0{day % 10},140,90" for day in range(11, 16)]
    lines[2] = ",08:03,150,95"
    assert column("sbp", "Date,Time,Sys,Dia\n" + "\n".join(lines)) == [140] * 4


def test_a_spreadsheets_error_costs_a_covariate_one_cell():
    text = "id,stage,smoker,site\nA,1,yes,x\nB,#DIV/0!,#REF!,#NAME?\nC,2,no,y\n"
    patients = read(files={"patients.csv": text}).patients.fillna(
        {"stage": -1, "smoker": -1, "site": ""}
    )
    assert patients.iloc[:, 1:].to_numpy().tolist() == [[1, 1, "x"], [-1, -1, ""], [2, 0, "y"]]


def test_a_row_of_data_is_never_quoted_as_the_header():
    with pytest.raises(InputError, match="has no header") as caught:
        read(files={"P1.csv": "2025-03-13,Systolic,141\n2025-03-14,Systolic,137\n"})
    assert "141" not in str(caught.value)
