import numpy as np
import pytest
from clinic_cases import printed

from margdlm.analysis.patient.clinic import find_patient
from margdlm.analysis.patient.daily import daily_table
from margdlm.bundle import SAMPLE, SAMPLE_FIT


def test_the_command_prints_a_past_that_no_plan_alters(run_cli, sample_fit, sample_cohort):
    command = "patient", SAMPLE, "--fit", SAMPLE_FIT, "--id", "P0137"
    plain, planned = run_cli(*command), run_cli(*command, "--future", "1" * 30)
    assert plain.stdout.startswith("day,outcome,mean,q05,q95,")
    assert planned.stdout.startswith(plain.stdout)
    table = printed(planned)
    assert table["day"].tolist() == np.repeat(np.arange(1, 82 + 31), 2).tolist()
    # Against the formula, on all the draws: a dose taken rather than missed is worth 2 phi.
    never = daily_table(find_patient(sample_fit, sample_cohort, "P0137"), "0" * 30)
    rho, phi = (sample_fit.draws[name] for name in ("rho[sbp]", "phi[sbp,adherent]"))
    gain = np.mean(2 * phi * (1 - rho**30) / (1 - rho))
    assert table["mean"].iloc[-2] - never["mean"].iloc[-2] == pytest.approx(gain, abs=0.3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--id", "p0137"), "Did you mean 'P0137'"),
        (("--id", "P0137", "--future", "11x"), "'x' for day 3"),
        (("--id", "P0137", "--future", "other=11"), "adherent=1101"),
    ],
)
def test_the_command_refuses_bad_input(run_cli, arguments, words):
    result = run_cli("patient", SAMPLE, "--fit", SAMPLE_FIT, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
