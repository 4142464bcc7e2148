import json

import pytest
from export_cases import days, finding, fixture, read, readings

from margdlm.errors import InputError

READINGS = [("F1", "2024-05-01", 151, 92), ("F1", "2024-05-04", 143, None)]
DAYS = {"F1": ("2024-05-01", "10??1")}


def resources():
    text = fixture("bundle.json").replace('ce": "urn:uuid:5d1c', 'ce": "Patient/F1')
    return [entry["resource"] for entry in json.loads(text)["entry"]]


def ndjson(*records):
    return {"export.ndjson": "\n".join(map(json.dumps, records))}


def test_a_bundle():
    cohort = read("bundle.json")
    assert (readings(cohort), days(cohort)) == (READINGS, DAYS)
    assert cohort.patients.to_dict("records") == [{"patient_id": "F1", "age": 63, "sex": "female"}]
    assert finding(cohort, "2 record(s) are cancelled").rows == (3, 4)


def test_ndjson_and_single_resources_give_the_same():
    singly = {f"{resource['id']}.json": json.dumps(resource, indent=1) for resource in resources()}
    for files in (ndjson(*resources()), singly, singly | ndjson(*resources())):
        cohort = read(files=files)
        assert (readings(cohort), days(cohort)) == (READINGS, DAYS)


def test_the_newest_version_of_a_resource_counts():
    reading = resources()[1]
    withdrawn = reading | {"status": "entered-in-error", "meta": {"versionId": "10"}}
    records = (withdrawn, reading | {"meta": {"versionId": "9"}}, resources()[4])
    assert readings(read(files=ndjson(*records))) == READINGS[1:]


def test_separate_observations_pair_up_and_kpa_is_converted():
    def half(code, value):
        return {
            "resourceType": "Observation",
            "code": {"coding": [{"code": code}]},
            "subject": {"reference": "https://ehr.example/fhir/Patient/F1/_history/2"},
            "effectivePeriod": {"start": "2024-05-01T08:00:00Z"},
            "valueQuantity": {"value": value, "code": "kPa"},
        }

    cohort = read(files=ndjson(half("8462-4", 12), half("8480-6", 20)))
    assert readings(cohort) == [("F1", "2024-05-01", 150.01, 90.01)]


def test_doses_of_other_releases_and_of_referred_medications():
    base = {"resourceType": "MedicationAdministration", "status": "completed"}
    base["subject"] = {"reference": "Patient/F1"}
    records = (
        {"resourceType": "Medication", "id": "x", "code": {"text": "Losartan"}},
        base | {"medicationReference": {"reference": "Medication/x"}, "notGiven": True}
        | {"effectiveDateTime": "2024-05-01"},
        base | {"medication": {"concept": {"text": "Losartan"}}}
        | {"occurencePeriod": {"start": "2024-05-02", "end": "2024-05-04"}},
        base | {"medicationCodeableConcept": {"text": "Indapamide"}}
        | {"effectiveDateTime": "2024-05-04"},
    )  # fmt: skip
    cohort = read(files=ndjson(*records))
    assert days(cohort, "adherent_losartan")["F1"] == ("2024-05-01", "0111")
    assert days(cohort, "adherent_indapamide")["F1"][1] == "???1"


def test_a_monitored_period_makes_days_without_a_record_missed():
    period = {"monitoring.csv": "patient_id,start,end\nF1,2024-05-01,2024-05-06\n"}
    assert days(read("bundle.json", files=period))["F1"][1] == "100?10"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (fixture("bundle.json")[:900], "not valid JSON"),
        ('{"resourceType": "MedicationDispense"}', "not daily adherence"),
        (json.dumps(resources()[3]), "cancelled"),
        (json.dumps(resources()[10]), "entered in error"),
    ],
    ids=["cut short", "dispensing", "cancelled", "in error"],
)
def test_fhir_that_gives_nothing_says_why(text, words):
    with pytest.raises(InputError, match=words):
        read(files={"record.json": text})


def test_a_pressure_given_as_a_bound_is_reported():
    text = fixture("bundle.json").replace('"value": 151', '"comparator": ">", "value": 151')
    cohort = read(files={"bundle.json": text})
    assert readings(cohort)[0] == ("F1", "2024-05-01", None, 92)
    assert finding(cohort, "left out: '>").kind == "left out"
