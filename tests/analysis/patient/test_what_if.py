from dataclasses import replace

import numpy as np
import pytest
from clinic_cases import what_if, with_draws
from scipy import stats

from margdlm.analysis.patient.clinic import Clinic
from margdlm.analysis.patient.plans import (
    EVERY_DOSE,
    NO_DOSES,
)
from margdlm.analysis.patient.trajectory import Trajectory
from margdlm.analysis.patient.what_if import long_run_is_known, long_run_levels
from margdlm.errors import InputError


def test_a_static_fit_is_refused(sample_fit, sample_cohort):
    static = replace(sample_fit, specification=replace(sample_fit.specification, model="average"))
    with pytest.raises(InputError, match="personal or published"):
        Clinic(static, sample_cohort)


@pytest.mark.parametrize("name", ["mostly unknown", "no readings"])
def test_the_draws_used_stay_within_half_a_mmhg_of_all_draws(odd_patients, name):
    patient = odd_patients.patient(name)
    everything = Trajectory(patient.fit.system(), patient.timeline, patient.x, seed=1).envelope
    for limit, values in vars(patient.trajectory.envelope).items():
        np.testing.assert_allclose(values, getattr(everything, limit), atol=0.5)


def test_days_to_most_of_the_benefit_and_the_long_run(odd_patients):
    rho = {"rho[sbp]": 0.9, "rho[dbp]": 0.8}
    patient = with_draws(odd_patients, **rho, **{"phi[sbp,adherent]": -0.5}).patient("stopped")
    lately, every, none = what_if(patient, EVERY_DOSE, NO_DOSES).futures
    assert every.days_to_benefit(lately) == np.ceil(np.log(0.2) / np.log(0.9))
    assert none.days_to_benefit(lately) is None
    always, never = long_run_levels(patient)
    assert always.value[0] - never.value[0] == pytest.approx(-10, abs=0.01)
    assert long_run_levels(with_draws(odd_patients, **{"rho[sbp]": 0.9999}).patient("old")) is None


@pytest.mark.parametrize(("half_life", "days"), [(3, 7), (100, 233), (150, 349), (200, None)])
def test_most_of_the_benefit_is_most_of_the_long_run_however_slow(odd_patients, half_life, days):
    rho = dict.fromkeys(("rho[sbp]", "rho[dbp]"), 0.5 ** (1 / half_life))
    patient = with_draws(odd_patients, **rho).patient("stopped")
    lately, every = what_if(patient).futures
    assert long_run_is_known(patient)
    assert every.days_to_benefit(lately) == days


def test_the_long_run_ranges_hold_90_percent(odd_patients):
    patient = odd_patients.patient("stopped")
    for found, dose in zip(long_run_levels(patient), (1, -1), strict=True):
        limit = patient.trajectory.long_run(np.array([dose]))
        for end, chance in ((found.low, 0.05), (found.value, 0.5), (found.high, 0.95)):
            below = stats.norm.cdf(end[:, None], limit.means, limit.variances**0.5).mean(axis=1)
            assert below == pytest.approx([chance] * 2, abs=0.003)
