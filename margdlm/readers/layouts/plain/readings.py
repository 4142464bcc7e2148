"""Readings, with a row for each reading or visit."""

import re
from dataclasses import replace

import pandas as pd

from margdlm.errors import InputError
from margdlm.readers import headers
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.dates import looks_like_dates
from margdlm.readers.headers import name_list, role_of, words
from margdlm.readers.layouts.parts import Piece
from margdlm.readers.layouts.plain.keys import Keys, missing_column, only_column, when_column
from margdlm.readers.layouts.plain.long import lacking, measure_columns, read_long
from margdlm.readers.layouts.plain.occasions import (
    flag_mixed_positions,
    only_readings,
    settings,
    with_clock,
)
from margdlm.readers.layouts.plain.other_columns import is_label, other_numbers, own_name
from margdlm.readers.layouts.plain.pairs import split_pairs
from margdlm.readers.mapping import MAPPING_REMEDY
from margdlm.readers.pressure_names import AVERAGE_WORDS
from margdlm.readers.table import SourceTable, listed, quoted

_REPEAT = re.compile(r"(.*?)[\s_.#-]*(?:reading|measurement)?[\s_]*([1-9])\s*(\([^()]*\))?", re.I)
_PLAIN_NAME = re.compile(r"[a-z\d_]+")
_ROLES = ("sbp", "dbp", "bp")
_QUALIFIERS = name_list(
    """mean, avg, average, sitting, seated, resting, office, clinic, home, measured, value, reading,
    result, daily"""
)
_BOOKKEEPING = ("visit", "visitnum", "visitno", "visitnumber", "reading", "readingno", "week")


def pressure_columns(table: SourceTable) -> list[str]:
    named = [column for column in table.columns if role_of(column) in _ROLES or _repeat(column)]
    return named or list(_qualified(table).values())


def has_pressures(table: SourceTable) -> bool:
    return bool(pressure_columns(table) or measure_columns(table) or lacking(table))


def read_readings(
    table: SourceTable, keys: Keys, columns: list[str], context: Context
) -> list[Piece]:
    """Read the pressures, and those of `columns` that are numbers, as other outcomes."""
    named = pressure_columns(table)
    if not named and (measures := measure_columns(table)):
        return [read_long(table, keys, measures, context)]
    if not named and (lacked := lacking(table)):
        if lacked == "value":
            raise missing_column(table, lacked, "the value of each measurement")
        raise InputError(
            f"{table.name} has values such as 128/82, but no code or name that says they are blood "
            f"pressures. Write 'Blood pressure' beside them in a column 'measure'; or, if the rows "
            f"hold nothing else, call their column 'bp', {MAPPING_REMEDY}."
        )
    averaged = bool(named) and not any(AVERAGE_WORDS.isdisjoint(words(c)) for c in named)
    table = only_readings(table, averaged, context)
    flag_mixed_positions(table, context)
    rows = with_clock(table, replace(keys, frame=keys.frame.loc[table.cells.index]), context)
    rows = rows.assign(setting=settings(table, named, context))
    pressures = _pressures(table, context)
    frames = [rows.assign(**pair) for pair in pressures or [{}]]
    for column in columns:
        if column in context.roles[table.name] or role_of(column) in _ROLES or is_label(column):
            continue
        if headers.squashed(column) in _BOOKKEEPING:
            continue
        if (values := other_numbers(table, column, bool(pressures), context)) is not None:
            name = own_name(table, column, frames[0].columns)
            frames[0][name] = values
            context.use(table, column, name)
            if not pressures and (role := headers.role_and_tag(column)[0]) in ("sbp", "dbp"):
                message = (
                    f"{name} is an outcome of its own, without blood pressure's limits and priors. "
                    f"If it is the study's {role}, call it {role!r}, {MAPPING_REMEDY}."
                )
                context.notes.add("flagged", message, table)
    if len(one := frames[0].columns.intersection(["sbp", "dbp"])) == 1:
        message = f"Of the two pressures, only {one[0]} was found among {listed(table.columns)}."
        context.notes.add("flagged", message, table)
    if frames[0].shape[1] == rows.shape[1]:
        raise missing_column(table, "sbp", "a blood pressure or another numeric outcome")
    repeats = [
        frame.dropna(subset=frame.columns.intersection(["sbp", "dbp"]), how="all")
        for frame in frames[1:]
    ]
    return [Piece(pd.concat([frames[0], *repeats]), table.name, keys.dated)]


