"""The part of a cohort that meets conditions such as age>=65, site=01,02 or date<2021-01-01."""

import csv
import datetime
import io
import math
import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from margdlm.data.cohort import Cohort
from margdlm.data.listing import some_names
from margdlm.data.report import Finding
from margdlm.data.subset import patients_of
from margdlm.errors import InputError

DATE, DAY = "date", "day"
_EPOCH = datetime.date(1970, 1, 1)
_ORDERS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_RELATION = r"\s*(>=|<=|!=|==?|>|<)(.*)"
_YES_NO = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}
_EXAMPLES = "age>=65, sex=female, site=01,02 or date<2021-01-01"


class Condition(NamedTuple):
    """`column` is a covariate, `DATE` or `DAY`. Only = and != take several `values`."""

    column: str
    relation: str
    values: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.column}{self.relation}{comma_separated(self.values)}"


class Exclusion(NamedTuple):
    """Who and what a condition left out. `unknown` patients have no value to judge by."""

    condition: str
    patients: int
    readings: int
    unknown: int = 0


@dataclass(frozen=True, eq=False)
class FilteredCohort:
    cohort: Cohort
    exclusions: tuple[Exclusion, ...] = ()

    @property
    def findings(self) -> list[Finding]:
        return [
            Finding(
                "left out",
                f"The filter {step.condition} leaves out {step.patients:,} patient(s) and "
                f"{step.readings:,} reading(s)."
                + f" For {step.unknown:,} of those patients the value is missing."
                * bool(step.unknown),
            )
            for step in self.exclusions
        ]


def comma_separated(names: Sequence[str]) -> str:
    """As a line of CSV, so that a name in double quotes may hold a comma."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(names)
    return line.getvalue()


def split_at_commas(text: str) -> tuple[str, ...]:
    names = next(csv.reader([re.sub("[\r\n]", " ", text)], skipinitialspace=True), [])
    return tuple(name.strip() for name in names if name.strip())


def filter_columns(cohort: Cohort) -> list[str]:
    """Never the id, since a fit records its filter and must name no patient."""
    covariates = (str(name) for name in cohort.patients if name not in ("patient_id", DATE, DAY))
    return [*covariates, *[DATE] * cohort.dated, DAY]


def parse_condition(text: str, cohort: Cohort) -> Condition:
    columns, written = filter_columns(cohort), text.strip()
    # By the cohort's own names, longest first, since a name may itself hold a sign such as >.
    for name in sorted(columns, key=lambda name: (-len(name), not written.startswith(name))):
        if found := re.fullmatch(re.escape(name) + _RELATION, written, re.IGNORECASE | re.DOTALL):
            relation, values = found[1].replace("==", "="), split_at_commas(found[2])
            if not values or (len(values) > 1 and relation in _ORDERS):
                raise InputError(
                    f"The filter {text!r} needs one value after {relation}, as in {_EXAMPLES}."
                )
            return Condition(name, relation, values)
    raise InputError(
        f"The filter {text!r} is not a column, a sign and a value, as in {_EXAMPLES}. The columns "
        f"are: {some_names(columns, 30)}."
    )


def apply_filter(cohort: Cohort, where: Sequence[str], *, proven: bool = False) -> FilteredCohort:
    """Keep what meets every condition, and count what each in turn leaves out.

    A level that no patient has is taken for a slip, unless a fit has `proven` the filter.
    """
    kept, exclusions = cohort, []
    for condition in [parse_condition(text, cohort) for text in where]:
        before, unknown = kept, 0
        if condition.column in (DATE, DAY):
            kept = _within_period(kept, condition)
        else:
            values = kept.patients[condition.column]
            meets = _meets(values, condition, cohort.patients[condition.column], proven)
            unknown = int(values.isna().sum())
            kept = patients_of(kept, kept.patients["patient_id"][meets & values.notna()])
        if kept.readings.empty and not before.readings.empty:
            raise InputError(
                f"No reading is left after the filter {'; '.join(where)}. Widen it, or remove it."
            )
        lost = len(before.patients) - len(kept.patients), len(before.readings) - len(kept.readings)
        exclusions.append(Exclusion(str(condition), *lost, unknown))
    return FilteredCohort(kept, tuple(exclusions))


def _meets(values: pd.Series, condition: Condition, everyone: pd.Series, proven: bool) -> pd.Series:
    if pd.api.types.is_numeric_dtype(values):
        binary = bool(everyone.dropna().isin((0, 1)).all())
        return _compare(
            values, condition, [_number(v, condition, binary) for v in condition.values]
        )
    if condition.relation in _ORDERS:
        raise InputError(
            f"The filter {condition} puts text in order. Name the values to keep, as in "
            f"{condition.column}=a,b."
        )
    levels = sorted(everyone.dropna().unique())
    if proven:
        known = {level.casefold() for level in levels}
        levels += [value for value in condition.values if value.casefold() not in known]
    return _compare(values, condition, [_level(v, condition, levels) for v in condition.values])


def _compare(values: pd.Series, condition: Condition, wanted: Sequence[str | float]) -> pd.Series:
    if condition.relation in _ORDERS:
        return _ORDERS[condition.relation](values, wanted[0])
    return values.isin(wanted) == (condition.relation == "=")


def _number(text: str, condition: Condition, binary: bool = False) -> float:
    if binary and text.casefold() in _YES_NO:
        return _YES_NO[text.casefold()]
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(f"In the filter {condition}, {text!r} is no number. Write one such as 65.5.")


def _level(text: str, condition: Condition, levels: list[str]) -> str:
    alike = [level for level in levels if level.casefold() == text.casefold()]
    if text in alike or len(alike) == 1:
        return text if text in alike else alike[0]
    raise InputError(
        f"No patient has {condition.column} {text!r}. Choose from: {some_names(levels, 30)}."
    )


def _within_period(cohort: Cohort, condition: Condition) -> Cohort:
    """Doses before the period stay, since they still act on the readings within it."""
    if condition.relation not in _ORDERS:
        raise InputError(
            f"The filter {condition} needs the start or the end of a period: use >=, >, <= or <."
        )
    limit = _day_number(condition)
    first = cohort.adherence.groupby("patient_id")["day"].min()

    def within(table: pd.DataFrame) -> pd.DataFrame:
        days = table["day"]
        if condition.column == DAY and cohort.dated:
            days = days - table["patient_id"].map(first) + 1
        # A patient with no doses has no day 1, and is left out for that reason later.
        return table[_compare(days, condition, [limit]) | days.isna()].reset_index(drop=True)

    readings, ends = within(cohort.readings), condition.relation.startswith("<")
    adherence = within(cohort.adherence) if ends else cohort.adherence
    trimmed = replace(cohort, adherence=adherence, readings=readings)
    emptied = set(cohort.readings["patient_id"]) - set(readings["patient_id"])
    ids = cohort.patients["patient_id"]
    return patients_of(trimmed, ids[~ids.isin(emptied)])


def _day_number(condition: Condition) -> float:
    if condition.column == DAY:
        return _number(condition.values[0], condition)
    try:
        return (datetime.date.fromisoformat(condition.values[0]) - _EPOCH).days
    except ValueError:
        raise InputError(
            f"In the filter {condition}, write the date as year-month-day, such as 2021-03-31."
        ) from None
