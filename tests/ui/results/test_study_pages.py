"""The Results and Compare pages, and the report in a browser."""

import re
import time
from dataclasses import replace
from io import BytesIO
from zipfile import ZipFile

import pandas as pd
import pytest
from PIL import Image
from running_app import PATIENCE_SECONDS, numbers_in, settle

from margdlm.data.report import Finding
from margdlm.fits.storage import fit_to_zip
from margdlm.reporting.wording import true_minus
from margdlm.ui.results import parts
from margdlm.ui.visitor.workspace import NamedCohort, Workspace


@pytest.fixture
def workspace(comparison_run):
    workspace = Workspace(NamedCohort("Small", comparison_run.study.cohort))
    workspace.add_fit(comparison_run.study.fit)
    return workspace


def after_jobs(app):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while app.get("progress"):
        assert time.monotonic() < deadline
        time.sleep(0.2)
        app.run()
    assert not app.exception
    return app


def on_tab(app, key, tab):
    app.session_state[key] = tab
    assert not app.run().exception
    return app


def cells(app):
    text = " ".join(" ".join(table.value.to_numpy().ravel()) for table in app.table)
    text = text.replace("\\", "")
    assert true_minus(text) == text
    return text.replace("−", "-")


def test_results_shows_the_tables_with_the_static_models(app_test, workspace, comparison_run):
    study = comparison_run.study
    app = after_jobs(app_test("results", workspace))
    gamma = study.comparison.fits[2].draws["gamma[sbp]"]
    assert f"average Adherent on all days rather than none, gamma {gamma.mean():.2f}" in cells(app)
    for tab, table in (
        ("Covariates", study.covariates),
        ("Variation", study.measurement),
        ("Cohort", study.descriptive[2]),
        ("Convergence", study.diagnostics),
        ("Does it fit?", study.checks),
    ):
        assert table.shown.iloc[0, -1] in cells(on_tab(app, "results_tab", tab))


def test_compare_scores_the_models_when_asked(app_test, workspace, comparison_run):
    study = comparison_run.study
    app = app_test("compare", workspace)
    assert not app.table
    after_jobs(next(b for b in app.button if b.label == "Compare the models").click().run())
    assert study.scores[0].shown.iloc[-1, 1] in cells(app)
    assert "published" in cells(on_tab(app, "compare_tab", "Effects side by side"))
    assert study.sweep.shown.iloc[0, -1] in cells(on_tab(app, "compare_tab", "Threshold sweep"))


def test_a_saved_fit_reopens_and_a_figure_saves(visit, comparison_run):
    page = visit("results")
    page.get_by_role("button", name="Take it away").click()
    upload = page.locator("input[type=file]")
    upload.set_input_files({"name": "a.zip", "mimeType": "application/zip", "buffer": b"no zip"})
    page.get_by_text("a.zip is not a saved fit").wait_for()
    fit = comparison_run.study.fit
    saved = {"name": "mine.zip", "mimeType": "application/zip", "buffer": fit_to_zip(fit)}
    upload.set_input_files(saved)
    page.get_by_text("This fit was made on other data").wait_for()
    settle(page)
    page.keyboard.press("Escape")
    effect = 2 * fit.draws["long_run[sbp,adherent]"].median()
    row = page.get_by_role("row").filter(has_text="Always rather than never")
    assert true_minus(f"{effect:.2f} (") in row.inner_text()

    def saved(form):
        with page.expect_download() as download:
            page.locator(f".modebar-btn[data-title='Save as {form}']").first.click()
        assert download.value.suggested_filename.endswith(f".{form.lower()}")
        return download.value.path()

    svg = saved("SVG").read_text("utf-8")
    assert "half-life" in svg and 'width="180mm"' in svg
    with Image.open(saved("PNG")) as png:
        assert png.width / png.info["dpi"][0] * 25.4 == pytest.approx(180, abs=0.2)
    curve = pd.read_csv(saved("CSV")).set_index("day")["estimate"]
    assert curve[1] == pytest.approx(2 * fit.draws["phi[sbp,adherent]"].median())


def test_a_chart_with_no_table_of_its_own_saves_the_points_that_it_plots(visit):
    page = visit("priors")
    chart = page.get_by_role("figure", name="The effect's median and 90% interval")
    chart.hover()
    with page.expect_download() as download:
        chart.locator(".modebar-btn[data-title='Save as CSV']").click()
    row = pd.read_csv(download.value.path()).set_index("y").iloc[0]
    shown = page.get_by_role("table").first.locator("tbody tr").first.inner_text()
    assert row.name.startswith("Systolic")
    assert list(row[["x", "low", "high"]]) == pytest.approx(numbers_in(shown), abs=0.0051)


def test_the_report_draws_and_saves_its_figures_offline(browser, comparison_run):
    context = browser.new_context(offline=True)
    context.set_default_timeout(PATIENCE_SECONDS * 1000)
    page, asked, errors = context.new_page(), [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto((comparison_run.out / "report.html").as_uri())
    page.locator("#figure-pairs .main-svg").first.wait_for()
    assert page.locator(".chart.js-plotly-plot").count() == page.locator("figure").count() == 11
    assert comparison_run.awkward in page.locator("#figure-covariate_effects").text_content()
    for form, start in (("svg", b"<svg"), ("png", b"\x89PNG"), ("csv", b"\xef\xbb\xbfforecaster,")):
        with page.expect_download() as download:
            page.locator(f"button[data-figure=forecast_scores][value={form}]").click()
        assert download.value.path().read_bytes().startswith(start)
    assert not errors
    assert [url for url in asked if not url.startswith(("file:", "blob:", "data:"))] == []
    context.close()


def test_the_apps_files_name_controls_and_only_their_commands_name_flags(
    app_test, workspace, comparison_run, monkeypatch
):
    fit = comparison_run.study.fit
    workspace.current.fit = replace(
        fit,
        notes=(Finding("assumed", "Say so (--started)."),),
        verdict=replace(fit.verdict, warnings=("Try a delay (--response delayed).",)),
    )
    files = {}
    monkeypatch.setattr(
        parts, "offer_download", lambda label, make, *_, **__: files.update({label: make})
    )
    after_jobs(app_test("results", workspace))
    report = files["Download the report"]().decode()
    words = re.sub(r"<(script|pre)\b.*?</\1>", "", report, flags=re.DOTALL)
    assert "Say so (“Started on day 1”)." in words and f"--model {fit.layout.model}" in report
    effects = ZipFile(BytesIO(files["CSV"]())).read("adherence_effects.csv").decode()
    for text in (words, effects, files["LaTeX"]().decode()):
        assert "Delayed response" in text and not re.search(r"[ (]-(\{\})?-[a-z]{3}", text)
