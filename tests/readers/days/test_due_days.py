"""A dose is missed only where it was due, and its amount is the day's."""

import json

import pytest
from export_cases import days, finding, read

from margdlm.data.digest import cohort_digest
from margdlm.errors import InputError

pytestmark = pytest.mark.slow

PERIOD = {"monitoring.csv": "id,start,end\nA,2024-03-13,2024-03-17\n"}


def table(header, rows):
    """Rows are parted by |, and each @ is March 2024."""
    return header + "\n" + rows.replace("|", "\n").replace("@", "2024-03-")


def spelled(cohort, column="adherent"):
    return days(cohort, column)["A"][1]


def caps(**opened):
    rows = (f"A,@{day} 08:00,{drug}" for drug, own in opened.items() for day in own)
    return {"openings.csv": table("id,timestamp,drug", "|".join(rows))}


def test_a_switch_of_medication_misses_only_the_period_s_own_edges():
    cohort = read(files=caps(x=(14,), y=(15, 16)) | PERIOD)
    assert spelled(cohort) == "01110"
    assert (spelled(cohort, "prescribed_x"), spelled(cohort, "prescribed_y")) == ("11000", "00111")
    assert finding(cohort, "give its start and end").kind == "flagged"


def test_a_regimen_says_when_a_medication_begins():
    regimen = table("id,drug,start,doses_per_day,dose", "A,x,@13,1,5 mg|A,y,@14,1,20 mg")
    cohort = read(files=caps(x=range(13, 18), y=(16, 17)) | PERIOD | {"regimen.csv": regimen})
    assert spelled(cohort) == "10011"
    assert list(cohort.adherence["dose_y"]) == [0, 20, 20, 20, 20]


def test_a_strength_that_comes_back_is_still_one_medication():
    cohort = read(files=caps(**{"X 5 mg": (13, 17), "X 10 mg": (14, 16)}) | PERIOD)
    assert spelled(cohort) == "11011"
    assert list(cohort.adherence["dose"]) == [5, 10, 10, 10, 5]


def test_strengths_taken_side_by_side_add_up():
    cohort = read(files=caps(**{"X 5 mg": (13, 14, 15), "X 1 mg": (13, 15)}))
    assert (spelled(cohort), spelled(cohort, "dose")) == ("101", "666")


@pytest.mark.parametrize(
    ("header", "rows", "adherent", "amounts"),
    [
        (
            "id,scheduled,logged at,drug,dose,status",
            "A,@13 08:00,@13 21:00,X,2 mg,Taken|A,@13 20:00,@13 21:00,X,2 mg,Taken|"
            "A,@14 20:00,@14 20:00,X,2 mg,Snoozed|A,@14 20:00,@15 00:30,X,2 mg,Taken|"
            "A,@16 08:00,,X,2 mg,Taken|A,@16 08:00,,X,1 mg,Skipped",
            "11?0",
            "42?3",
        ),
        (
            "id,date,scheduled time,drug,strength,dose,time taken",
            "A,@13,08:00,X,3 mg,2,08:10|A,@14,08:00,X,3 mg,2,",
            "10",
            "66",
        ),
        (
            "id,timestamp,drug,frequency,dose,action",
            "A,@13 08:00,X,,1 g,Given|A,@13 09:00,Y,Q6H PRN,1 g,Refused|"
            "A,@14 08:00,X,,1000 mg,Given|A,@15 08:00,X,,1 g,Given",
            "111",
            "111",
        ),
        (
            "id,date,drug,dose,taken",
            "A,@13,X,1 mg,yes|A,@13,X,2 mg,no|A,@14,X,2 mg,yes|A,@14,Y (as needed),5 mg,no",
            "01",
            "32",
        ),
        ("id,date,time,dose,taken", "A,@13,08:00,2 mg,yes|A,@13,20:00,2 mg,yes", "1", "4"),
        ("id,date,drug,taken", "A,@13,X 1 mg,yes|A,@14,X 2 mg,yes", "11", "12"),
        (
            "id,date,sbp,dbp,Dose (mg),taken",
            "A,@13,140,90,2,yes|A,@14,140,90,4,no",
            "10",
            "24",
        ),
    ],
)
def test_a_day_s_doses_and_their_amount(header, rows, adherent, amounts):
    cohort = read(files={"export.csv": table(header, rows)})
    assert (spelled(cohort), spelled(cohort, "dose")) == (adherent, amounts)
    assert cohort.defaults.inputs == ("adherent",)


def test_an_unscheduled_dose_may_have_made_up_for_a_skipped_one():
    rows = "A,@13 08:00,@13 08:00,X,Skipped|A,,@13 12:00,X,Taken|A,@14 08:00,@14 08:00,X,Taken"
    log = table("id,scheduled,timestamp,drug,status", rows + "|A,,@14 12:00,X,Taken")
    assert spelled(read(files={"log.csv": log})) == "?1"


def test_a_regimen_marks_a_medication_as_needed():
    regimen = table("id,drug,frequency", "A,x,QD|A,y,PRN")
    assert spelled(read(files=caps(x=(13, 14, 15), y=(13, 15)) | {"r.csv": regimen})) == "111"


def test_a_diary_for_each_medication():
    files = {
        "one.csv": table("id,date,drug,taken", "A,@13,X,1|A,@14,X,1|A,@17,X,1"),
        "two.csv": table("id,date,drug,taken", "A,@14,Z,0|A,@15,Z,1"),
    }
    cohort = read(files=files)
    assert (spelled(cohort), spelled(cohort, "prescribed_z")) == ("10??1", "0??00")


def test_a_blank_beside_a_reading_is_a_dose_where_both_are_usually_ticked():
    rows = "A,@13,08:00,140,y|A,@13,20:00,141,y|A,@14,08:00,142,y|A,@14,20:00,143,"
    assert spelled(read(files={"d.csv": table("id,date,time,sbp,taken", rows)})) == "1?"


