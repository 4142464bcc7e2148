from datetime import time

import pytest
from export_cases import days, finding, fixture, read, readings

from margdlm.errors import InputError


def test_mems_missing_days_are_monitored_and_no_openings():
    cohort = read("mems.csv")
    assert days(cohort) == {"004711": ("2024-03-11", "0100110")}
    assert finding(cohort, "that were not taken").rows == (3, 6, 10)
    assert finding(cohort, "1 opening(s) come under 15").rows == (7,)
    assert finding(cohort, "1 dose a day is assumed").patients == ("004711",)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"dose_rule": "at-least"}, "0110110"),
        ({"merge_within": 15}, "0110110"),
        ({"merge_within": 5}, "0100110"),
        ({"doses_per_day": 2}, "0010000"),
        ({"day_starts": time(3)}, "0101010"),
    ],
)
def test_mems_follows_the_reading_options(options, expected):
    assert days(read("mems.csv", **options)) == {"004711": ("2024-03-11", expected)}


def test_mems_takes_the_patient_that_its_file_is_named_after():
    bp = "patient_id,date,sbp\nP9,2024-03-12,140\n"
    cohort = read(files={"mems_P9.csv": fixture("mems.csv"), "bp.csv": bp})
    assert list(days(cohort)) == ["P9"]


def test_a_second_download_of_the_same_cap_adds_nothing():
    cohort = read("mems.csv", files={"later.csv": fixture("mems.csv") + "\n"})
    assert days(cohort) == days(read("mems.csv"))
    assert finding(cohort, "5 opening(s) repeat").kind == "left out"


def test_missing_days_between_two_patients_go_with_the_days_they_continue():
    rows = [
        "3/14/2024 8:00,No change made,A",
        "3/13/2024 0:00,Missing day,",
        "3/21/2024 0:00,Missing day,",
        "3/20/2024 8:00,No change made,B",
        "3/19/2024 8:00,No change made,B",
    ]
    text = "\n".join(["Date,IntakeStatusDisplayResource,Identification number", *rows])
    assert days(read(files={"all.csv": text})) == {
        "A": ("2024-03-13", "01"),
        "B": ("2024-03-19", "110"),
    }


def test_an_unfamiliar_mems_status_makes_its_day_unknown():
    text = fixture("mems.csv").replace("8:15:00 AM,No change made", "8:15:00 AM,Under review")
    cohort = read(files={"mems.csv": text})
    assert days(cohort)["004711"][1] == "0?00110"
    assert finding(cohort, "'Under review'").rows == (9,)


def test_adheretech_reads_local_time_deadlines_and_pauses():
    cohort = read("adheretech.csv")
    assert days(cohort) == {"K7": ("2024-02-14", "1?0"), "K8": ("2024-02-14", "10")}
    assert [spelled for _, spelled in days(cohort, "prescribed").values()] == ["222", "11"]


def test_the_option_overrules_what_a_device_implies_and_says_so():
    cohort = read("adheretech.csv", doses_per_day=1)
    assert days(cohort)["K7"][1] == "0?1"
    assert finding(cohort, "The option is followed").patients == ("K7",)


def test_ecap_reads_its_regimen_and_pools_packages_that_follow_each_other():
    assert days(read("ecap.csv")) == {"0042": ("2024-06-03", "1010")}


def test_ecap_does_not_guess_the_days_of_a_weekly_regimen():
    cohort = read(files={"e.csv": fixture("ecap.csv").replace("7 days", "3 days")})
    assert days(cohort)["0042"][1] == "????"


def test_simplemed_counts_only_pills_taken():
    assert days(read("simplemed.csv")) == {"HT 12": ("2024-01-16", "101")}


@pytest.mark.parametrize("name", ["007.csv", "omron_007.csv", "007/OMRON export (2).csv"])
def test_home_readings_belong_to_the_patient_in_their_name(name):
    cohort = read("openings.csv", files={name: fixture("omron.csv")})
    assert readings(cohort) == [
        ("007", "2024-03-13", 151, 93),
        ("007", "2024-03-16", 138, 86),
        ("007", "2024-03-16", 144, 88),
    ]


def test_nameless_home_readings_join_only_a_lone_patient():
    assert set(read("mems.csv", "omron.csv").readings["patient_id"]) == {"004711"}
    with pytest.raises(InputError, match="which of the 2 patients"):
        read("openings.csv", "omron.csv")
    other = read("mems.csv", files={"P2.csv": fixture("omron.csv")})
    assert set(other.readings["patient_id"]) == {"P2"}


@pytest.mark.parametrize(
    "text",
    [
        "Measurement Date,Time Zone,SYS(mmHg),DIA(mmHg),Pulse(bpm),Irregular heartbeat detected\n"
        "2024/03/13 21:05,Europe/London,151,93,66,Not detected\n",
        'Date,"Heart rate",Systolic,Diastolic,Comments\n"2024-03-13 21:05:00",66,151,93,\n',
    ],
)
def test_other_home_monitor_layouts(text):
    assert readings(read(files={"P2.csv": text})) == [("P2", "2024-03-13", 151, 93)]


@pytest.mark.parametrize("column", ["Who", "User", "Nr"])
def test_readings_of_several_people_never_pass_for_one(column):
    text = f"{column},Date,Systolic,Diastolic\n1,2024-03-13,150,90\n2,2024-03-13,120,80\n"
    text += "2,2024-03-14,121,80\n"
    with pytest.raises(InputError, match="may be a second person"):
        read(files={"home.csv": text})


def test_refills_are_refused_alone_and_left_out_beside_doses():
    with pytest.raises(InputError, match="refills are not daily adherence"):
        read("refills.csv", "omron.csv")
    cohort = read("refills.csv", "openings.csv")
    assert days(cohort) == days(read("openings.csv"))
    assert finding(cohort, "not daily adherence").kind == "left out"


def test_a_missing_day_that_lost_its_status_is_still_no_opening():
    cohort = read(files={"mems.csv": fixture("mems.csv").replace("Missing day", "")})
    assert days(cohort) == days(read("mems.csv"))


def test_each_simplemed_cell_is_a_dose_that_was_due():
    evenings = "".join(
        f',6{day},8801,Pill was taken,{name} 4,"1/{day}/2024, 9:00:00 PM",FALSE\n'
        for day, name in ((16, "Tue"), (17, "Wed"), (18, "Thu"))
    )
    cohort = read(files={"box.csv": fixture("simplemed.csv") + evenings})
    assert days(cohort) == {"HT 12": ("2024-01-16", "101")}
    assert days(cohort, "prescribed") == {"HT 12": ("2024-01-16", "222")}
