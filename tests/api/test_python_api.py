import io
import subprocess
import sys

import pandas as pd
import pytest

import margdlm
from margdlm.bundle import SAMPLE, SAMPLE_FIT
from margdlm.fits import fitting
from margdlm.fits.verdict import Verdict

QUICK = {"model": "average", "covariates": ["age"], "ess": 100}


@pytest.fixture(scope="module")
def study():
    return margdlm.simulate(60, seed=5)


def test_importing_the_package_loads_no_library():
    code = "import margdlm, sys; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    assert all(callable(getattr(margdlm, name)) for name in margdlm.__all__)


def test_dataframes_in_python_give_the_fit_that_files_give_the_command(study, run_cli, tmp_path):
    frames = {name: getattr(study, name) for name in ("patients", "adherence", "readings")}
    fit = margdlm.fit(margdlm.check(frames, simulated=True), cache=False, **QUICK)
    study.save(tmp_path / "cohort")
    flags = "--model average --covariates age --ess 100 --no-cache"
    run_cli("fit", tmp_path / "cohort", "--out", tmp_path / "fit", *flags.split())
    saved = margdlm.load_fit(tmp_path / "fit")
    pd.testing.assert_frame_equal(fit.draws, saved.draws, check_exact=True)
    assert fit.converged and saved.simulated


def test_priors_as_a_dict_reach_the_fit(study):
    fit = margdlm.fit(study, priors={"gamma": {"family": "normal", "mean": 7, "sd": 0.01}}, **QUICK)
    assert fit.effects["estimate"].tolist() == pytest.approx([7, 7], abs=0.01)


def test_patient_gives_the_commands_numbers_and_draws_them(run_cli):
    result = margdlm.patient(SAMPLE, SAMPLE_FIT, "P0137", "1101")
    printed = run_cli("patient", SAMPLE, "--fit", SAMPLE_FIT, "--id", "P0137", "--future", "1101")
    table, numbers = pd.read_csv(io.StringIO(printed.stdout)), ["day", "mean", "q05", "q95"]
    assert result.table[numbers].to_numpy() == pytest.approx(table[numbers].to_numpy(), abs=0.0051)
    assert "imulated" in result.figure().to_json()


def test_patient_warns_of_a_plan_beyond_the_cohort_as_the_command_does(run_cli):
    plan = "0" * 365
    notes = margdlm.patient(SAMPLE, SAMPLE_FIT, "P0137", plan).notes
    printed = run_cli("patient", SAMPLE, "--fit", SAMPLE_FIT, "--id", "P0137", "--future", plan)
    assert any(note.startswith("Beyond what the cohort did") for note in notes)
    assert all(note in printed.stderr for note in notes)


def test_the_simulated_label_leaves_room_for_the_labels_of_a_patients_chart():
    layout = margdlm.patient(SAMPLE, SAMPLE_FIT, "P0137", "1101").figure().layout
    [label] = (note for note in layout.annotations if note.text == "Simulated data")
    assert layout.margin.r > label.xshift > 6 * len("Target 140")


def test_a_fit_that_did_not_converge_warns(study, monkeypatch):
    monkeypatch.setattr(fitting, "judge", lambda *_: (Verdict(False, "It did not converge."), []))
    with pytest.warns(RuntimeWarning, match="did not converge") as caught:
        assert not margdlm.fit(study, cache=False, **QUICK).converged
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("data", "said"),
    [(pd.DataFrame(), "DataFrames by name"), ({"doses": pd.DataFrame()}, "no table 'doses'")],
)
def test_data_of_the_wrong_kind_is_refused_with_the_remedy(data, said):
    with pytest.raises(margdlm.InputError, match=said):
        margdlm.fit(data)


def test_compare_tabulates_the_fits_that_fit_gives(study, tmp_path):
    result = margdlm.compare(study, scores=False, **QUICK)
    assert list(result.fits) == ["average", "threshold"] and result.converged
    row = result.tables["side_by_side"].query("model == 'average' and outcome == 'sbp'")
    gamma = margdlm.fit(study, **QUICK).draws["gamma[sbp]"]
    assert row["estimate"].item() == pytest.approx(gamma.mean())
    assert result.figures()["adherence_effects"].data
    result.save(tmp_path)
    assert margdlm.load_fit(tmp_path / "fits/threshold").model == "threshold"
