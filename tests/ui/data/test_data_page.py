import pytest
from reading_cases import ADHERENCE, READINGS, assert_same, read, rows, uploads
from running_app import go_to, settle

from margdlm.readers.containers.opening import open_tables
from margdlm.readers.inspection import attempt
from margdlm.readers.mapping import FileMapping, TableMapping, load_mapping
from margdlm.readers.reading import ReadOptions, Upload, read_cohort
from margdlm.readers.templates import templates_zip
from margdlm.ui.data.intake import Intake

DOSES = "Subject ID;Date;Taken\n_A1_;01/03/2024;Y\n_A1_;02/03/2024;N\n"
VISITS = "Who,Seen,Upper\n_a1_,2024-03-01,142\n_a1_,2024-03-02,999\n"


def test_a_question_a_correction_and_the_downloads(visit, tmp_path):
    page = visit("data")
    assert page.get_by_role("heading", name="Simulated: 503 patients").is_visible()
    for name, text in (("doses.csv", DOSES), ("clinic.csv", VISITS)):
        (tmp_path / name).write_text(text)
    page.locator("input[type=file]").first.set_input_files(sorted(tmp_path.glob("*.csv")))
    page.get_by_text("clinic.csv has no column that is known").wait_for()
    assert not page.get_by_role("button", name="Fit", exact=True).count()
    for role, column in (("Patient's id", "Who"), ("Systolic", "Upper")):
        settle(page)
        # The page turns to whichever file is now in question.
        page.get_by_test_id("stRadio").get_by_text("clinic.csv").click()
        settle(page)
        page.get_by_role("combobox", name=role).click()
        page.get_by_role("option", name=column).click()
    page.get_by_role("button", name="Day first").click()
    page.get_by_role("heading", name="1 patient, 2 monitored days and 1 reading").wait_for()

    def download(label):
        settle(page)
        with page.expect_download() as started:
            page.get_by_role("button", name=label).first.click()
        return started.value.path()

    page.get_by_role("tab", name="At a glance").click()
    cleaned = read(cohort_zip=download("Download the cleaned cohort").read_bytes())
    assert rows(cleaned, "adherence") == [("_A1_", "2024-03-01", 1), ("_A1_", "2024-03-02", 0)]
    page.get_by_role("tab", name="Report").click()
    page.get_by_text("clinic.csv · row 3 · patient _A1_").wait_for()
    go_to(page, "Results")
    go_to(page, "Data")
    page.get_by_role("tab", name="What was understood").click()
    options = ReadOptions(mapping=load_mapping(download("Save the mapping")))
    assert_same(read_cohort(tmp_path, options), cleaned)
    page.get_by_role("button", name="Use the sample").click()
    page.get_by_role("heading", name="Simulated: 503 patients").wait_for()


@pytest.mark.slow
def test_whose_a_file_is_and_what_a_word_means_go_into_the_mapping(visit, tmp_path):
    (tmp_path / "omron.csv").write_text("Date,Systolic,Diastolic\n2024-03-13T01:30Z,141,88\n")
    (tmp_path / "doses.csv").write_text(ADHERENCE.replace("13,0", "13,spat out"))
    page = visit("data")
    page.locator("input[type=file]").first.set_input_files(sorted(tmp_path.glob("*.csv")))
    for label, answer in (("spat out", "not taken"), ("Whose is omron", "B")):
        page.get_by_role("combobox", name=label).click()
        page.get_by_role("option", name=answer, exact=True).click()
        settle(page)
    page.get_by_text("As read", exact=True).wait_for()
    assert "--" not in page.get_by_test_id("stMain").inner_text()
    with page.expect_download() as started:
        page.get_by_role("button", name="Save the mapping").click()
    cohort = read_cohort(tmp_path, ReadOptions(mapping=load_mapping(started.value.path())))
    assert rows(cohort, "readings") == [("B", "2024-03-13", 141, 88)]
    assert rows(cohort, "adherence")[1] == ("A", "2024-03-13", 0)


def test_rows_as_read_stand_beside_the_rows_as_given():
    text = (
        "Date,Time,BP,Taken\n"
        "13/03/2025,8:05 PM,141/88,Yes\nsoon,,150/90,No\n14/03/2025,,>250/99,No\n"
    )
    tried = attempt(open_tables([Upload("P1.csv", text.encode())]), ReadOptions())
    numbers, shown = tried.as_read(tried.tables[0])
    assert (numbers, tried.tables[0].owner) == ([2, 3, 4], "P1")
    first = shown.loc[2, ["patient_id", "date", "time", "sbp", "dbp", "setting", "adherent"]]
    assert first.tolist() == ["P1", "2025-03-13", "20:05", "141", "88", "home", "1"]
    assert shown.loc[4, ["sbp", "dbp"]].tolist() == ["", "99"]
    assert set(shown.loc[3, ["date"]]) == {""}


def test_a_role_moves_from_the_column_that_had_it():
    opened = open_tables(uploads({"readings": "id,day,sbp,corrected\nA,1,140,135\n"}))
    (table,) = attempt(opened, ReadOptions()).tables
    assert table.column_for("sbp") == "sbp"
    moved = attempt(
        opened, ReadOptions(mapping=FileMapping((table.with_role("sbp", "corrected"),)))
    )
    assert rows(moved.cohort, "readings") == [("A", 1, 135)]
    assert (moved.tables[0].column_for("sbp"), moved.tables[0].dropped) == ("corrected", ["sbp"])


def test_answers_about_old_files_do_not_pass_to_new_ones():
    files = Intake()
    first = uploads({"doses": DOSES})
    files.take(first)
    files.choose(date_order="dmy")
    files.take([*first, *uploads({"readings": READINGS})])
    assert files.arguments == ("doses.csv", "readings.csv", "--date-order", "dmy")
    files.take(uploads({"doses": DOSES.replace("03/", "04/")}))
    files.read()
    assert "day first or month first" in str(files.problem)


def test_a_mapping_among_the_uploads_is_used_until_it_is_removed():
    data = uploads({"adherence": ADHERENCE, "old": READINGS})
    mapping = FileMapping((TableMapping("old.csv", "ignore"),)).to_json().encode()
    files = Intake()
    for given, readings in (([*data, Upload("m.json", mapping)], 0), (data, 2)):
        files.take(given)
        files.read()
        assert len(files.attempt.cohort.readings) == readings


def test_the_templates_are_recognised():
    tables = attempt(open_tables([Upload("t.zip", templates_zip())]), ReadOptions()).tables
    assert [table.format for table in tables] == ["adherence", "patients", "readings"]


def test_every_chosen_covariate_can_be_seen(visit):
    box = visit("data").get_by_test_id("stMultiSelect").filter(has_text="Covariates")
    uncovered = """chips => chips.map(chip => {
        const {right, bottom} = chip.getBoundingClientRect();
        return chip.contains(document.elementFromPoint(right - 5, bottom - 5));
    })"""
    seen = box.locator("[data-tag]").evaluate_all(uncovered)
    assert len(seen) > 10 and all(seen)
