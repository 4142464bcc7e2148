import shlex
import subprocess
import sys

import pandas as pd
import pytest

from margdlm.bundle import SAMPLE
from margdlm.fits import fitting
from margdlm.fits.storage import load_fit
from margdlm.fits.verdict import Verdict
from margdlm.readers.reading import read_cohort
from margdlm.reporting.files.command_line import command_for

QUICK = ("--model", "average", "--ess", 100)


@pytest.fixture
def cohort(run_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_cli("simulate", "--out", "cohort", "--patients", 60, "--seed", 2).exit_code == 0
    return tmp_path / "cohort"


def test_simulate_labels_its_cohort_and_never_overwrites_one_that_might_be_real(run_cli, cohort):
    read = read_cohort([cohort])
    assert read.simulated and len(read.patients) == 60
    assert "phi[sbp,adherent]" in set(pd.read_csv(cohort / "truth.csv")["parameter"])
    assert run_cli("simulate", "--out", cohort, "--patients", 5).exit_code == 0
    (cohort / "SIMULATED.txt").unlink()
    result = run_cli("simulate", "--out", cohort)
    assert result.exit_code == 2 and "not labelled as simulated" in result.stderr
    assert len(read_cohort([cohort]).patients) == 5


def test_fit_prints_what_it_saves_and_its_own_command_repeats_it(run_cli, cohort, empty_cache):
    (cohort.parent / "priors.toml").write_text(
        'format = "margdlm-priors"\nversion = 1\n'
        '[priors]\ngamma = { family = "normal", mean = 0, sd = 2 }\n'
    )
    choices = "--covariates age,sex --form age=quartiles --reference sex=male --reading-window 7"
    settings = (*QUICK, *choices.split(), "--priors", "priors.toml", "--seed", 4)
    result = run_cli("fit", cohort, "--out", "first", "--no-cache", *settings)
    assert result.exit_code == 0 and not empty_cache.exists()
    fit = load_fit(cohort.parent / "first")
    assert f"{fit.draws['gamma[sbp]'].mean():.2f}" in result.stdout
    assert "SIMULATED" in result.stdout and "The fit converged" in result.stdout
    assert fit.resolved_priors["gamma[sbp]"].sd == 2
    assert run_cli(*shlex.split(command_for(fit, ["cohort"]))[1:]).exit_code == 0
    for saved in (cohort.parent / "first").iterdir():
        assert saved.read_bytes() == (cohort.parent / "fit" / saved.name).read_bytes()


def test_a_fit_that_does_not_converge_is_saved_with_status_3(
    run_cli, cohort, monkeypatch, empty_cache
):
    monkeypatch.setattr(fitting, "judge", lambda *_: (Verdict(False, "It did not converge."), []))
    for _ in ("fresh", "cached"):
        result = run_cli("fit", cohort, "--out", "fit", *QUICK)
        assert result.exit_code == 3 and "did not converge" in result.stdout
    assert not load_fit(cohort.parent / "fit").verdict.converged


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("fit nowhere --out out", "nowhere"),
        ("fit cohort --out out --covariates height", "height"),
        ("fit cohort --out out --priors none.toml", "none.toml"),
        ("fit cohort --out out --priors cohort/patients.csv", "not valid TOML"),
        ("fit cohort --out out --form age", "COVARIATE=FORM"),
        ("fit cohort --out out --ess 1", "effective sample size"),
        ("fit cohort --out cohort/patients.csv", "is a file"),
        ("simulate --out out --patients 0", "1 or more"),
        ("app --fit cohort", "has no fit.json"),
    ],
)
def test_bad_input_gets_status_2_and_nothing_is_written(run_cli, cohort, words, said):
    result = run_cli(*words.split())
    assert result.exit_code == 2 and said in result.stderr and not result.stdout
    assert list(cohort.parent.iterdir()) == [cohort]


def test_fit_loads_no_heavy_library_that_it_does_not_need(tmp_path, empty_cache):
    command = [sys.executable, "-X", "importtime", "-m", "margdlm", "fit", SAMPLE, *map(str, QUICK)]
    result = subprocess.run([*command, "--out", tmp_path / "fit"], capture_output=True, text=True)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 0 and "emcee.ensemble" in loaded
    # By their submodules, because the log also names an import that was tried and refused.
    heavy = ("streamlit.", "plotly.", "scipy.stats.", "xlsxwriter.", "python_calamine.")
    assert not [name for name in loaded if name.startswith(heavy)]
