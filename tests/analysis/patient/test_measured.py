import numpy as np
import pytest
from clinic_cases import record_of
from scipy import stats

from margdlm.analysis.patient import measured

NAN = np.nan


def test_the_week_is_seven_days_of_one_setting_with_morning_and_evening_apart():
    record = record_of(
        "1" * 20,
        [
            (12, 200, 120, "home", 8),
            (13, 140, 90, "home", 7),
            (15, 130, NAN, "home", 11.9),
            (16, 150, 96, "home", 14),
            (18, 120, 70, "home", 21),
            (19, 124, 76, "home", 0.5),
            (19, 170, 100, "clinic", 9),
            (19, 110, 68, "home", NAN),
        ],
    )
    week = measured.last_week(record, "home")
    assert (week.overall.count, *week.overall.values) == (6, 774 / 6, 400 / 5)
    assert (week.morning.count, *week.morning.values) == (2, 135, 90)
    assert (week.evening.count, *week.evening.values) == (2, 122, 73)
    assert measured.last_week(record_of("1" * 20, [(12, 140, 90, "home", 8)]), "home") is None


def test_the_gap_sets_each_visit_beside_the_home_readings_around_it():
    home = [(day, sbp, 80, "home", NAN) for day, sbp in ((0, 150), (7, 140), (8, 190), (40, 120))]
    visits = [(day, sbp, 90, "clinic", NAN) for day, sbp in ((0, 160), (0, 150), (45, 140))]
    record = record_of("1" * 90, [*home, *visits, (80, 170, 95, "clinic", NAN)])
    assert measured.measured_gap(record).tolist() == [(10 + 20) / 2, 10]
    assert measured.last_day_read(record, "clinic").values.tolist() == [170, 95]
    assert measured.measured_gap(record_of("1" * 90, home)) is None


@pytest.mark.parametrize(
    ("day", "sbp", "dbp", "high", "low"),
    [
        (50, 180, 90, 1, 0),
        (50, 150, 110, 1, 0),
        (50, 179, 109, 0, 0),
        (50, 89, 50, 0, 1),
        (50, 90, 50, 0, 0),
        (32, 200, NAN, 1, 0),
        (31, 200, 120, 0, 0),
    ],
)
def test_recent_extreme_readings(day, sbp, dbp, high, low):
    record = record_of("1" * 60, [(day, sbp, dbp, "", NAN), (59, 130, 80, "", NAN)])
    assert [len(found) for found in measured.extreme_readings(record)] == [high, low]


def test_the_last_reading_is_recent_however_old():
    high, _ = measured.extreme_readings(record_of("1" * 200, [(3, 190, 100, "", NAN)]))
    assert high.tolist() == [0]


def test_the_trend_is_the_least_squares_line_through_the_last_three_months():
    days = np.arange(0, 150, 3)
    sbp = 150 - 0.1 * days + np.random.default_rng(0).normal(0, 5, len(days))
    rows = [(day, value, 80, "home", NAN) for day, value in zip(days, sbp, strict=True)]
    trend = measured.reading_trend(record_of("1" * 148, rows), "home")
    line = stats.linregress(days[20:], sbp[20:])
    expected = stats.t.interval(0.9, 28, 87 * line.slope, 87 * line.stderr)
    assert (trend.days, trend.change.value[0]) == (88, pytest.approx(87 * line.slope))
    assert (trend.change.low[0], trend.change.high[0]) == pytest.approx(expected)
    assert measured.reading_trend(record_of("1" * 12, rows[:4]), "home") is None
