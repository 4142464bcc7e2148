"""`margdlm compare`, the files that it writes, and the report's promise to repeat itself."""

import html
import re
import shlex
import shutil
import subprocess
import warnings
from dataclasses import replace

import h5netcdf
import numpy as np
import openpyxl
import pandas as pd
import pytest

from margdlm.analysis.comparison.held_out import RULES
from margdlm.analysis.comparison.many_fits import ManyFits
from margdlm.analysis.comparison.models import compare_models, variant
from margdlm.data.subset import patients_of
from margdlm.errors import Cancelled
from margdlm.fits.cache import cached_fit
from margdlm.fits.request import FitRequest
from margdlm.model.catalogue import PAPERS_COMPARISON as MODELS
from margdlm.model.distributions import Normal
from margdlm.model.priors import Priors
from margdlm.model.specification import Specification
from margdlm.reporting.files import draws
from margdlm.reporting.files.command_line import command_for
from margdlm.reporting.results.comparison import comparison_notes


def element(page, name):
    return html.unescape(re.search(rf'<(\w+) id="{name}">(.*?)</\1>', page, re.DOTALL)[2])


def test_it_writes_and_prints_the_scores_of_six_forecasters(comparison_run):
    out, study = comparison_run.out, comparison_run.study
    scores = pd.read_csv(out / "scores_later.csv")
    assert set(scores["forecaster"]) == {*MODELS, *RULES}
    assert scores["simulated"].all()
    np.testing.assert_allclose(scores["value"], study.comparison.scores.leading["value"])
    assert f"{scores['value'][0]:.3f}" in comparison_run.result.stdout
    assert set(pd.read_csv(out / "scores_all.csv")["readings"]) == {study.fit.counts.readings}


def test_the_sweep_passes_through_the_threshold_model(comparison_run):
    sweep = pd.read_csv(comparison_run.out / "threshold_sweep.csv").set_index("threshold")
    summary = pd.read_csv(comparison_run.out / "fits/threshold/summary.csv", index_col=0)
    assert sweep.loc[0.85, "estimate"] == pytest.approx(summary.loc["gamma[sbp]", "mean"])
    shares = comparison_run.study.cohort.adherence.groupby("patient_id")["adherent"].mean()
    assert sweep["above"].tolist() == [(shares > p).sum() for p in sweep.index]


def test_no_file_names_a_patient(comparison_run):
    files = [path for path in comparison_run.out.rglob("*") if path.is_file()]
    assert len(files) == 33
    for path in files:
        assert not re.search(rb"(?<![A-Z])P00[0-2]\d", path.read_bytes()), path
    page = (comparison_run.out / "report.html").read_text("utf-8")
    assert "1 reading lies more than 14 days outside" in page
    assert "These data are simulated" in page


def test_users_text_stays_text(comparison_run):
    out, awkward = comparison_run.out, comparison_run.awkward
    page = (out / "report.html").read_text("utf-8")
    assert "<b>x" not in page
    assert awkward in element(page, "covariate_effects")
    assert "'" + awkward in set(pd.read_csv(out / "covariate_effects.csv")["term"])
    sheet = openpyxl.load_workbook(out / "tables.xlsx")["covariate_effects"]
    assert [cell.data_type for cell in sheet["A"] if cell.value == awkward] == ["s"]
    assert r"\textgreater{}\_\&\%" in (out / "tables.tex").read_text("utf-8")


def test_the_reports_commands_give_its_numbers(comparison_run, run_cli, tmp_path, monkeypatch):
    page = (comparison_run.out / "report.html").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(comparison_run.data, "data")
    (tmp_path / "priors.toml").write_text(element(page, "prior-file"))
    assert run_cli(*shlex.split(element(page, "command"))[1:], "--no-cache").exit_code == 0
    assert run_cli(*shlex.split(element(page, "tables-command"))[1:]).exit_code == 0
    original = comparison_run.out / "fits/personal/draws.csv"
    assert (tmp_path / "fit/draws.csv").read_bytes() == original.read_bytes()
    assert (tmp_path / "compare/report.html").read_text("utf-8") == page

    # A shorter run into the same folder leaves none of the longer one's results behind.
    assert run_cli(*shlex.split(element(page, "tables-command"))[1:], "--no-scores").exit_code == 0
    assert not [*tmp_path.glob("compare/scores*"), *tmp_path.glob("compare/fits/published/*")]


