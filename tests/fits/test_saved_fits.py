import io
import json
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from storage_helpers import assert_same, fill_disk

from margdlm.analysis.patient.clinic import Clinic
from margdlm.errors import InputError
from margdlm.fits.storage import fit_from_zip, fit_to_zip, load_fit, save_fit
from margdlm.model.components.dose_response import DoseResponse
from margdlm.simulation.home_study import simulate_home_study

# A fit of 40 simulated patients, cut to one rounded draw for each walker to keep it small.
VERSION_1 = Path(__file__).parent / "fit_version_1"


@pytest.fixture
def saved(tmp_path):
    return Path(shutil.copytree(VERSION_1, tmp_path / "fit"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def edit_record(folder, **changes):
    path = folder / "fit.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_a_fit_comes_back_exactly_from_a_folder_and_a_zip(sample_fit, tmp_path):
    save_fit(sample_fit, tmp_path)
    assert_same(load_fit(tmp_path), sample_fit)
    assert_same(fit_from_zip(fit_to_zip(sample_fit), "fit.zip"), sample_fit)


def test_version_1_still_opens_and_its_tables_are_plain_csv():
    fit = load_fit(VERSION_1)
    draws = pd.read_csv(VERSION_1 / "draws.csv")
    assert fit.specification.model == "personal" and fit.simulated
    assert fit.system().dynamics.state_keep[0] == pytest.approx(
        draws["rho[sbp]"].to_numpy(), rel=1e-12
    )
    header = (VERSION_1 / "summary.csv").read_text().splitlines()[0]
    assert header == "parameter,mean,sd,q05,q50,q95,ess_bulk,ess_tail,r_hat"


def test_version_2_still_opens_and_draws_the_same_envelope():
    fit, cohort = (
        load_fit(VERSION_1.with_name("fit_version_2")),
        simulate_home_study(12, days=30).cohort,
    )
    assert fit.layout.find(DoseResponse).delayed and fit.weighing_point and fit.simulated
    envelope = Clinic(fit, cohort).patient_at(0).trajectory.envelope
    assert envelope.mean[[0, 15, 29], 0] == pytest.approx([127.866, 131.412, 116.319], abs=0.001)


def test_a_newer_fit_is_refused_by_name_and_version(saved):
    edit_record(saved, version=3, margdlm="9.0")
    with pytest.raises(InputError, match=r"margdlm-fit version 3, saved by margdlm 9\.0.*Upgrade"):
        load_fit(saved)


@pytest.mark.parametrize("name", ["fit.json", "summary.csv", "draws.csv"])
def test_a_cut_or_missing_file_is_named(saved, name):
    lines = (saved / name).read_bytes().splitlines(keepends=True)
    (saved / name).write_bytes(b"".join(lines[:-2]))
    with pytest.raises(InputError, match=f"{name} in .* damaged"):
        load_fit(saved)
    (saved / name).unlink()
    with pytest.raises(InputError, match=f"has no {name}"):
        load_fit(saved)


@pytest.mark.parametrize("change", [{"walkers": 7}, {"coding": None}, {"simulated": False}])
def test_an_edited_record_is_refused(saved, change):
    edit_record(saved, fit=load_fit(saved).record() | change)
    with pytest.raises(InputError, match=r"fit\.json in .* damaged"):
        load_fit(saved)


def test_a_zipped_folder_opens_and_nothing_is_unpacked(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(saved)
    before, buffer = set(tmp_path.rglob("*")), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("../stray.txt", "stray")
        for name, content in contents(saved).items():
            archive.writestr(f"my fit/{name}", content)
    assert fit_from_zip(buffer.getvalue(), "fit.zip").key == load_fit(saved).key
    assert set(tmp_path.rglob("*")) == before
    with pytest.raises(InputError, match=r"fit\.zip is not a saved fit"):
        fit_from_zip(buffer.getvalue()[:-30], "fit.zip")


def test_saving_replaces_a_fit_and_nothing_else(saved, sample_fit):
    (saved / "notes.txt").write_text("mine")
    save_fit(sample_fit, saved)
    assert load_fit(saved).key == sample_fit.key
    assert sorted(contents(saved)) == ["draws.csv", "fit.json", "notes.txt", "summary.csv"]


def test_a_users_own_summary_is_never_overwritten(tmp_path, sample_fit):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match=r"summary\.csv is not part of a saved fit"):
        save_fit(sample_fit, tmp_path)
    assert contents(tmp_path) == {"summary.csv": b"mine"}


def test_a_folder_that_cannot_be_looked_into_is_refused_in_words(tmp_path, sample_fit):
    # Permissions do not stop root, but too long a name stops anyone.
    with pytest.raises(InputError, match="Could not write to"):
        save_fit(sample_fit, tmp_path / ("x" * 300))


@pytest.mark.parametrize("folder", ["fit", "new/fit"])
def test_a_disk_that_fills_on_the_last_file_changes_nothing(saved, folder, monkeypatch):
    fit, before = load_fit(saved), contents(saved)
    fill_disk(monkeypatch, room_for_files=2)
    with pytest.raises(InputError, match="No space left"):
        save_fit(fit, saved.parent / folder)
    assert contents(saved) == before
    assert list(saved.parent.iterdir()) == [saved]
