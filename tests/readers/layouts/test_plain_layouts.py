import pytest
from reading_cases import finding, read, refusal, rows


@pytest.mark.parametrize(
    "days",
    ["2024-03-12,2024-03-13,2024-03-14", "12/03/2024,13/03/2024,14/03/2024", "45363,45364,45365"],
)
def test_wide_adherence_is_monitored_from_the_first_filled_day_to_the_last(days):
    cohort = read(doses=f"Subject,{days}\nA,1,,0\nB,,Y,\n")
    assert rows(cohort, "adherence") == [
        ("A", "2024-03-12", 1),
        ("A", "2024-03-13", None),
        ("A", "2024-03-14", 0),
        ("B", "2024-03-13", 1),
    ]


@pytest.mark.parametrize("days", ["2,1", "day2,day1", "Day 2,Day 1", "d_2,d_1"])
def test_wide_adherence_by_day_number_with_covariates(days):
    cohort = read(doses=f"id,age,{days}\nA,64,0,1\n")
    assert (rows(cohort, "adherence"), rows(cohort, "patients")) == (
        [("A", 1, 1), ("A", 2, 0)],
        [("A", 64)],
    )


def test_wide_day_numbers_count_from_a_start_date():
    cohort = read(doses="id,start date,day1,day2\nA,2024-02-29,1,0\n")
    assert rows(cohort, "adherence") == [("A", "2024-02-29", 1), ("A", "2024-03-01", 0)]


def test_one_table_of_everything():
    cohort = read(
        study="id,day,age,adherent,sbp,dbp\nA,1,64,1,140,90\nA,2,64,0,,\nB,1,58,1,120,80\n"
    )
    assert rows(cohort, "patients") == [("A", 64), ("B", 58)]
    assert rows(cohort, "adherence") == [("A", 1, 1), ("A", 2, 0), ("B", 1, 1)]
    assert rows(cohort, "readings") == [("A", 1, 140, 90), ("B", 1, 120, 80)]


def test_numbered_pressures_are_repeats():
    cohort = read(visits="id,day,SBP1,DBP1,SBP2,DBP2\nA,1,140,90,136,88\nA,2,130,80,,\n")
    assert rows(cohort, "readings") == [("A", 1, 136, 88), ("A", 1, 140, 90), ("A", 2, 130, 80)]


def test_a_row_for_each_measure():
    lines = ["A,1,systolic,140", "A,1,systolic,136", "A,1,pulse,70", "A,1,DBP,90", "A,1,DBP,88"]
    cohort = read(vitals="id,day,measure,value\n" + "\n".join(lines))
    assert rows(cohort, "readings") == [("A", 1, 136, 88), ("A", 1, 140, 90)]


def test_a_baseline_pressure_is_a_covariate():
    cohort = read(patients="id,enrolled,sbp\nA,2024-01-01,150\n")
    assert (len(cohort.readings), cohort.defaults.covariates) == (0, ("sbp",))


def test_adherent_means_every_medication_that_was_due():
    header = "patient_id,day,adherent_a,adherent_b,prescribed_b\n"
    cohort = read(
        adherence=header + "A,1,1,1,1\nA,2,1,0,1\nA,3,1,,1\nA,4,0,,1\nA,5,1,0,0\nB,1,1,,\n"
    )
    assert [row[2] for row in rows(cohort, "adherence")] == [1, 0, None, 0, 1, 1]


def test_a_row_for_each_medication():
    cohort = read(diary="id,day,drug,taken\nA,1,Ramipril,1\nA,1,Amlodipine,0\n")
    assert cohort.adherence.iloc[0, 2:].to_dict() == {
        "adherent": 0,
        "adherent_amlodipine": 0,
        "adherent_ramipril": 1,
    }


def test_other_outcomes_and_inputs():
    cohort = read(
        readings="patient_id,day,HbA1c,steps,note\nA,1,6.5,0,fine\nA,2,7,999,\n",
        adherence="patient_id,day,adherent,walked,salt\nA,1,1,yes,2.5\n",
    )
    assert rows(cohort, "readings") == [("A", 1, 6.5, 0), ("A", 2, 7, 999)]
    assert rows(cohort, "adherence") == [("A", 1, 1, 1, 2.5)]
    assert (cohort.defaults.outcomes, cohort.defaults.inputs) == (("HbA1c", "steps"), ("adherent",))


