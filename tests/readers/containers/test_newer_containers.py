import gzip
import json

import pandas as pd
import pytest
from export_cases import readings
from reading_cases import ADHERENCE, finding, read, refusal

from margdlm.files import zipped
from margdlm.readers import limits

DOCTYPE = "<?xml version='1.0'?><!DOCTYPE HealthData [<!ELEMENT HealthData ANY>{}]>"


def record(side, value, minute=0):
    return (
        f'<Record type="HKQuantityTypeIdentifierBloodPressure{side}" unit="mmHg" value="{value}" '
        f'startDate="2025-03-13 08:0{minute}:00 -0500"/>'
    )


def health(body, declarations=""):
    return f"{DOCTYPE.format(declarations)}<HealthData>{body}</HealthData>".encode()


def test_apple_pairs_go_by_their_correlation_zipped_or_not():
    halves = [
        record("Systolic", 150),
        record("Systolic", 140),
        record("Diastolic", 80),
        record("Diastolic", 95),
    ]
    body = "".join(halves) + "".join(
        f"<Correlation>{halves[a]}{halves[b]}</Correlation>" for a, b in ((0, 3), (1, 2))
    )
    xml = health(body + record("Systolic", 130, 5) + record("Diastolic", 70, 5))
    folder = {
        "export.xml": xml,
        "export_cda.xml": b"<ClinicalDocument/>",
        "electrocardiograms/ecg.csv": b'Name,"unclosed',
    }
    packed = zipped({f"apple_health_export/{name}": content for name, content in folder.items()})
    for files in (
        {"export_xml": xml},
        {"export_zip": packed},
        {"export.xml_gz": gzip.compress(xml)},
    ):
        assert [row[2:] for row in readings(read(**files))] == [(130, 70), (140, 80), (150, 95)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (health("&b;", '<!ENTITY a "aa"><!ENTITY b "&a;&a;">'), "defines XML entities"),
        (health("&b;", "<!-- <HealthData> --><!ENTITY b 'x'>"), "damaged or cut short"),
        (health(record("Systolic", 140))[:-5], "damaged or cut short"),
        (health("<a>" * 50), "damaged"),
        (health("<Record a='" + "x" * 5_000_000 + "'/>"), "bytes in one record"),
        (health(""), "no blood pressure"),
        (b"<Bundle xmlns='http://hl7.org/fhir'/>", "Give FHIR as JSON"),
    ],
    ids=range(7),
)
def test_bad_xml_is_refused(content, words):
    assert words in refusal(export_xml=content)


@pytest.mark.parametrize("limit", ["MAX_STREAMED_BYTES", "MAX_STREAMED_RECORDS"])
def test_xml_past_a_limit_is_refused(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    assert "over the limit" in refusal(export_xml=health(record("Systolic", 140) * 2))


def test_parquet_keeps_ids_numbers_and_zones(monkeypatch):
    frame = pd.DataFrame(
        {
            "person_id": [2**60 + 1],
            "date": pd.to_datetime(["2025-03-14 01:30Z"]),
            "sbp": pd.array([128.3], "float32"),
            "dbp": 80,
            "tags": [["a"]],
        },
        index=[7],
    )
    content = frame.to_parquet(index=True)
    cohort = read({"time_zone": "America/Lima"}, bp_parquet=content)
    assert readings(cohort) == [(str(2**60 + 1), "2025-03-13", 128.3, 80)]
    assert "'tags'" in finding(cohort, "lists or records").message
    assert "damaged" in refusal(bp_parquet=content[:-20])
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    assert "over the limit" in refusal(
        bp_parquet=pd.DataFrame({"a": ["x" * 1000] * 1000}).to_parquet()
    )


def test_dataset_json_in_each_of_its_forms():
    columns = [{"name": name} for name in ("USUBJID", "VSTESTCD", "VSSTRESN", "VSDTC")]
    data = [["A", "SYSBP", 150, "2024-03-01T09:30"], ["A", "DIABP", 95.0, "2024-03-01T09:30"]]
    head = {"datasetJSONVersion": "1.1.0", "records": 2, "columns": columns}
    older = {"clinicalData": {"itemGroupData": {"IG.VS": {"items": columns, "itemData": data}}}}
    for text in (
        json.dumps(head | {"rows": data}),
        "\n".join(map(json.dumps, [head, *data])),
        json.dumps(older),
    ):
        cohort = read(vs_json=text)
        assert readings(cohort) == [("A", "2024-03-01", 150, 95)]
        assert cohort.readings[["setting", "time"]].iloc[0].tolist() == ["clinic", 570]
    assert "cut short" in refusal(vs_json=json.dumps(head | {"rows": data[:1]}))


def test_a_file_of_rs_is_named_beside_others():
    cohort = read(study_zip=zipped({"adherence.csv": ADHERENCE.encode(), "bp.rds": b"x"}))
    assert finding(cohort, "write.csv").file == "study.zip/bp.rds"