def test_only_a_file_s_own_dose_column_is_part_of_the_digest():
    def digest(column, amount):
        diary = table(f"id,date,{column},adherent", f"A,@13,{amount},1")
        return cohort_digest(read(files={"d.csv": diary}))

    assert digest("drug", "X 5 mg") == digest("drug", "X")
    assert digest("dose", 5) != digest("dose", 10)
    assert digest("adherent_x,dose_x", "1,5") != digest("adherent_x,dose_x", "1,10")


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("id,Name,scheduled,status", "A,X,@13 08:00,Taken|A,Z,@13 08:00,Skipped", "0"),
        ("id,zq,scheduled,status", "A,X,@13 08:00,Taken|A,Z,@13 08:00,Skipped", "?"),
        ("id,drug,timestamp,action", "A,X,@13 08:00,Refused|A,X,@13 09:00,Given", "1"),
        ("id,drug,timestamp,action", "A,X,@13 08:00,Refused|A,X,@13 20:00,Given", "0"),
        ("id,date,sbp,dbp,Medication", "A,@13,140,90,Taken|A,@14,141,90,Missed", "10"),
    ],
)
def test_a_dose_taken_beside_one_that_was_not(header, rows, expected):
    assert spelled(read(files={"log.csv": table(header, rows)})) == expected


def test_a_patient_who_missed_nothing_is_read_like_the_others():
    header = "id,timestamp,drug,status"
    files = {
        "a.csv": table(header, "A,@13 08:00,X,Taken|A,@13 20:00,X,Taken"),
        "b.csv": table(header, "B,@13 08:00,X,Skipped"),
    }
    assert spelled(read(files=files)) == "1"


def test_a_name_is_a_medication_only_on_evidence():
    rows = "Ann,@13 08:00,@13 08:00,Taken|Bo,@13 08:00,@13 09:00,Skipped"
    with pytest.raises(InputError, match="'Name' could name patients or medications"):
        read(files={"log.csv": table("Name,scheduled,timestamp,status", rows)})


def test_appointments_and_orders_are_no_doses(tmp_path):
    files = {
        "bookings.csv": table("id,scheduled,status", "A,@14 08:00,Completed|A,@15 08:00,Missed"),
        "orders.csv": table("id,date,drug,status", "A,@14,X,completed|A,@15,X,on hold"),
    } | caps(x=(13,))
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert spelled(read(tmp_path)) == "1"


def given(day, drug="X", **more):
    return {
        "resourceType": "MedicationAdministration",
        "id": f"{drug}{day}",
        "status": "completed",
        "subject": {"reference": "Patient/A"},
        "medicationCodeableConcept": {"text": drug},
        "effectiveDateTime": f"2024-03-{day}T08:00:00-05:00",
    } | more


def page(resources, total=None, **links):
    bundle = {"resourceType": "Bundle", "type": "searchset", "total": total}
    bundle["link"] = [{"relation": relation, "url": url} for relation, url in links.items()]
    return json.dumps(bundle | {"entry": [{"resource": resource} for resource in resources]})


@pytest.mark.parametrize(
    ("pages", "expected"),
    [
        ([page([given(13)], 2, next="b"), page([given(15)], 2, previous="a")], "10100"),
        ([page([given(13)], self="a", next="b"), page([given(15)], self="b")], "10100"),
        ([page([given(13)], self="a", next="b"), page([given(15)], self="b", next="c")], "1?1??"),
        ([page([given(13)], 2, self="a")] * 2, "1????"),
        ([page([given(15)], previous="a")], "??1??"),
    ],
    ids=["counted", "linked", "last absent", "saved twice", "first absent"],
)
def test_absent_pages_leave_days_unknown(pages, expected):
    files = {f"page{number}.json": text for number, text in enumerate(pages)}
    assert spelled(read(files=files | PERIOD)) == expected


def test_fhir_doses_ordered_as_needed_are_not_due():
    order = {"resourceType": "MedicationRequest", "id": "r"}
    order["dosageInstruction"] = [{"asNeededBoolean": True}]
    ordered = {"request": {"reference": "MedicationRequest/r"}}
    resources = [given(day, dosage={"dose": {"value": 5, "unit": "mg"}}) for day in range(13, 18)]
    resources += [order, given(13, "Y", **ordered), given(17, "Y", **ordered)]
    resources += [given(day, "Z", dosage={"text": "1 tablet PRN"}) for day in (13, 17)]
    cohort = read(files={"all.ndjson": "\n".join(map(json.dumps, resources))} | PERIOD)
    assert (spelled(cohort), spelled(cohort, "dose")) == ("11111", "55555")


@pytest.mark.parametrize(
    ("fields", "rows", "expected"),
    [
        ("dose_taken___1,dose_taken___0", ["1,0,2", "0,0,2", "0,1,2"], "1?0"),
        ("dose_taken___1,dose_taken___nask", ["1,0,2", "0,1,2", "0,0,2"], "1?0"),
        ("dose_missed___1", ["0,2", "0,0", "1,0"], "1?0"),
        ("dose_taken", ["1,2", "NASK,2", "0,2"], "1?0"),
        ("dose_status", ["Taken,2", "Not asked (NASK),2", "Held,2"], "1?0"),
    ],
)
def test_redcap_s_ways_of_giving_no_answer(fields, rows, expected):
    lines = (f"A,diary,{day},@{12 + day},{row}" for day, row in enumerate(rows, start=1))
    header = f"record_id,redcap_repeat_instrument,redcap_repeat_instance,date,{fields},d_complete"
    assert spelled(read(files={"export.csv": table(header, "|".join(lines))})) == expected
