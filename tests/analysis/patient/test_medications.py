from collections import Counter

import numpy as np
import pytest
from clinic_cases import record_of


def missing(doses):
    return record_of(doses, []).medications[0].missing


@pytest.mark.parametrize(
    ("doses", "expected"),
    [
        ("1" * 30, "none"),
        ("0" * 10, "never begun"),
        ("000", None),
        ("1" * 20 + "0" * 7, "stopped"),
        ("1" * 20 + "0" * 7 + "?" * 5, "stopped"),
        # The record starts on a Monday.
        ("1111100" * 2 + "1111110" + "1101101", "weekends"),
        ("1100111" * 4, "scattered"),
        ("1" * 16 + "0000" + "1" * 17 + "00000" + "1" * 9, "breaks"),
        ("1111011" * 6 + "0" * 8 + "1011111" * 6, "mixed"),
        ("1110111110111101111111011", "scattered"),
        ("1111011111111110111", None),
        ("1" * 9 + "?" * 5 + "1" * 9 + "-" * 6 + "111", "none"),
    ],
)
def test_how_doses_are_missed(doses, expected):
    assert missing(doses) == expected


@pytest.mark.parametrize("share", [0.9, 0.6, 0.3])
def test_days_missed_at_random_are_seldom_given_a_pattern(share):
    days = np.random.default_rng(0).random((100, 90)) < share
    found = Counter(missing("".join("01"[int(day)] for day in row)) for row in days)
    assert found["weekends"] + found["breaks"] + found["mixed"] <= 3


def test_starts_stops_and_changes_of_amount():
    amounts = [0, 0, 5, 5, np.nan, 5, 10, 10, 0, 0, 10, 10]
    changes = record_of("--11?110--11", [], amounts).medications[0].changes
    assert [change[:2] for change in changes] == [
        (2, "start"),
        (6, "amount"),
        (8, "stop"),
        (10, "start"),
    ]
    assert [change.amount for change in changes[:2]] == [5, 10]
    assert record_of("111", [], [5, 5, 5]).medications[0].changes == [(0, "first", 5)]
