"""Remake the answers in the teachers' guide: `python docs/exercises.py`."""

import re
from pathlib import Path

from margdlm.analysis.lessons import patterns
from margdlm.analysis.lessons.first_visits import expected_explanation, true_explanation
from margdlm.analysis.lessons.one_patient import (
    LEVEL_SPREAD,
    MISSED_DAYS,
    READING_DAYS,
    PatientModel,
    mean_width,
    simulate_month,
)
from margdlm.analysis.lessons.two_speeds import ONE_SPEED, Speeds, expected_speeds
from margdlm.reporting.wording import signed

GUIDE = Path(__file__).with_name("teachers.md")
_ANSWERS = re.compile(r"(?s)(?<=### Answers\n\n).*?(?=\n\n## )")


def long_run() -> str:
    model = PatientModel(effect=-1.0, half_life=3.0)
    return (
        f"ρ is {model.rho:.3f}, so φ/(1−ρ) is {signed(model.long_run)}. Always rather than never "
        f"is twice that: {signed(2 * model.long_run)} mmHg."
    )


def noisy_readings() -> str:
    month = simulate_month(
        PatientModel(reading_noise=13.0, level_spread=LEVEL_SPREAD), MISSED_DAYS, seed=0
    )
    none, nine = (mean_width(month.envelope(count)) for count in (0, len(READING_DAYS)))
    return (
        f"From {none:.1f} to {nine:.1f} mmHg. It is the same for every patient, since the width "
        "does not depend on what the readings were."
    )


def timing_of_the_visit() -> str:
    scattered, on_a_break = (patterns.course(patterns.PATTERNS[n], 15) for n in (0, 2))
    gaps = {day: patterns.gap(scattered, on_a_break, day) for day in range(1, patterns.DAYS + 1)}
    worst = max(gaps, key=gaps.__getitem__)
    again = next(day for day, gap in gaps.items() if day > worst and gap < 0)
    return f"On day {worst}, by {gaps[worst]:.1f} mmHg. B is first below A again on day {again}."


def first_visits() -> str:
    five, ten = (
        expected_explanation("published", true_explanation(0.0, excess)).effect
        for excess in (5, 10)
    )
    return (
        f"{signed(five)} and {signed(ten)} mmHg. The false effect is in proportion to the excess."
    )


def slow_drug() -> str:
    found = expected_speeds(ONE_SPEED, truth := Speeds(7.0, 1.0))
    return (
        f"It finds {signed(found.effect)} ± {found.margin:.1f} mmHg for a true "
        f"{signed(truth.effect)}, and a half-life of {found.drug:.1f} days. More patients would "
        "narrow the interval around the same wrong value."
    )


def remade(guide: str) -> str:
    answers = (long_run, noisy_readings, timing_of_the_visit, first_visits, slow_drug)
    lines = (f"{number}. {answer()}" for number, answer in enumerate(answers, start=1))
    text, found = _ANSWERS.subn("\n".join(lines), guide)
    if found != 1:
        raise ValueError(
            f"{GUIDE.name} must have one section headed Answers, with another after it."
        )
    return text


if __name__ == "__main__":
    GUIDE.write_text(remade(GUIDE.read_text("utf-8")), "utf-8")
