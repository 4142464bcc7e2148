from itertools import product

import numpy as np
import pytest
from clinic_cases import NO_TARGET, what_if

from margdlm.analysis.patient.plans import (
    Pattern,
    Plan,
    typed_plan,
)
from margdlm.errors import InputError
from margdlm.reporting.charts.patient.figure import plan_figure
from margdlm.reporting.files.handout import handout
from margdlm.reporting.patient import answers


@pytest.mark.parametrize(
    ("patient", "pattern", "expected"),
    [
        ("stopped", Pattern("lately"), "0000000000"),
        ("paused", Pattern("lately"), "0000000000"),
        ("despite", Pattern("lately"), "1111111111"),
        # The record starts on a Monday and has 40 days, so the plan starts on a Saturday.
        ("despite", Pattern("weekends"), "0011111001"),
        ("despite", Pattern("holiday", holiday=3), "0001111111"),
        ("despite", Pattern("own", missed=frozenset({1})), "10" + "1" * 29),
        ("despite", Pattern("own", missed=frozenset({1}), repeats=True), "10" + "1" * 27 + "01"),
    ],
)
def test_each_plan_is_a_sequence_of_doses(odd_patients, patient, pattern, expected):
    patient = odd_patients.patient(patient)
    found = Plan(pattern).inputs(patient, len(expected))
    np.testing.assert_array_equal(found, typed_plan(patient.timeline, expected))
    assert found.ravel().tolist() == [1 if day == "1" else -1 for day in expected]


def test_a_share_of_days_is_the_average_over_which_days(odd_patients):
    patient = odd_patients.patient("one reading")  # Took two days in three.
    ends = [
        (
            2 ** days.count("1") / 27,
            patient.trajectory.at_horizon(typed_plan(patient.timeline, days)),
        )
        for days in map("".join, product("01", repeat=3))
    ]
    average = sum(chance * end.marginals.mean for chance, end in ends)
    lately, share = what_if(patient, Plan(Pattern("share", share=2 / 3)), horizon=3).futures
    np.testing.assert_allclose([lately.level.value, share.level.value], [average] * 2)
    assert share.taken["adherent"].tolist() == [True, False, True]


def test_several_medications_are_planned_apart(weight_and_two_medications):
    clinic = weight_and_two_medications
    both, single = clinic.patient("P0001"), clinic.patient("P0002")
    plan = Plan({"adherent_a": Pattern("every"), "adherent_b": Pattern("holiday", holiday=1)})
    assert plan.inputs(both, 2).tolist() == [[1, -1], [1, 1]]
    assert typed_plan(both.timeline, "adherent_b=01,adherent_a=11").tolist() == [[1, -1], [1, 1]]
    assert typed_plan(single.timeline, "10").tolist() == [[1, 0], [-1, 0]]
    with pytest.raises(InputError, match="different lengths"):
        typed_plan(both.timeline, "adherent_a=1,adherent_b=11")
    found = what_if(both, plan, targets=NO_TARGET)
    assert plan_figure(both).layout.yaxis2.ticktext == ("a", "b")
    words = " ".join([answers.lead(found), *map(str, answers.details(both))])
    assert "weight" in words and "mmHg" not in words and "BP" not in words
    assert "blood pressure" not in handout(found, clinic.cohort).decode()
