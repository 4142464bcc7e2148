"""A file carries what the page says beside the same numbers."""

from dataclasses import replace

from margdlm.reporting.files.report import html_report
from margdlm.reporting.files.tables import csv_files, latex
from margdlm.reporting.results.study_report import StudyReport


def test_a_fits_warning_stays_with_its_effects(comparison_run):
    study = comparison_run.study
    fits = tuple(
        replace(fit, verdict=replace(fit.verdict, warnings=(f"Doubt {fit.layout.model}.",)))
        for fit in study.comparison.fits
    )
    doubted = study.beside(replace(study.comparison, fits=fits))
    for table in (t for t in doubted.tables if t.name in ("adherence_effects", "side_by_side")):
        assert table.data["warnings"].equals("Doubt " + table.data["model"] + ".")
    assert b"Doubt published." in csv_files(doubted.tables, True)["adherence_effects.csv"]
    assert latex(doubted.tables, True).count(b"published: Doubt published.") == 2


def test_every_tabulated_model_has_its_priors_listed(comparison_run):
    listed = set(comparison_run.study.priors.data["parameter"])
    assert listed == {
        key for f in comparison_run.study.comparison.fits for key in f.resolved_priors
    }
    assert any(key.startswith("gamma") for key in listed)


def test_a_report_without_the_cohort_does_not_claim_that_nothing_was_left_out(comparison_run):
    fit = replace(comparison_run.study.fit, notes=())
    assert b"Nothing was assumed" not in html_report(StudyReport.of(fit, None))
