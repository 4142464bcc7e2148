"""Random cohorts in each layout of doses, read back; and samples with one column changed."""

import csv
import io
import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from export_cases import read

from margdlm.errors import InputError

START = datetime(2024, 3, 13)
EPOCH_DAY = (START - datetime(1970, 1, 1)).days
CASES = Path(__file__).parent / "cases"


def random_doses(seed, drugs):
    """A row for each dose due. The first drug runs throughout, and any other starts and stops."""
    rng, rows = np.random.default_rng(seed), []
    for patient in ("P1", "P2", "P3"):
        for number, drug in enumerate(drugs):
            first, last = sorted(rng.integers(0, 12, 2)) if number else (0, 11)
            hours, change = [(8,), (8, 20)][rng.integers(2)], rng.integers(12)
            rows += [
                (patient, drug, day, START + timedelta(day, hours=hour), 2.5 * (1 + (day > change)))
                for day in range(first, last + 1)
                for hour in hours
            ]
    doses = pd.DataFrame(rows, columns=["patient", "drug", "day", "due", "mg"])
    late = pd.to_timedelta(rng.integers(0, 360, len(doses)), "min")
    doses = doses.assign(at=doses["due"] + late, taken=rng.random(len(doses)) < 0.75)
    return doses.sample(frac=1, random_state=seed)


def lines(header, row, doses, yes="", no=""):
    rows = (row.format(d=d, status=yes if d.taken else no) for d in doses.itertuples())
    return "\n".join([header, *rows])


def diary(doses):
    row = "{d.patient},{d.due:%d.%m.%Y},{d.due:%H:%M},{d.drug},{d.mg} mg,{status}"
    return {"diary.csv": lines("id,Date,Time,Medication,Dose,Taken", row, doses, "Yes", "No")}


def ward_chart(doses):
    row = "{d.patient},{d.due},{d.drug} {d.mg:g} MG Tablet,{status}"
    return {"mar.csv": lines("MRN,Admin Time,Medication,MAR Action", row, doses, "Given", "Held")}


def app_history(doses):
    header = "Type,Name,Recorded on,Scheduled for,Dosage,Unit,Value"
    row = "Medication,{d.drug},{d.at},{d.due},{d.mg},mg,{status}"
    as_needed = f"\nMedication,Ibuprofen,{START},,200,mg,Taken"
    return {
        f"{patient}.csv": lines(header, row, own, "Taken", "Skipped") + as_needed
        for patient, own in doses.groupby("patient")
    }


def reminders(doses):
    doses = doses.assign(at=doses["at"].astype("str").where(doses["taken"], ""))
    row = "{d.patient};{d.due:%m/%d/%y %I:%M %p};{d.drug};{d.mg}mg;{d.at}"
    return {"history.csv": lines("Patient;Reminded;Medicine;Dosage;Taken", row, doses)}


def fhir(doses):
    resources = (
        {
            "resourceType": "MedicationAdministration",
            "status": "completed" if d.taken else "not-done",
            "subject": {"reference": f"Patient/{d.patient}"},
            "medicationCodeableConcept": {"text": f"{d.drug} {d.mg:g} MG Oral Tablet"},
            "effectiveDateTime": f"{d.due:%Y-%m-%dT%H:%M:%S}-05:00",
        }
        for d in doses.itertuples()
    )
    return {"doses.ndjson": "\n".join(map(json.dumps, resources))}


def redcap(doses):
    header = "record_id,redcap_repeat_instrument,redcap_repeat_instance,date,time,drug,dose_mg"
    row = "{d.patient},diary,{d.Index},{d.due:%Y-%m-%d},{d.due:%H:%M},{d.drug},{d.mg},{status},2"
    return {"export.csv": lines(f"{header},dose_taken___1,diary_complete", row, doses, "1", "0")}


def by_day(doses):
    days = doses.groupby(["patient", "day"]).agg(taken=("taken", "all"), mg=("mg", "sum"))
    return days.astype(float)


