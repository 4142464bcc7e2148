"""CDISC's codelist of frequencies (C71113), and the same in plain words.

QOD, Q96H and the like count from a record's first day. PRN and other irregular ones leave its days
unknown.
"""

import re
from typing import NamedTuple

import numpy as np

_A_DAY = {
    **dict.fromkeys(("", "QD", "OD", "QAM", "QPM", "QHS", "QN", "ONCE", "DAILY", "NIGHTLY"), 1.0),
    **dict.fromkeys(("BID", "BD", "TWICE"), 2.0),
    **dict.fromkeys(("TID", "TDS", "THRICE"), 3.0),
    "QID": 4.0,
    "QDS": 4.0,
    "QH": 24.0,
    "CONTINUOUS": np.nan,
}
_SAME_AS = {"QOD": "Q2D", "QS": "Q1W", "QW": "Q1W", "WEEKLY": "Q1W", "ATBEDTIME": "QD"}
_NUMBERS = {"ONCE": "1TIME", "TWICE": "2TIMES", "THRICE": "3TIMES", "OTHER": "2"}
_NUMBERS |= {"ONE": "1", "TWO": "2", "THREE": "3", "FOUR": "4"}
_EVERY = re.compile(r"(?:Q|EVERY)([1-9]\d{0,2})?(MIN|H|D|W|S)(?:UTES?|OURS?|AYS?|EEKS?)?")
_PART_OF_DAY = re.compile(r"EVERY(?:MORNING|AFTERNOON|EVENING|NIGHT)")
_TIMES = re.compile(r"([1-9]\d?)(?:TIMES?|X|DAYS)(?:PER|A)?(DAY|DAILY|WEEK|WEEKLY)")
_HOURS = {"MIN": 1 / 60, "H": 1, "D": 24, "W": 168, "S": 168}


class Frequency(NamedTuple):
    """Dosing days are `step` days apart, and have `doses` each. NaN where that is not fixed."""

    step: float = np.nan
    doses: float = np.nan


def frequency(term: str) -> Frequency:
    """`term` is in capitals."""
    words = re.findall(r"[A-Z\d]+", term)
    if (code := "".join(words)) in _A_DAY:
        return Frequency(1, _A_DAY[code])
    code = _SAME_AS.get(code) or "".join(_NUMBERS.get(word, word) for word in words)
    if code in _A_DAY or _PART_OF_DAY.fullmatch(code):
        return Frequency(1, 1)
    if match := _EVERY.fullmatch(code):
        hours = int(match[1] or 1) * _HOURS[match[2]]
        if hours <= 24:
            return Frequency(1, 24 / hours)
        return Frequency(hours / 24, 1) if hours % 24 == 0 else Frequency()
    if match := _TIMES.fullmatch(code):
        times = int(match[1])
        if match[2].startswith("D") or times % 7 == 0:
            return Frequency(1, times if match[2].startswith("D") else times // 7)
        return Frequency(7, 1) if times == 1 else Frequency()
    return Frequency()
