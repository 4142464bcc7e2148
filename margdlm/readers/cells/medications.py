"""A medication's name apart from its strength and form, and amounts with their units."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

_MILLIGRAMS = {"g": 1000.0, "mg": 1.0, "mcg": 0.001}
TABLETS = "tablets"
_UNITS = {
    **{unit: unit for unit in (*_MILLIGRAMS, "mmol")},
    **dict.fromkeys(("ug", "µg", "μg", "microgram", "micrograms"), "mcg"),
    **dict.fromkeys(("milligram", "milligrams", "mgs"), "mg"),
    **dict.fromkeys(("iu", "unit", "units"), "units"),
    "ml": "mL",
    "meq": "mEq",
    "gram": "g",
    "grams": "g",
}
_COUNTED = r"counts?|pills?|tab(?:let)?s?|tbl|cap(?:sule)?s?|pieces?|doses?"
_NUMBER = r"\d+(?:[.,]\d+)*|[.,]\d+"
_MEASURE = "|".join(sorted(_UNITS, key=len, reverse=True))
# "5 mg", and also "5/160 mg" and "10 mg/mL", which are no single amount.
_STRENGTH = re.compile(
    rf"(?<![\d.,])((?:(?:{_NUMBER}) ?[/+-] ?)*)({_NUMBER})[ _]?({_MEASURE})(?![^\W_])"
    r"( ?/ ?[\d.]* ?(?:ml|l|h|hr|kg|dose|actuat)\b)?"
)
_FORMS = re.compile(
    r"\b(?:oral|po|film|coated|tablets?|tabs?|tbl|capsules?|pills?|tabletten?|filmtabletten?|"
    r"comprim[eé]s?|comprimidos?|compress[ae]|prn)\b"
)
_AMOUNT = re.compile(rf"(?:(\d{{1,2}}) ?[x×*] ?)?({_NUMBER}|½|1/2) ?(\D{{0,30}})")
_AS_NEEDED = re.compile(
    r"\b(?:prn|p\.r\.n|(?:as|when|if)[ _-]?(?:needed|required)|on demand|bei bedarf|si besoin)\b",
    re.IGNORECASE,
)


class Amount(NamedTuple):
    value: float = np.nan
    unit: str = ""


@lru_cache(maxsize=4096)
def drug_name(label: str) -> str:
    """What the labels of one medication's strengths have in common, fit for a column's name."""
    label = unicodedata.normalize("NFKC", label[:300]).casefold()
    bare = _FORMS.sub(" ", _STRENGTH.sub(" ", label))
    return "_".join(re.findall(r"[^\W_]+", bare) or re.findall(r"[^\W_]+", label))


def strength(label: str) -> Amount:
    """The one strength in a label such as "Amlodipine 5 mg tablet"."""
    found = _STRENGTH.findall(label.casefold()[:300])
    if len(found) != 1 or found[0][0] or found[0][3]:
        return Amount()
    return Amount(_number(found[0][1]), _UNITS[found[0][2]])


def parse_amount(text: str) -> Amount:
    """From "5", "2,5 mg", "2 x 5 mg" or "1 tablet". Anything else has no value."""
    if not (match := _AMOUNT.fullmatch(text.casefold())):
        return Amount()
    unit = unit_name(match[3])
    value = int(match[1] or 1) * _number(match[2])
    return Amount(value, unit) if unit or not match[3] else Amount()


def unit_name(text: str) -> str:
    """The usual spelling of the unit that a text begins with, or "" if it is none."""
    said = re.findall(r"[^\W_]+|/", text.casefold()) or [""]
    if "/" in said and said[-1] not in ("day", "d"):
        return ""
    return TABLETS if re.fullmatch(_COUNTED, said[0]) else _UNITS.get(said[0], "")


def says_as_needed(text: str) -> bool:
    return _AS_NEEDED.search(text) is not None


def conversion(unit: str, to: str) -> float:
    """The factor from one unit to another, or NaN. An amount with no unit is in the column's."""
    if unit in ("", to):
        return 1.0
    return _MILLIGRAMS.get(unit, np.nan) / _MILLIGRAMS.get(to, np.nan)


def in_one_unit(
    values: "pd.Series[float]", units: "pd.Series[str]"
) -> tuple["pd.Series[float]", str]:
    """The amounts in their commonest unit, with NaN for those that cannot be converted."""
    counts = units[values.notna() & (units != "")].value_counts()
    if counts.empty:
        return values, ""
    common = str(counts.index[0])
    factors = {unit: conversion(unit, common) for unit in units.unique()}
    return (values * units.map(factors).astype(float)).round(9), common


def _number(text: str) -> float:
    """1,250 is read two ways, by country, and so is no amount. 1,000 is a thousand."""
    if text in ("½", "1/2"):
        return 0.5
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        return float(text.replace(",", "")) if text.endswith(",000") else np.nan
    return float(text.replace(",", ".")) if len(re.findall("[.,]", text)) < 2 else np.nan
