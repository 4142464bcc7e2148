import pytest
from reading_cases import ADHERENCE, FIXTURES, READINGS, assert_same, finding, read, refusal, rows

from margdlm.data.listing import in_words, row_ranges
from margdlm.data.report import Finding
from margdlm.errors import InputError
from margdlm.readers.mapping import FileMapping, TableMapping, load_mapping, parse_mapping
from margdlm.readers.reading import read_cohort
from margdlm.readers.writing import cohort_zip, plain_files

MAPPING = (FIXTURES / "mapping-1.json").read_bytes()
VISITS = "Who,Seen,Upper,Room\nA,2024-03-13,142,5\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/adherence.csv").write_text(
        "Subject ID;Date;Taken\nB;14.3.24;Y\nA;14.3.24;N\nA;12.3.24;Y\n"
    )
    return tmp_path / "in"


def test_a_mapping_applies_by_name_or_by_header():
    mapping = load_mapping(FIXTURES / "mapping-1.json")
    assert parse_mapping(mapping.to_json().encode(), "again") == mapping
    for files in ({"visits2": VISITS, "old": READINGS}, {"renamed": VISITS}):
        assert rows(read({"mapping": mapping}, **files), "readings") == [("A", "2024-03-13", 142)]
    assert "has only" in refusal({"mapping": mapping}, visits=READINGS)
    assert "--mapping" in refusal(visits=VISITS)


def test_a_column_that_the_mapping_drops_is_reported():
    timed = "patient_id,date,Time,sbp\nA,2024-03-13,07:30,142\n"
    mapping = FileMapping((TableMapping("visits.csv", columns={"Time": None, "Absent": None}),))
    cohort = read({"mapping": mapping}, visits=timed)
    assert "time" in read(visits=timed).readings and "time" not in cohort.readings
    assert finding(cohort, "as the mapping says").message.endswith(": 'Time'.")


def test_a_mapping_entry_that_fits_no_file_is_reported():
    cohort = read({"mapping": load_mapping(FIXTURES / "mapping-1.json")}, visits=VISITS)
    assert finding(cohort, "applied to none").file.startswith("old")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b'"version": 1', b'"version": 3', "margdlm-mapping version 3"),
        (b'"columns"', b'"colums"', "no setting 'colums'"),
        (b'"sbp"', b"3", "new name"),
        (b"]\n}", b"", "not valid JSON"),
        (b'"readings"', b'"visits"', "no format"),
        (b'"sbp"', b'"date"', "two columns"),
    ],
)
def test_a_bad_mapping_is_refused(old, new, words):
    with pytest.raises(InputError, match=words):
        read({"mapping": parse_mapping(MAPPING.replace(old, new), "m.json")}, visits=VISITS)


def test_stated_defaults_and_the_simulated_label_are_kept():
    stated = (FIXTURES / "cohort-1.json").read_text()
    doses = "patient_id,date,adherent,on_active_drug\nA,2024-03-13,1,0\n"
    patients = "patient_id,age,site\nA,64,701\n"
    files = {"patients": patients, "adherence": doses, "readings": READINGS, "SIMULATED_txt": ""}
    cohort = read(**files, cohort_json=stated)
    assert tuple(vars(cohort.defaults).values()) == (("sbp",), ("on_active_drug",), ("age",))
    assert (cohort.simulated, rows(cohort, "patients")[0]) == (True, ("A", 64, "701"))
    assert_same(read(again_zip=cohort_zip(cohort)), cohort)
    newer = stated.replace('"version": 1', '"version": 2')
    assert "margdlm-cohort version 2" in refusal(**files, cohort_json=newer)


def test_check_writes_what_it_has(run_cli, folder, tmp_path):
    result = run_cli("check", folder, "--out", tmp_path / "out")
    assert result.exit_code == 0
    assert "2 patients, 4 monitored days and 0 readings" in result.stdout
    assert (tmp_path / "out/adherence.csv").read_bytes() == (
        b"patient_id,date,adherent\nA,2024-03-12,1\nA,2024-03-13,\nA,2024-03-14,0\nB,2024-03-14,1\n"
    )
    assert_same(read_cohort(tmp_path / "out"), read_cohort(folder))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "readings.csv, row 2, column 'sbp': 'high' is not a blood pressure"),
        (("--day-starts", "25:00"), "cannot start at '25:00'"),
        (("--doses-per-day", "0"), "1 to 24"),
        (("--merge-within", "nan"), "0 to 1440"),
        (("--time-zone", "Mars/Olympus"), "no time zone"),
        (("--encoding", "rot13"), "no text encoding"),
        (("--mapping", "absent.json"), "Cannot read the mapping"),
    ],
)
def test_bad_input_is_status_2_and_writes_nothing(run_cli, folder, tmp_path, flags, words):
    (folder / "readings.csv").write_text(READINGS.replace("142", "high").replace("131.5", "low"))
    result = run_cli("check", folder, "--out", tmp_path / "out", *flags)
    assert (result.exit_code, (tmp_path / "out").exists()) == (2, False)
    assert words in result.stderr


def test_check_neither_overwrites_its_input_nor_mixes_two_cohorts(run_cli, folder, tmp_path):
    assert "part of the input" in run_cli("check", folder, "--out", folder).stderr
    (tmp_path / "readings.csv").write_text(READINGS)
    assert "another cohort" in run_cli("check", folder, "--out", tmp_path).stderr


def test_written_text_is_no_formula():
    cohort = read(adherence=ADHERENCE.replace("B,", "=1+1,"))
    again = read(again_zip=cohort_zip(cohort))
    assert list(again.patients["patient_id"]) == ["=1+1", "A"]
    assert plain_files(cohort)["patients.csv"] == b"patient_id\n'=1+1\nA\n"


def test_rows_are_listed_as_ranges():
    assert row_ranges([2, 3, 4, 7, 8, 10, 12], most=3) == "2-4, 7, 8, 10 and 1 more"


def test_counts_agree_with_their_words():
    one, many = (
        Finding("left out", f"{n} row(s) have no date, and are left out.") for n in (1, 21)
    )
    assert in_words(one) == "1 row has no date, and is left out."
    assert in_words(many) == "21 rows have no date, and are left out."
