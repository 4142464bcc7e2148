"""The main job in a browser: upload, fit, open a patient, change the plan."""

import io
import re

import pandas as pd
import pytest
from running_app import go_to, settle

PATIENT = "P0017"
HOLIDAY = "0" * 7 + "1" * 23


def choose(page, key, option):
    box = page.locator(f".st-key-{key} input")
    box.click()
    box.fill(option)
    page.get_by_role("option", name=option, exact=True).click()
    settle(page)


def shown_level(text):
    """From "143/89, 90%: 131–154 / 81–96" to mean, q05 and q95, each systolic then diastolic."""
    sbp, dbp = re.search(r"(\d+)/(\d+)", text).groups()
    (low_sbp, high_sbp), (low_dbp, high_dbp) = re.findall(r"(\d+)–\u2060?(\d+)", text)
    return [int(number) for number in (sbp, dbp, low_sbp, low_dbp, high_sbp, high_dbp)]


def test_the_page_shows_the_numbers_of_the_command_rounded(
    visit, server, run_cli, tmp_path, monkeypatch
):
    cohort, fit = tmp_path / "cohort", tmp_path / "fit"
    run_cli("simulate", "--out", cohort, "--patients", 200, "--seed", 8)
    files = [cohort / f"{name}.csv" for name in ("patients", "adherence", "readings")]

    page = visit("data")
    status = page.locator(".st-key-status")
    page.locator("input[type=file]").first.set_input_files(files)
    status.get_by_text("200 patients · not fitted yet").wait_for()
    settle(page)
    page.locator(".st-key-fit button").click()
    fitted = status.get_by_text("fit: layered")
    page.get_by_role("button", name="Cancel").or_(fitted).first.wait_for()
    go_to(page, "Patient")  # Leaving the page must not lose the fit.
    fitted.wait_for()
    settle(page)
    # The command finds the app's fit in the cache only if it asks for exactly the same.
    monkeypatch.setenv("MARGDLM_CACHE_DIR", str(server.cache))
    assert run_cli("fit", *files, "--model", "layered", "--out", fit).exit_code == 0

    def printed(future):
        result = run_cli("patient", *files, "--fit", fit, "--id", PATIENT, "--future", future)
        last_day = pd.read_csv(io.StringIO(result.stdout)).tail(2)
        assert last_day["outcome"].tolist() == ["sbp", "dbp"]
        # The command's two decimals can turn 130.497 into 130.50.
        return pytest.approx(last_day[["mean", "q05", "q95"]].T.to_numpy().ravel(), abs=0.505)

    def planned():
        row = page.locator(".st-key-what_if tbody tr").last
        return shown_level(row.locator("td").nth(1).inner_text())

    choose(page, "patient_picker", PATIENT)
    assert shown_level(page.locator(".st-key-figure_mean").inner_text()) == printed("")
    assert planned() == printed("1" * 30)
    choose(page, "plan-second", "No doses")
    assert planned() == printed("0" * 30)
    assert planned() != printed("1" * 30)
    choose(page, "plan-second", "A holiday")
    assert planned() == printed(HOLIDAY)


@pytest.mark.slow
def test_cancel_stops_a_fit_and_keeps_the_cohort(visit, run_cli, tmp_path):
    run_cli("simulate", "--out", tmp_path / "cohort", "--patients", 8000)
    files = [tmp_path / "cohort" / f"{name}.csv" for name in ("adherence", "readings")]
    page = visit("data")
    unfitted = page.locator(".st-key-status").get_by_text("8,000 patients · not fitted yet")
    page.locator("input[type=file]").first.set_input_files(files)
    unfitted.wait_for()
    settle(page)
    page.locator(".st-key-fit button").click()
    page.get_by_role("button", name="Cancel").click()
    page.get_by_text("cancelled").wait_for()
    settle(page)
    assert unfitted.is_visible() and page.locator(".st-key-fit button").is_enabled()
