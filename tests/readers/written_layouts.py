"""Random readings, and each general layout of readings as a writer of them."""

import json

import numpy as np
import pandas as pd

_MONTHS_IN_SPANISH = "ene feb mar abr may jun jul ago sept oct nov dic"


def random_readings(seed, patients=3):
    """Up to two readings a day, at different times, in the order of a cohort's."""
    rng = np.random.default_rng(seed)
    size = 6 * patients
    frame = pd.DataFrame(
        {
            "id": [f"P{n}" for n in rng.permutation(np.arange(size) % patients) + 1],
            "at": pd.Timestamp("2024-02-13")
            + pd.to_timedelta(rng.choice(30 * 24, size, replace=False) * 60 + 7, "min"),
            "sbp": rng.integers(110, 190, size),
            "dbp": rng.integers(55, 105, size),
        }
    )
    return frame.sort_values(["id", "at"], ignore_index=True)


def _csv(columns):
    return pd.DataFrame(columns).to_csv(index=False).encode()


def _halves(frame):
    return frame.melt(["id", "at"], var_name="side").sample(frac=1, random_state=0)


def plain(frame):
    at = frame["at"].dt
    columns = {"patient_id": frame["id"], "date": at.date, "time": at.strftime("%H:%M")}
    return {"readings.csv": _csv(columns | {"sbp": frame["sbp"], "dbp": frame["dbp"]})}


def monitor(frame):
    return {
        f"{name}/omron.csv": _csv(
            {
                "Date": own["at"].dt.date,
                "Time": own["at"].dt.strftime("%I:%M %p"),
                "Systolic (mmHg)": own["sbp"],
                "Diastolic (mmHg)": own["dbp"],
                "Notes": "",
            }
        )
        for name, own in frame.groupby("id")
    }


def spanish_monitor(frame):
    months = _MONTHS_IN_SPANISH.split()
    return {
        f"tensión {name}.csv": _csv(
            {
                "Fecha": [f"{at.day} {months[at.month - 1]}. {at.year}" for at in own["at"]],
                "Hora": own["at"].dt.strftime("%H:%M"),
                "Sistólica": own["sbp"],
                "Diastólica": own["dbp"],
            }
        )
        for name, own in frame.groupby("id")
    }


def omop(frame):
    rows = _halves(frame)
    columns = {
        "measurement_id": range(len(rows)),
        "person_id": rows["id"],
        "measurement_concept_id": rows["side"].map({"sbp": 3004249, "dbp": 3012888}),
        "measurement_date": rows["at"].dt.date,
        "measurement_datetime": rows["at"],
        "value_as_number": rows["value"],
    }
    return {"MEASUREMENT.csv": _csv(columns)}


def named_results(frame):
    both = frame["sbp"].astype(str) + "/" + frame["dbp"].astype(str)
    columns = {"subject_id": frame["id"], "charttime": frame["at"], "result_name": "Blood Pressure"}
    return {"omr.csv": _csv(columns | {"result_value": both})}


def parquet(frame):
    return {"bp.parquet": frame.rename(columns={"at": "timestamp"}).to_parquet()}


def dataset_json(frame):
    tests = {"sbp": "SYSBP", "dbp": "DIABP"}
    rows = [
        [i, tests[side], value, at.isoformat()]
        for i, at, side, value in _halves(frame).itertuples(index=False)
    ]
    columns = [{"name": name} for name in ("USUBJID", "VSTESTCD", "VSSTRESN", "VSDTC")]
    return {
        "vs.json": json.dumps(
            {"datasetJSONVersion": "1.1.0", "columns": columns, "rows": rows}
        ).encode()
    }


def fhir(frame):
    codes = {"sbp": "8480-6", "dbp": "8462-4"}
    resources = (
        {
            "resourceType": "Observation",
            "code": {"coding": [{"code": codes[side]}]},
            "subject": {"reference": f"Patient/{name}"},
            "effectiveDateTime": f"{at.isoformat()}+02:00",
            "valueQuantity": {"value": value},
        }
        for name, at, side, value in _halves(frame).itertuples(index=False)
    )
    return {"Observation.ndjson": "\n".join(map(json.dumps, resources)).encode()}


def apple(frame):
    kinds = {"sbp": "Systolic", "dbp": "Diastolic"}
    files = {}
    for name, own in _halves(frame).groupby("id"):
        records = "".join(
            f'<Record type="HKQuantityTypeIdentifierBloodPressure{kinds[side]}" unit="mmHg" '
            f'startDate="{at} -0500" value="{value}"/>'
            for _, at, side, value in own.itertuples(index=False)
        )
        files[f"{name}/apple_health_export/export.xml"] = (
            f"<HealthData>{records}</HealthData>".encode()
        )
    return files


TEXT_LAYOUTS = (plain, monitor, spanish_monitor, omop, named_results)
LAYOUTS = (*TEXT_LAYOUTS, parquet, dataset_json, fhir, apple)
