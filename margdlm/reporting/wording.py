"""How outcomes, counts and numbers are written.

Text has an ASCII minus, for files and terminals, until `true_minus` sets it for a page.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_OUTCOMES = {"sbp": "Systolic", "dbp": "Diastolic"}
_MINUS = re.compile(r"(?<![^\s(])-(?=\d)")


def outcome_label(outcome: str) -> str:
    return _OUTCOMES.get(outcome, outcome)


def outcome_word(outcome: str) -> str:
    """Within a sentence. A user's own column name keeps its case."""
    return _OUTCOMES[outcome].lower() if outcome in _OUTCOMES else outcome


def outcome_unit(outcome: str) -> str:
    return "mmHg" if outcome in _OUTCOMES else f"units of {outcome}"


def modelled_unit(outcome: str, logged: Sequence[str]) -> str:
    return "log units" if outcome in logged else outcome_unit(outcome)


def interval_decimals(low: float, high: float) -> int:
    """Two decimals, or as many more as it takes to show the interval's width."""
    width = high - low
    decimals = min(1 - int(np.floor(np.log10(width))), 10) if 0 < width < 0.1 else 2
    # An end shown as 0.00 would hide which side of zero it is on.
    while decimals < 4 and any(end and not round(end, decimals) for end in (low, high)):
        decimals += 1
    return decimals


def with_interval(estimate: float, low: float, high: float, decimals: int | None = None) -> str:
    decimals = interval_decimals(low, high) if decimals is None else decimals
    return f"{estimate:z,.{decimals}f} ({low:z,.{decimals}f} to {high:z,.{decimals}f})"


def change_parts(outcome: str, estimate: float, low: float, high: float) -> tuple[str, str]:
    """A change for a sentence, with its unit if that is mmHg, and then its interval."""
    in_mmhg = outcome_unit(outcome) == "mmHg"
    # An end of 0.0 would hide its side.
    coarse = in_mmhg and high - low >= 0.5 and min(abs(low), abs(high)) >= 0.05
    form = f"+z.{1 if coarse else interval_decimals(low, high)}f"
    return f"{estimate:{form}}{' mmHg' * in_mmhg}", f"90%: {low:{form}} to {high:{form}}"


def in_brief(outcome: str, estimate: float, low: float, high: float) -> str:
    return "{} ({})".format(*change_parts(outcome, estimate, low, high))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def true_minus(text: str) -> str:
    """Only the signs of numbers change: not ranges, exponents or names such as P-12."""
    return _MINUS.sub("−", text)


def signed(value: float, decimals: int = 1, sign: str = "+") -> str:
    """For a page: a true minus sign, and no sign on zero."""
    text = f"{value:{sign}z.{decimals}f}"
    return text.lstrip("+") if float(text) == 0 else text.replace("-", "−")


class DoseWords(NamedTuple):
    """How a daily input that says taken or not is spoken of."""

    topic: str
    were: str
    taken: str
    missed: str
    always: str
    one_day: str
    being_on: str
    missed_days: str
    days_without: str
    throughout: str
    caveat: str


_ADHERENCE = DoseWords(
    topic="Adherence",
    were="Doses were",
    taken="Taken",
    missed="Missed",
    always="always rather than never adhering",
    one_day="A dose taken rather than missed",
    being_on="adherent",
    missed_days="missed doses",
    days_without="days without a dose",
    throughout="with every dose",
    caveat="Patients who adhere may differ in other ways too.",
)
_TREATMENT = DoseWords(
    topic="Treatment",
    were="Active drug was",
    taken="Active drug",
    missed="No active drug",
    always="being on active drug rather than off it",
    one_day="A day on active drug rather than off it",
    being_on="on active drug",
    missed_days="days off active drug",
    days_without="days off active drug",
    throughout="on active drug throughout",
    caveat="Days off active drug include placebo, and the time before and after treatment.",
)


def dose_words(name: str) -> DoseWords:
    """In a trial, a day on placebo is no missed dose, and the drug's effect is not adherence's."""
    return _TREATMENT if name == "on_active_drug" else _ADHERENCE


def capitalised(text: str) -> str:
    """The first letter alone, since the rest may hold a user's names."""
    return text[:1].upper() + text[1:]
