import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from storage_helpers import assert_same, fill_disk

from margdlm.errors import InputError
from margdlm.fits import cache, fitting
from margdlm.fits.request import FitRequest
from margdlm.fits.storage import fit_files
from margdlm.model.specification import Specification
from margdlm.simulation.study import simulate_study

pytestmark = pytest.mark.usefixtures("empty_cache")


@pytest.fixture(scope="module")
def asked():
    cohort = simulate_study(60, seed=1).cohort
    return FitRequest(cohort, Specification("average", covariates=("age", "sex")), ess=100)


@pytest.fixture(scope="module")
def fresh(asked):
    return fitting.run_fit(asked)


@pytest.fixture
def runs(monkeypatch, fresh):
    """The requests that reached the sampler, whose work is done once for the whole module."""
    seen = []
    monkeypatch.setattr(
        fitting, "run_fit", lambda asked, *_: seen.append(asked) or replace(fresh, key=asked.key)
    )
    return seen


def test_two_fits_at_once_leave_one_entry_with_the_numbers_of_a_fresh_fit(asked, fresh):
    with ThreadPoolExecutor(2) as pool:
        fits = list(pool.map(cache.cached_fit, [replace(asked), replace(asked)]))
    for fit in (*fits, cache.lookup(asked)):
        assert_same(fit, fresh)
    assert len(list(cache.folder().iterdir())) == 1


def test_only_a_changed_request_is_fitted_again(asked, runs):
    readings = asked.cohort.readings.copy()
    readings.loc[7, "sbp"] += 1
    edited = replace(asked, cohort=replace(asked.cohort, readings=readings))
    reseeded = replace(asked, seed=1)
    for request in (asked, replace(asked), edited, reseeded, edited):
        cache.cached_fit(request)
    assert runs == [asked, edited, reseeded]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:-100],
        lambda content: content[:-999] + bytes([content[-999] ^ 1]) + content[-998:],
    ],
    ids=["emptied", "cut", "one bit of one draw"],
)
def test_a_damaged_entry_is_fitted_again_and_mended(asked, fresh, runs, damage):
    cache.store(fresh)
    (entry,) = cache.folder().iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert_same(cache.cached_fit(asked), fresh)
    assert_same(cache.lookup(asked), fresh)
    assert len(runs) == 1


def test_a_full_disk_costs_only_the_caching(asked, fresh, runs, monkeypatch, caplog):
    fill_disk(monkeypatch)
    assert_same(cache.cached_fit(asked), fresh)
    assert "not cached" in caplog.text
    assert not list(cache.folder().iterdir())


def test_a_write_killed_halfway_is_never_read_and_is_swept_up(asked, fresh):
    dies_writing = (
        "import os, pathlib, sys; from margdlm.files import write_files;"
        "os.fsync = lambda descriptor: os._exit(9);"
        "write_files(pathlib.Path(sys.argv[1]), {sys.argv[2]: b'half'})"
    )
    command = [sys.executable, "-c", dies_writing, cache.folder(), f"{asked.key}.zip"]
    assert subprocess.run(command).returncode == 9
    (left,) = cache.folder().iterdir()
    assert cache.lookup(asked) is None and cache.usage().fits == 0
    os.utime(left, (0, 0))
    cache.store(fresh)
    assert not left.exists()


@pytest.mark.skipif(os.name != "posix", reason="file modes are POSIX's")
def test_the_cache_is_its_owners_alone_and_names_no_patient(asked, fresh):
    cache.folder().mkdir(mode=0o755, parents=True)
    cache.store(fresh)
    (entry,) = cache.folder().iterdir()
    assert [stat.S_IMODE(path.stat().st_mode) for path in (entry.parent, entry)] == [0o700, 0o600]
    stored = entry.read_bytes() + b"".join(fit_files(fresh).values())
    assert b"sigma_eps" in entry.read_bytes()  # It is not compressed, so an id would show.
    assert not [name for name in asked.cohort.patients["patient_id"] if name.encode() in stored]


def test_the_entry_used_longest_ago_goes_first(asked, runs, monkeypatch):
    first, second, third = (replace(asked, seed=seed) for seed in range(3))
    for age, request in enumerate((first, second)):
        cache.cached_fit(request)
        os.utime(cache.folder() / f"{request.key}.zip", (age, age))
    room_for_two = cache.usage().megabytes * 1.1
    monkeypatch.setattr(cache, "limit_megabytes", lambda: room_for_two)
    cache.cached_fit(first)
    cache.cached_fit(third)
    assert [bool(cache.lookup(request)) for request in (first, second, third)] == [1, 0, 1]


def test_the_cache_can_be_turned_off(asked, runs, monkeypatch):
    cache.cached_fit(asked, use_cache=False)
    monkeypatch.setenv("MARGDLM_CACHE_MB", "0")
    cache.cached_fit(asked)
    assert not cache.folder().exists()
    monkeypatch.setenv("MARGDLM_CACHE_MB", "lots")
    with pytest.raises(InputError, match="MARGDLM_CACHE_MB is 'lots'"):
        cache.cached_fit(asked)


def test_the_command_clears_entries_and_nothing_else(fresh, run_cli):
    cache.store(fresh)
    (cache.folder() / "mine.zip").write_text("mine")
    assert "holds 1 fit," in run_cli("cache").stdout
    assert "Cleared 1 fit," in run_cli("cache", "--clear").stdout
    assert [path.name for path in cache.folder().iterdir()] == ["mine.zip"]