def test_it_will_not_overwrite_other_files(comparison_run, run_cli, tmp_path):
    (tmp_path / "baseline.csv").write_text("mine")
    result = run_cli("compare", comparison_run.data, "--out", tmp_path)
    assert result.exit_code == 2
    assert "baseline.csv is not part of an earlier comparison" in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_cohort_too_small_to_score_says_so(comparison_run):
    cohort = comparison_run.study.cohort
    few = patients_of(cohort, cohort.patients["patient_id"][:6])
    always = few.adherence.assign(adherent=1.0)
    few = replace(few, adherence=always)
    fit = cached_fit(FitRequest(few, Specification(covariates=()), ess=100))
    comparison = compare_models(fit, few, ManyFits())
    assert (len(comparison.fits), comparison.scores, comparison.sweep) == (4, None, None)
    notes = list(comparison_notes(comparison))
    assert "no threshold leaves patients on both" in notes[0]
    assert "at least 20 with readings, and there are 6" in notes[1]


def test_a_prior_on_a_term_that_a_model_lacks_is_passed_over(comparison_run):
    priors = Priors({"beta[sbp,share_adherent]": Normal(0, 1), "beta[sbp,age]": Normal(0, 2)})
    request = FitRequest(comparison_run.study.cohort, Specification(share_covariate=True), priors)
    assert variant(request, "published").priors == priors
    assert list(variant(request, "average").priors.changes) == ["beta[sbp,age]"]


def test_a_comparison_can_be_cancelled(comparison_run):
    def cancel(fraction, words):
        if words.startswith("Holding out"):
            raise Cancelled

    with pytest.raises(Cancelled):
        compare_models(comparison_run.study.fit, comparison_run.study.cohort, ManyFits(cancel))


def test_arviz_opens_the_draws(sample_fit, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        arviz = pytest.importorskip("arviz")
    (tmp_path / "draws.nc").write_bytes(draws.arviz_netcdf(sample_fit))
    posterior = arviz.from_netcdf(tmp_path / "draws.nc").posterior
    second = sample_fit.draws.query("chain == 2")
    for name, labels in {
        "beta[dbp,obese]": {"outcome": "dbp", "term": "obese"},
        "phi[sbp,adherent]": {"outcome": "sbp", "input": "adherent"},
        "rho_eps[sbp,dbp]": {"pair": "sbp,dbp"},
    }.items():
        found = posterior[name.partition("[")[0]].sel(chain=1, **labels)
        np.testing.assert_array_equal(found, second[name])


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_rs_posterior_opens_the_draws(comparison_run):
    script = (
        "if (!requireNamespace('posterior', quietly = TRUE)) quit(status = 9);"
        "d <- posterior::as_draws_df(read.csv('draws_for_r.csv', check.names = FALSE));"
        "cat(posterior::nchains(d), posterior::ndraws(d), mean(d[['phi[sbp,adherent]']]))"
    )
    done = subprocess.run(["Rscript", "-e", script], cwd=comparison_run.out, capture_output=True)
    if done.returncode == 9:
        pytest.skip("R's posterior package is not installed")
    ours = comparison_run.study.fit.draws
    expected = [ours["chain"].nunique(), len(ours), ours["phi[sbp,adherent]"].mean()]
    assert list(map(float, done.stdout.split())) == pytest.approx(expected, rel=1e-5)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_compiles(comparison_run, tmp_path):
    command = ["pdflatex", "-halt-on-error", "-draftmode", comparison_run.out / "tables.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout[-1000:]


def test_a_layered_fits_command_and_draws_carry_its_options(two_drug_fit, tmp_path):
    command = command_for(two_drug_fit, ["data"])
    assert "--no-own-effects --started adherent_a,adherent_b --effect-by sex,age" in command
    (tmp_path / "draws.nc").write_bytes(draws.arviz_netcdf(two_drug_fit))
    with h5netcdf.File(tmp_path / "draws.nc", decode_vlen_strings=True) as file:
        group = file["posterior"]
        found = group["effect_by"]
        labels = zip(found.dimensions[2:], ("sbp", "adherent_b", "sex=male"), strict=True)
        place = [list(group[axis][:]).index(label) for axis, label in labels]
        expected = two_drug_fit.draws["effect_by[sbp,adherent_b,sex=male]"]
        np.testing.assert_array_equal(found[:][..., *place].ravel(), expected)