def test_two_columns_for_one_role_are_a_question():
    assert "two columns" in refusal(readings="id,day,sbp,sbp\nA,1,120,150\n")
    assert "two columns" in refusal(readings="id,day,Systolic,SYS\nA,1,120,150\n")
    assert "two columns" in refusal(adherence="id,date,date,taken\nA,2024-01-01,2024-01-02,1\n")


def test_dates_and_day_numbers_do_not_mix():
    numbered = "id,day,taken\nA,1,1\n"
    assert "day numbers" in refusal(adherence=numbered, readings="id,date,sbp\nA,2024-01-01,120\n")
    both = read(adherence=numbered, readings="id,date,day,sbp\nA,2024-01-01,1,120\n")
    assert rows(both, "readings") == [("A", 1, 120)]


@pytest.mark.parametrize("slots", [("08:00", "20:00"), ("morning", "evening")])
def test_a_row_for_each_dose(slots):
    days = {"2024-03-01": "11", "2024-03-02": "10", "2024-03-03": "1?", "2024-03-04": "?0"}
    lines = (f"A,{day},{s},{d}" for day in days for s, d in zip(slots, days[day], strict=True))
    cohort = read(diary="id,date,time,taken\n" + "\n".join(lines))
    assert [row[2] for row in rows(cohort, "adherence")] == [1, 0, None, 0]


def test_qualified_pressures():
    cohort = read(visits="id,day,Mean sitting SBP,Mean sitting DBP\nA,1,140,90\n")
    assert cohort.defaults.outcomes == ("sbp", "dbp")
    assert read(readings="id,day,home_sbp\nA,1,140\n").defaults.outcomes == ("home_sbp",)


def test_a_day_beside_a_year_and_a_month_is_part_of_a_date():
    cohort = read(readings="id,Year,Month,Day,sbp\nA,2024,3,12,120\nA,2024,Apr,12,125\n")
    assert rows(cohort, "readings") == [("A", "2024-03-12", 120), ("A", "2024-04-12", 125)]


def test_a_slip_in_a_side_column_costs_only_that_cell():
    cohort = read(readings="id,day,sbp,dbp,pulse\nA,1,140,90,70\nA,2,130,80,fast\n")
    assert rows(cohort, "readings") == [("A", 1, 140, 90, 70), ("A", 2, 130, 80, None)]
    assert finding(cohort, "'fast'").rows == (3,)


@pytest.mark.parametrize(
    "diary",
    [
        "id,day,slot,drug,taken\nA,1,AM,a,1\nA,1,PM,a,\nA,1,AM,b,1\n"
        "A,2,AM,a,1\nA,2,PM,a,1\nA,2,AM,b,1",
        "id,day,slot,adherent_a,adherent_b\nA,1,AM,1,1\nA,1,PM,,\nA,2,AM,1,1\nA,2,PM,1,\n",
    ],
)
def test_an_unknown_dose_of_one_medication_is_not_taken(diary):
    joint_and_a = [row[2:4] for row in rows(read(diary=diary), "adherence")]
    assert joint_and_a == [(None, None), (1, 1)]


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("patients", "sbp_day1,sbp_day30"),
        ("export", "Week 4 SBP,Week 8 DBP"),
        ("patients", "sbp_1,sbp_2"),
        ("patients", "day1,day2"),
        ("patients", "taken1,taken2"),
        ("patients", "weight_month3,weight_month6"),
    ],
)
def test_covariates_that_look_like_a_course_in_time_are_flagged(name, columns):
    cohort = read(**{name: f"id,age,{columns}\nA,64,1,0\nB,58,0,1\n"})
    found = finding(cohort, "may be repeated measurements")
    assert found.kind == "flagged"
    assert found.message.startswith(", ".join(map(repr, columns.split(","))))


def test_numbered_baseline_covariates_are_not_flagged():
    header = "id,sbp,hba1c,q1,q2,falls_12_months,visit1_date,visit2_date"
    cohort = read(patients=f"{header}\nA,150,6,1,0,2,2024-03-13,2024-04-13\n")
    assert [found for found in cohort.report.findings if found.kind == "flagged"] == []
