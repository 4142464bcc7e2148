from reading_cases import ADHERENCE, READINGS, finding, read, refusal, rows

from margdlm.analysis.cohort_glance import dose_map, overview, variation


def test_ids_stay_text():
    cohort = read(patients="patient_id,age\n007,1\n7,2\nNA,3\n1e3,4\nnull,5\n")
    assert list(cohort.patients["patient_id"]) == ["007", "1e3", "7", "NA", "null"]
    assert finding(cohort, "only in zeros").patients == ("007", "7")


def test_ids_are_joined_across_case_and_spaces_and_reported():
    cohort = read(
        adherence=ADHERENCE, readings="day0,id,date,sbp\n,a,2024-03-13,142\n, B ,2024-03-14,131\n"
    )
    assert [row[0] for row in rows(cohort, "readings")] == ["A", "B"]
    assert (finding(cohort, "letter case").rows, finding(cohort, "trimmed").rows) == ((2,), (3,))


def test_ids_that_a_file_tells_apart_stay_apart():
    cohort = read(patients="id,age\nab,1\nAB,2\n", readings="id,day,sbp\nAB,1,120\n")
    assert rows(cohort, "patients") == [("AB", 2), ("ab", 1)]


def test_rows_with_no_id():
    many = "id,day,sbp\n" + "".join(f"A,{day},120\n" for day in range(30))
    assert finding(read(readings=many + ",5,130\n"), "no patient's id").rows == (32,)
    assert "row 3, column 'id' is empty" in refusal(adherence="id,day,taken\nA,1,1\n,2,1\n")


def test_duplicates_contradictions_and_absent_days():
    cohort = read(adherence="id,day,taken\nA,4,1\nA,1,1\nA,1,1\nA,2,1\nA,2,0\nA,4,\n")
    assert rows(cohort, "adherence") == [("A", 1, 1), ("A", 2, None), ("A", 3, None), ("A", 4, 1)]
    assert (finding(cohort, "duplicate").rows, finding(cohort, "contradict").rows) == ((4,), (5, 6))


def test_a_contradicted_covariate_is_unknown_and_its_patient_stays():
    cohort = read(patients="id,age,sex\nA,64,f\nA,46,f\nB,58,m\n", readings="id,day,sbp\nC,1,120\n")
    assert rows(cohort, "patients") == [("A", None, "f"), ("B", 58, "m"), ("C", None, None)]
    assert finding(cohort, "contradict").rows == (2, 3)
    assert finding(cohort, "not in the patients' table").patients == ("C",)


def test_impossible_values_go_and_odd_ones_stay_unless_excluded():
    lines = (
        "A,2024-01-01,999,80\nA,2024-01-02,0,0\nA,9024-01-03,120,80\nA,2024-01-04,80,120\nA,,120,80"
    )
    text = "id,date,sbp,dbp\n" + lines
    cohort = read(readings=text)
    assert rows(cohort, "readings") == [("A", "2024-01-01", None, 80), ("A", "2024-01-04", 80, 120)]
    for words, kind, where in (
        ("of sbp are impossible", "left out", (2, 3)),
        ("impossible year", "left out", (4,)),
        ("below the diastolic", "flagged", (5,)),
        ("no date", "left out", (6,)),
    ):
        found = finding(cohort, words)
        assert (found.kind, found.file, found.rows) == (kind, "readings.csv", where)
    assert len(read({"exclude_flagged": True}, readings=text).readings) == 1


def test_repeats_are_kept_but_overlapping_exports_count_once():
    assert len(read(readings=READINGS + "A,2024-03-13,142,88\n").readings) == 3
    assert len(read(readings=READINGS, again=READINGS).readings) == 2
    early = "id,date,sbp\nA,2024-03-01 08:00,120\nA,2024-03-02 08:00,125\n"
    late = "id,date,sbp\nA,2024-03-02 08:00,125\nA,2024-03-02 20:00,125\nA,2024-03-03 08:00,130\n"
    cleaned = early.replace(" 08:00", "")
    assert len(read(early=early, cleaned=cleaned).readings) == 2
    assert len(read(early=early, evening=early.replace("08:", "20:")).readings) == 4
    assert list(read(early=early, late=late).readings["sbp"]) == [120, 125, 125, 130]


def test_ids_names_and_dates_are_never_default_covariates():
    lines = (f"P{n},{n},N{n % 2},{n % 2},2024-01-0{n % 2 + 1},t{n},{50 + n}" for n in range(12))
    cohort = read(patients="patient_id,site_id,name,male,enrolled,town,age\n" + "\n".join(lines))
    assert cohort.defaults.covariates == ("male", "age")


def test_the_counts_run_from_read_to_analysed():
    doses = "".join(f"A,{day},{int(day <= 5)}\n" for day in range(1, 9)) + "B,1,1\nB,2,\n"
    glance = overview(
        read(
            adherence="id,day,taken\n" + doses,
            readings="id,day,sbp\nA,1,120\nA,8,125\nA,23,120\nA,2,999\nA,,120\nC,1,120\n",
        )
    )
    assert [(step.patients, step.readings) for step in glance.steps] == [
        *((3, 6), (0, -1), (0, -1), (-1, -1), (0, -1), (-1, 0), (1, 2))
    ]
    spread = variation(glance.timeline, "adherent")
    assert (list(spread.shares), spread.varying) == ([5 / 8, 1], 1)
    assert dose_map(glance.timeline, "adherent").states.tolist() == [
        [1, 2, -1, -1, -1, -1, -1, -1],
        [1, 1, 1, 1, 1, 0, 0, 0],
    ]


def test_doses_without_readings_still_have_a_map():
    glance = overview(read(adherence=ADHERENCE))
    assert "no outcome" in glance.obstacle
    assert dose_map(glance.timeline, glance.dose).states.tolist() == [[1, -1], [1, 0]]