def _qualified(table: SourceTable) -> dict[str, str]:
    """Pressures headed as "Mean sitting SBP", if one each. home_sbp is an outcome of its own."""
    roles = {
        column: role_of(" ".join(word for word in words(column) if word not in _QUALIFIERS))
        for column in table.columns
        if not _PLAIN_NAME.fullmatch(column)
    }
    found = [(role, column) for column, role in roles.items() if role and role in _ROLES]
    return dict(found) if len(dict(found)) == len(found) else {}


def _repeat(column: str) -> tuple[str, int] | None:
    """The role and number of a column such as SBP2 or "Evening SBP"."""
    role, tag = headers.role_and_tag(column)
    # As with home_sbp, sbp_am is an outcome of its own; so is an ambulatory night's mean.
    own = tag == "night" or _PLAIN_NAME.fullmatch(column)
    if role in _ROLES and role and tag in headers.TIMES_OF_DAY and not own:
        return role, -1 - headers.TIMES_OF_DAY.index(tag)
    match = _REPEAT.fullmatch(column)
    role = role_of(match[1]) if match else None
    return (role, int(match[2])) if match and role in _ROLES and role else None


def _pressures(table: SourceTable, context: Context) -> "list[dict[str, pd.Series[float]]]":
    """sbp and dbp, once for each set of columns."""
    found = {
        names[0]: column
        for names in (headers.SBP, headers.DBP, headers.BP)
        if (column := only_column(table, names, names[0]))
    } or _qualified(table)
    sets: dict[int, dict[str, str]] = {0: found} if found else {}
    others = [column for column in table.columns if column not in found.values()]
    numbered = {column: repeat for column in others if (repeat := _repeat(column))}
    # Beside sbp1 and sbp2, a plain sbp is their summary; beside sbp2 alone it is the first.
    if not found or all(number > 1 for _, number in numbered.values()):
        for column, (role, number) in numbered.items():
            sets.setdefault(number, {})[role] = column
    if len(sets) > 1:
        _refuse_other_dates(table, [column for own in sets.values() for column in own.values()])
        message = f"Each row's {len(sets)} sets of pressures are read as repeats on its day."
        context.notes.add("assumed", message, table)
    units = table.find(*headers.UNIT)
    context.use(table, units if sets else None, "unit")
    pairs = []
    for named in sets.values():
        if both := _column_of_pairs(table, named):
            context.use(table, both, "bp")
            pairs.append(split_pairs(table, both, units, context))
            continue
        named.pop("bp", None)
        pairs.append({role: context.pressures(table, named[role], units) for role in named})
        for role, column in named.items():
            context.use(table, column, role)
    return pairs


def _refuse_other_dates(table: SourceTable, pressures: list[str]) -> None:
    """A second date among numbered pressures means that they are of several visits."""
    places = [table.columns.index(column) for column in pressures]
    for column in table.columns[min(places) : max(places)]:
        if column not in (when_column(table), *pressures) and looks_like_dates(table.cells[column]):
            raise InputError(
                f"{table.name} has another date, {quoted(column)}, among its pressures. If they "
                "are of several visits, head the columns date_1, sbp_1, dbp_1, date_2 and so on; "
                f"if not, remove that column, {MAPPING_REMEDY}."
            )


def _column_of_pairs(table: SourceTable, named: dict[str, str]) -> str | None:
    """The one column that holds 128/82, whatever its header says."""
    filled = [column for column in named.values() if (table.cells[column] != "").any()]
    if len(columns := filled or list(named.values())) > 1:
        return None
    slashed = table.cells[columns[0]].str.contains(r"\d\s*/\s*\d").any()
    return columns[0] if slashed or named.get("bp") == columns[0] else None
