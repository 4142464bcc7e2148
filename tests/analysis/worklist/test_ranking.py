import numpy as np
import pandas as pd
import pytest
from clinic_cases import NO_TARGET, TARGET, assert_rows_are_the_pages, cohort_of

from margdlm.analysis.patient.clinic import Clinic
from margdlm.analysis.patient.daily import daily_table
from margdlm.analysis.patient.targets import Targets
from margdlm.analysis.worklist import batches, ranking
from margdlm.bundle import HOME_FIT, HOME_SAMPLE, LAYERED_FIT, SAMPLE, SAMPLE_FIT
from margdlm.data.subset import patients_of
from margdlm.data.timeline import Dose
from margdlm.errors import Cancelled
from margdlm.fits.storage import load_fit
from margdlm.readers.reading import read_cohort


@pytest.fixture(scope="module")
def table(odd_patients):
    return ranking.worklist(odd_patients, TARGET)


def test_groups_and_marks(table):
    found = {row.patient_id: (row.group, row.marks) for row in table.itertuples()}
    assert found["stopped"] == (ranking.ABOVE_MISSING, "stopped")
    assert found["despite"] == (ranking.ABOVE_TAKING, "")
    assert found["old"] == (ranking.BELOW, "old reading")
    assert found["no readings"] == (ranking.UNCLEAR, "no readings")
    assert found["paused"] == (ranking.UNCLEAR, "paused")
    assert found["far out"] == (ranking.UNCLEAR, "very high reading, outside the fit")
    assert found["mostly unknown"][1] == "doses unknown"
    assert table["patient_id"][0] == "stopped"
    assert table["recent_doses"][0] == bytes([1] * 16 + [0] * 12)
    assert (
        table.set_index("patient_id").filter(regex="mean|gain|chance").loc["far out"].isna().all()
    )


def test_the_numbers_are_the_patients_own(table, odd_patients):
    assert_rows_are_the_pages(table, odd_patients, TARGET)
    row, patient = table.iloc[0], odd_patients.patient("stopped")
    every, none = (daily_table(patient, dose * 30) for dose in "10")
    today = every[every["day"] == patient.days]["mean"]
    assert [row["mean_sbp"], row["mean_dbp"]] == pytest.approx(today.tolist())
    gain = (every["mean"] - none["mean"]).tail(2)
    assert [row["gain_sbp"], row["gain_dbp"]] == pytest.approx(gain.tolist())

    joint, rng = patient.trajectory.today, np.random.default_rng(0)
    noise = np.linalg.cholesky(joint.covariances.T) @ rng.normal(size=(len(joint.means.T), 2, 200))
    above = (joint.means.T[..., None] + noise >= np.array([[140], [90]])).any(axis=1).mean()
    assert row["chance_above_target"] == pytest.approx(above, abs=0.006)


def test_the_table_is_the_same_in_small_batches_and_after_giving_up(
    table, odd_patients, monkeypatch
):
    monkeypatch.setattr(batches, "_LEAST_READINGS", batches._READINGS // 3 + 1)

    def give_up(rows):
        if len(rows) > 3:
            raise Cancelled

    with pytest.raises(Cancelled):
        ranking.worklist(odd_patients, TARGET, give_up)
    pd.testing.assert_frame_equal(ranking.worklist(odd_patients, TARGET), table)


def test_without_a_target_patients_are_grouped_by_their_doses(weight_and_two_medications):
    table = ranking.worklist(weight_and_two_medications, NO_TARGET)
    assert table["chance_above_target"].isna().all()
    assert (table[table["group"] == ranking.TAKING]["share_taken_lately"] >= 0.8).all()
    assert {ranking.MISSING, ranking.TAKING} <= set(table["group"])


def test_missing_doses_means_under_four_days_in_five(sample_fit, sample_cohort):
    high = [(0, 165, 98), (19, 165, 98)]
    patients = {"75%": ("0111" * 5, high), "80%": ("01111" * 4, high)}
    table = ranking.worklist(Clinic(sample_fit, cohort_of(patients, sample_cohort)), TARGET)
    groups = table.set_index("patient_id")["group"]
    assert (groups["75%"], groups["80%"]) == (ranking.ABOVE_MISSING, ranking.ABOVE_TAKING)


@pytest.mark.parametrize(
    ("folder", "saved"), [(SAMPLE, SAMPLE_FIT), (SAMPLE, LAYERED_FIT), (HOME_SAMPLE, HOME_FIT)]
)
def test_patients_worked_out_together_get_what_each_gets_alone(folder, saved, monkeypatch):
    fit, cohort = load_fit(saved), read_cohort([folder])
    clinic = Clinic(fit, patients_of(cohort, cohort.patients["patient_id"][:9]), True)
    clinic.design.timeline.doses[fit.layout.inputs[0]][5:9] = Dose.UNKNOWN
    monkeypatch.setattr(batches, "_LEAST_READINGS", batches._READINGS // 4)
    sizes, targets = [], Targets.for_bp(("sbp", "dbp"))
    table = ranking.worklist(clinic, targets, lambda rows: sizes.append(len(rows)))
    assert sizes == [4, 8]
    assert_rows_are_the_pages(table, clinic, targets)
