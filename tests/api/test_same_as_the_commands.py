"""The terminal and Python give the same notes and warnings."""

import pandas as pd
import pytest

import margdlm

SETTINGS = {"model": "average", "outcomes": "sbp", "covariates": "age", "ess": 100}
FLAGS = [word for name, value in SETTINGS.items() for word in (f"--{name}", value)]


@pytest.fixture(scope="module")
def messy(tmp_path_factory):
    """An impossible reading, one long after monitoring, and no missed dose to learn from."""
    folder = tmp_path_factory.mktemp("messy")
    margdlm.simulate(12, seed=1, days=20, readings=3).save(folder)
    readings, doses = (pd.read_csv(folder / f"{name}.csv") for name in ("readings", "adherence"))
    readings.loc[0, "sbp"], readings.loc[4, "date"] = 999, "2031-01-01"
    readings.to_csv(folder / "readings.csv", index=False)
    doses.assign(adherent=1).to_csv(folder / "adherence.csv", index=False)
    return folder


@pytest.mark.parametrize(
    ("verb", "flags", "options"), [("fit", [], {}), ("compare", ["--no-scores"], {"scores": False})]
)
def test_each_line_of_standard_error_is_a_note(run_cli, messy, tmp_path, verb, flags, options):
    lines = run_cli(verb, messy, "--out", tmp_path, *FLAGS, *flags).stderr.splitlines()
    said = [line.partition(": ")[::2] for line in lines]
    result = getattr(margdlm, verb)(messy, **SETTINGS, **options)
    assert [text for kind, text in said if kind == "Warning"] == result.warnings
    assert {text for _, text in said} == set(result.notes)
    for expected in ("next to nothing", "days outside", "impossible"):
        assert expected in " ".join(result.notes)


def test_check_lists_the_findings_that_python_reports(run_cli, messy):
    printed, findings = run_cli("check", messy).stdout, margdlm.check(messy).report["finding"]
    assert findings.str.contains("days outside").any()
    assert all(finding in printed for finding in findings)


def test_a_report_saved_from_python_repeats_the_reading_options(messy, tmp_path):
    data = margdlm.check(messy, exclude_flagged=True)
    margdlm.compare(data, scores=False, **SETTINGS).save(tmp_path)
    assert "margdlm fit data --exclude-flagged" in (tmp_path / "report.html").read_text("utf-8")
