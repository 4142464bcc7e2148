import html
import re
import shlex
import shutil

import pandas as pd
import pytest
from running_app import go_to, numbers_in, settle

from margdlm.bundle import SAMPLE


def numbers(page, column):
    """The systolic effect's median and interval, in one column of the table beside the prior."""
    table = page.get_by_role("table").first
    table.get_by_role("columnheader", name=column).wait_for()
    settle(page)
    heads = table.locator("thead th").all_inner_texts()
    cell = table.locator("tbody tr").first.locator("th, td").nth(heads.index(column))
    return numbers_in(cell.inner_text())


def choose_columns(page):
    """One outcome, which fits fast, and choices that the report's command has to carry."""
    page.get_by_text("Model and columns").click()
    page.get_by_role("combobox", name="Outcomes").press("Backspace")
    settle(page)
    page.keyboard.press("Escape")
    page.get_by_role("button", name="More options").click()
    page.get_by_text("Share of adherent days").click()
    for label, option in (("age enters as", "spline"), ("Reference level of sex", "male")):
        # Scrolling closes an open list.
        (box := page.get_by_role("combobox", name=label)).scroll_into_view_if_needed()
        settle(page)
        box.click()
        page.get_by_role("option", name=option, exact=True).click()
    settle(page)
    page.get_by_role("heading").first.click()
    settle(page)
    refit(page, "mine")


def refit(page, name):
    page.get_by_placeholder("Name for the next fit").fill(name)
    page.keyboard.press("Enter")
    settle(page)
    page.get_by_role("button", name="Refit").click()
    page.get_by_text(f"fit: {name}").wait_for()


def block(report, name):
    return html.unescape(re.search(rf'<pre id="{name}">(.*?)</pre>', report, re.S)[1])


@pytest.mark.slow
def test_move_preview_refit_compare_and_reproduce(visit, run_cli, tmp_path, monkeypatch):
    page = visit("priors")
    choose_columns(page)
    before = numbers(page, "This fit")
    for label, value in (("90% between", "-3"), ("and (mmHg)", "3")):
        page.get_by_role("spinbutton", name=label).fill(value)
        page.keyboard.press("Enter")
        settle(page)
    preview = numbers(page, "Preview")
    assert page.get_by_text("Reweighted, not refitted").is_visible()

    refit(page, "_doubtful_")
    assert numbers(page, "Fit before") == before
    refitted = numbers(page, "This fit")
    # Four standard errors of a difference in medians, at the least ESS that each is allowed.
    error = 4 * 1.25 * (refitted[2] - refitted[1]) / 3.29 * (1 / 200 + 1 / 1000) ** 0.5
    assert preview[0] == pytest.approx(refitted[0], abs=error)
    assert abs(before[0] - refitted[0]) > error

    page.get_by_role("tab", name="Compare fits").click()
    legend = page.get_by_role("tabpanel").locator(".legendtext")
    legend.first.wait_for()
    assert legend.all_text_contents() == ["mine", "_doubtful_"]

    go_to(page, "Results")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the report").click()
    report = download.value.path().read_text(encoding="utf-8")

    monkeypatch.chdir(tmp_path)
    shutil.copytree(SAMPLE, "sample_data")
    (tmp_path / "priors.toml").write_text(block(report, "prior-file"), encoding="utf-8")
    program, *arguments = shlex.split(block(report, "command"))
    assert program == "margdlm" and run_cli(*arguments, "--no-cache").exit_code == 0
    summary = pd.read_csv("fit/summary.csv", index_col="parameter")
    effect = summary.loc["effect[sbp,adherent]", ["q50", "q05", "q95"]]
    assert list(effect) == pytest.approx(refitted, abs=0.0051)
    table = re.search(r'<table id="diagnostics">.*?</table>', report, re.S)[0]
    reported = dict(re.findall(r"<tr>\s*<t[dh][^>]*>(.*?)</t[dh]>\s*<td[^>]*>(.*?)</td>", table))
    assert {html.unescape(name): mean for name, mean in reported.items() if mean} == {
        name: f"{mean:.4g}" for name, mean in summary["mean"].items()
    }
    assert {"beta[sbp,sex=female]", "beta[sbp,age curve 1]"} < {*summary.index}
    assert "beta[sbp,share_adherent]" not in summary.index