def read_by_day(files):
    daily = read(files=files).adherence
    return daily.assign(day=daily["day"] - EPOCH_DAY).set_index(["patient_id", "day"])


SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 4))]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("layout", [diary, ward_chart, app_history, reminders, fhir, redcap])
def test_a_random_cohort_reads_back(layout, seed):
    doses = random_doses(seed, ("Amlodipine", "Ramipril"))
    daily = read_by_day(layout(doses))
    assert daily["adherent"].to_dict() == by_day(doses)["taken"].to_dict()
    for drug, own in doses.groupby("drug"):
        name, expected = drug.lower(), by_day(own).reindex(daily.index)
        np.testing.assert_array_equal(daily[f"adherent_{name}"], expected["taken"])
        np.testing.assert_array_equal(daily[f"dose_{name}"], expected["mg"].fillna(0))
        due = daily.get(f"prescribed_{name}", pd.Series(1, daily.index)) != 0
        np.testing.assert_array_equal(due, expected["mg"].notna())


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_trial_reads_back(seed):
    days = by_day(random_doses(seed, ["X"])).reset_index()
    days["date"] = [f"{START + timedelta(day):%Y-%m-%d}" for day in days["day"]]
    spans = days.groupby(["patient", "mg"], as_index=False)["date"].agg(["min", "max"])
    ex, ec = "{d.patient},X,{d.mg},QD,{d.min},{d.max}", "{d.patient},KIT,N,{d.date},{d.date}"
    files = {
        "ex.csv": lines("USUBJID,EXTRT,EXDOSE,EXDOSFRQ,EXSTDTC,EXENDTC", ex, spans.assign(taken=1)),
        "ec.csv": lines("USUBJID,ECTRT,ECOCCUR,ECSTDTC,ECENDTC", ec, days[days["taken"] == 0]),
    }
    daily = read_by_day(files)[["adherent", "on_active_drug", "dose"]]
    np.testing.assert_array_equal(daily, days[["taken", "taken", "mg"]])


def changed(rows, at, change):
    if change == "dropped":
        return [row[:at] + row[at + 1 :] for row in rows]
    if change == "doubled":
        return [[*row, row[at]] for row in rows]
    return [[*rows[0][:at], "zq", *rows[0][at + 1 :]], *rows[1:]]


@pytest.mark.slow
@pytest.mark.parametrize("change", ["dropped", "doubled", "renamed"])
@pytest.mark.parametrize(
    "name",
    [
        *("as-needed-drug-makes-misses", "health-auto-export-doses", "held-dose-counted-taken"),
        *("medisafe", "medtimer", "mimic-emar", "mytherapy", "pill-diary", "diary-tick-once-a-day"),
        *("adheretech-late-first-dose", "redcap-checkbox-blank", "sdtm-ongoing", "sdtm-frequency"),
    ],
)
def test_a_changed_column_gives_the_same_days_a_new_note_or_an_error(name, change):
    files = {path.name: path.read_text() for path in sorted((CASES / name).iterdir())}
    file, text = next(iter(files.items()))
    separator = ";" if ";" in text.partition("\n")[0] else ","
    rows = list(csv.reader(io.StringIO(text), delimiter=separator))
    before = read(files=files)
    known = {found.message for found in before.report.findings}
    silent = []
    for at, column in enumerate(rows[0]):
        written = io.StringIO()
        csv.writer(written, delimiter=separator).writerows(changed(rows, at, change))
        try:
            after = read(files=files | {file: written.getvalue()})
        except InputError:
            continue
        if change == "dropped" and after.adherence.empty:
            continue
        fitted = ["day", *before.defaults.inputs]
        if after.adherence.reindex(columns=fitted).equals(before.adherence[fitted]):
            continue
        notes = [f for f in after.report.findings if f.message not in known and f.kind != "read"]
        named = {"renamed": "zq", "doubled": column, "dropped": ""}[change]
        if not any(named in found.message for found in notes):
            silent.append(column)
    assert silent == []
