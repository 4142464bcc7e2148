"""Whatever 0.1.0 offered or stored keeps working, and gives the numbers that it gave."""

import json

import numpy as np
import observed
import pandas as pd
import pytest
from observed import FITS, RELEASE

import margdlm
from margdlm.analysis.patient.clinic import find_patient
from margdlm.analysis.patient.plans import EVERY_DOSE, Pattern, Plan
from margdlm.analysis.patient.what_if import Future
from margdlm.data.digest import cohort_digest
from margdlm.fits.storage import load_fit, load_priors
from margdlm.readers.reading import read_cohort

SURFACE = json.loads((RELEASE / "surface.json").read_text())
NUMBERS = ["mean", "q05", "q95", "q25", "q75"]
# S05's unknown days are drawn afresh for each of 320 draws. They move the mean with an sd under
# 3 mmHg, so two runs differ with an sd under 3 sqrt(2 / 320) = 0.24.
IMPUTED, IMPUTED_TOLERANCE = "S05", 0.75


def lost(released, now, path=""):
    """What the release had and the present code lacks. Columns may be added only at the end."""
    if isinstance(released, str) or isinstance(now, str):
        return [path] * (released != now)
    if "columns" in released:
        return [path] * (now["columns"][: len(released["columns"])] != released["columns"])
    return [
        each
        for key, value in released["keys"].items()
        for each in lost(value, now["keys"].get(key, "absent"), f"{path}/{key}")
    ]


def test_a_lost_key_or_a_moved_column_is_noticed():
    released = {"keys": {"table": {"columns": ["a", "b"]}, "notes": "list"}}
    assert not lost(released, {"keys": {"table": {"columns": ["a", "b", "c"]}, "notes": "list"}})
    assert lost(released, {"keys": {"table": {"columns": ["b", "a"]}}}) == ["/table", "/notes"]


def test_commands_keep_their_flags():
    now = observed.commands()
    for verb, flags in SURFACE["commands"].items():
        for flag, was in flags.items():
            found = now[verb][flag]
            assert found["takes_a_value"] == was["takes_a_value"], (verb, flag)
            assert found["repeats"] == was["repeats"] and found["required"] <= was["required"]
            assert set(found["choices"]) >= set(was["choices"]), (verb, flag)
        assert not [f for f, found in now[verb].items() if found["required"] and f not in flags]


def test_verbs_keep_their_arguments():
    assert set(margdlm.__all__) >= set(SURFACE["all"])
    for verb, now in observed.signatures().items():
        released = SURFACE["signatures"].get(verb, [])
        by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
        for place, (name, kind, default) in enumerate(released):
            assert by_name[name][1] == kind and default in (None, by_name[name][2]), (verb, name)
            assert kind != "POSITIONAL_OR_KEYWORD" or by_name[name][0] == place, (verb, name)


def test_results_keep_their_attributes_columns_keys_and_files(tmp_path):
    assert lost(SURFACE["results"], observed.results(tmp_path)) == []


@pytest.mark.parametrize("address", SURFACE["pages"])
def test_pages_keep_their_addresses(address, app_test):
    assert not app_test(address).error


@pytest.mark.parametrize("name", FITS)
def test_a_saved_fit_opens_whole_and_knows_its_cohort(name, tmp_path):
    folder = RELEASE / "fits" / name
    margdlm.load_fit(folder).save(tmp_path)
    for fit in map(margdlm.load_fit, (folder, tmp_path)):
        for table in ("draws", "summary"):
            stored = pd.read_csv(folder / f"{table}.csv")
            pd.testing.assert_frame_equal(getattr(fit, table), stored, check_dtype=False)
    assert load_fit(folder).data_digest == cohort_digest(read_cohort([RELEASE / "cohort"]))


def test_saved_fits_give_the_effects_that_they_gave():
    released = pd.read_csv(RELEASE / "effects.csv", keep_default_na=False)
    pd.testing.assert_frame_equal(observed.effects()[released.columns], released)


def test_saved_fits_give_the_envelopes_and_forecasts_that_they_gave():
    released, now = pd.read_csv(RELEASE / "envelopes.csv"), observed.envelopes()
    labels = released.columns.drop(NUMBERS)
    pd.testing.assert_frame_equal(now[labels], released[labels], check_dtype=False)
    off = (now[NUMBERS] - released[NUMBERS]).abs().max(axis=1)
    assert (off < np.where(released["patient"] == IMPUTED, IMPUTED_TOLERANCE, 0.001)).all()


def test_saved_fits_give_the_differences_between_plans_that_they_gave():
    cohort, released = read_cohort([RELEASE / "cohort"]), RELEASE / "plan_differences.csv"
    for (fit, who, kind), rows in pd.read_csv(released).groupby(["fit", "patient", "plan"]):
        patient = find_patient(load_fit(RELEASE / "fits" / fit), cohort, who)
        planned, every_dose = (Future(patient, p, 30) for p in (Plan(Pattern(kind)), EVERY_DOSE))
        change = planned.change_from(every_dose)
        # Unknown days reach a difference only through a patient's own effects.
        tolerance = IMPUTED_TOLERANCE if (fit, who) == ("own_effects", IMPUTED) else 0.001
        for end in ("value", "low", "high"):
            assert getattr(change, end) == pytest.approx(rows[end].to_numpy(), abs=tolerance)


def test_a_prior_file_gives_the_priors_that_it_gave():
    fit = margdlm.fit(RELEASE / "cohort", priors=RELEASE / "priors.toml", seed=3)
    released = load_fit(RELEASE / "fits/personal")
    assert load_priors(RELEASE / "priors.toml") == released.priors
    assert fit._fit.resolved_priors == released.resolved_priors
    # Each median has a Monte Carlo error of 1.25 / sqrt(1000) = 0.04 sd, and imputations add to it.
    now, was = (summary.set_index("parameter") for summary in (fit.summary, released.summary))
    assert list(now.index) == list(was.index)
    assert ((now["q50"] - was["q50"]).abs() < 0.25 * was["sd"]).all()


def test_a_mapping_reads_its_files_as_it_did():
    data = margdlm.check(RELEASE / "mapped", mapping=RELEASE / "mapping.json")
    readings = data.readings[["patient_id", "sbp", "dbp"]].to_numpy().tolist()
    assert readings == [["A", 150, 92], ["A", 141, 88], ["B", 133, 81]]
    assert data.adherence["adherent"].tolist() == [1, 0, 1, 1, 1]


def test_a_checked_cohort_keeps_its_defaults_and_its_text():
    cohort = read_cohort([RELEASE / "cohort"])
    assert cohort.defaults.covariates == ("age", "site") and cohort.simulated
    assert sorted(set(cohort.patients["site"])) == ["01", "02", "03"]


def test_a_seed_simulates_the_cohort_that_it_did():
    released = pd.read_csv(RELEASE / "simulated_readings.csv")
    now = margdlm.simulate(6, seed=2, days=8, readings=2).readings.astype({"date": str})
    pd.testing.assert_frame_equal(now[released.columns], released, check_dtype=False)
