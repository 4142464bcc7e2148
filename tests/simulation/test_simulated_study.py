"""The simulated study against the paper's description of its cohort."""

import numpy as np
import pandas as pd
import pytest
from small_cohorts import marks_of

from margdlm.data.timeline import Dose
from margdlm.errors import InputError
from margdlm.model.design import prepare
from margdlm.model.specification import Specification
from margdlm.simulation.study import (
    FEATURED_PATIENT,
    PAPER_TRUTH,
    SAMPLE_SEED,
    TRUTH,
    simulate_study,
)


def design_of(simulation):
    return prepare(simulation.cohort, Specification())


@pytest.mark.parametrize("seed", [SAMPLE_SEED, 1])
def test_the_design_is_the_papers_at_any_seed(seed):
    simulation = simulate_study(seed=seed)
    timeline, patients = design_of(simulation).timeline, simulation.cohort.patients
    counts = np.bincount(timeline.reading_counts.clip(max=8))
    assert counts.tolist() == [0, 226, 125, 72, 28, 16, 12, 15, 9]
    assert len(timeline.values) == 1152
    assert timeline.reading_day[timeline.reading_start[:-1]].max() < 14

    days = timeline.day_counts
    assert (days.min(), round(days.mean()), days.max()) == (21, 98, 395)
    assert ((days >= 84) & (days <= 112)).mean() == pytest.approx(0.75, abs=0.005)
    share = timeline.share_taken("adherent")
    summaries = share.mean(), np.median(share), share.min(), (share < 0.8).mean()
    assert summaries == pytest.approx((0.889, 0.951, 0.089, 0.191), abs=0.01)
    unknown = timeline.count_days("adherent", Dose.UNKNOWN)
    assert ((unknown > 0).sum(), np.isin(unknown, (1, 2)).sum()) == (70, 50)
    assert (unknown.max(), days[unknown.argmax()]) == (48, 102)

    assert (patients["age"].mean(), patients["age"].std()) == pytest.approx((60.3, 11.1), abs=0.1)
    shares = (patients["sex"] == "female").mean(), *patients[["obese", "diabetes"]].mean()
    assert shares == pytest.approx((0.675, 0.606, 0.362), abs=0.002)
    assert not patients.loc[patients["sex"] == "female", "enlarged_prostate"].any()


def test_the_featured_patient_tails_off_stops_and_ends_above_target():
    simulation = simulate_study(seed=SAMPLE_SEED)
    records = marks_of(design_of(simulation).timeline)
    marks = records[FEATURED_PATIENT]
    assert (marks.count("1"), len(marks), marks.index("0"), marks.rindex("1")) == (29, 82, 20, 37)
    readings = simulation.cohort.readings.set_index("patient_id").loc[FEATURED_PATIENT]
    assert (readings.iloc[0][["sbp", "dbp"]] < [140, 90]).all()
    assert (readings.iloc[-1][["sbp", "dbp"]] > [140, 90]).all()
    assert sum(marks.endswith("0" * 14) for marks in records.values()) > 10


@pytest.mark.parametrize("truth", [TRUTH, PAPER_TRUTH], ids=["sample", "paper"])
@pytest.mark.parametrize("patients", [1, 2, 5, 40, 503])
def test_the_truth_is_stated_as_a_default_fit_would_report_it(patients, truth):
    still = {name: 0.0 for name in truth if name.startswith(("sigma_0", "sigma_delta"))}
    simulation = simulate_study(patients, truth={**truth, **still}, readings_per_patient=3)
    design = design_of(simulation)
    assert list(simulation.truth) == [str(name) for name in design.layout.names]
    beta = np.array(
        [[simulation.truth[f"beta[{k},{t}]"] for t in design.layout.terms] for k in ("sbp", "dbp")]
    )
    on_day_1 = simulation.means[design.timeline.day_start[:-1]]
    np.testing.assert_allclose(design.x @ beta.T, on_day_1, atol=1e-5)


def test_readings_scatter_about_the_true_means_of_their_own_days():
    simulation = simulate_study(30, days=40, readings_per_patient=80, unknown_days=False)
    cohort = simulation.cohort
    assert cohort.adherence["adherent"].notna().all()
    assert (cohort.readings.value_counts(["patient_id", "day"]) == 2).all()
    errors = cohort.readings[["sbp", "dbp"]] - simulation.means.repeat(2, axis=0)
    assert errors.std().tolist() == pytest.approx([13.37, 8.11], rel=3 / np.sqrt(2 * 2400))


def test_a_seed_gives_one_labelled_cohort():
    first, again, other = (simulate_study(20, seed).cohort for seed in (3, 3, 4))
    assert first.simulated
    pd.testing.assert_frame_equal(first.readings, again.readings)
    assert not first.readings.equals(other.readings)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"patients": 0}, "0 patients"),
        ({"seed": -1}, "seed is -1"),
        ({"truth": {**TRUTH, "phi[sbp]": 0}}, r"no parameter 'phi\[sbp\]'"),
        ({"truth": {**TRUTH, "rho[sbp]": 1.2}}, r"rho\[sbp\] = 1.2"),
        ({"truth": {}}, "lacks"),
    ],
)
def test_an_impossible_study_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        simulate_study(**arguments)
