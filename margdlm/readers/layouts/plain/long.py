"""A long table of measurements: a row for each, with a code or a name, and a value.

Pressures are known by LOINC, SNOMED CT, OMOP and MIMIC-IV codes, or by name. Systolic and diastolic
are paired by time and position.
"""

from dataclasses import replace

import pandas as pd

from margdlm.readers import headers
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.distinct import Distinct
from margdlm.readers.headers import name_list
from margdlm.readers.layouts.parts import Piece
from margdlm.readers.layouts.plain.keys import Keys
from margdlm.readers.layouts.plain.occasions import (
    POSITION,
    at_rest,
    only_readings,
    positions,
    setting_named,
    settings,
    with_clock,
)
from margdlm.readers.layouts.plain.pairs import paired, split_pairs
from margdlm.readers.pressure_names import Pressure, pressure_named
from margdlm.readers.table import SourceTable, listed

_MEASURE_WORDS = frozenset(
    name_list(
        """measure, parameter, param, test, variable, measurement, type, outcome, vital, name, code,
        concept, loinc, snomed, item, itemid, label, description, display, component, observation,
        metric"""
    )
)
_OF_RESULTS = frozenset(name_list("measure, measurement, result, test, concept, loinc, vital"))
# Rows pair up only if they agree on these.
_OCCASION = name_list(
    "visit occurrence id, encounter, encounter id, visit, source name, device, arm, side, repeat"
)


def measure_columns(table: SourceTable) -> list[str]:
    """In a long table, the columns in which some row's code or name is a blood pressure's."""
    if not (values := table.find_all(*headers.VALUE)):
        return []
    return [
        column
        for column in table.columns
        if column not in values
        and not _MEASURE_WORDS.isdisjoint(said := headers.words(column))
        and (said[-1] != "id" or not {"concept", "item"}.isdisjoint(said))
        and any(map(pressure_named, table.cells[column].unique()[:20_000]))
    ]


def lacking(table: SourceTable) -> str | None:
    """What a long table of pressures needs, if it has only their names or only their values."""
    head = table.cells.head(200)
    if values := table.find_all(*headers.VALUE):
        pairs = any(
            head[column].str.fullmatch(r"\d{2,3} ?/ ?\d{2,3}").mean() > 0.2 for column in values
        )
        return "measure" if pairs else None
    columns = (c for c in table.columns if not _OF_RESULTS.isdisjoint(headers.words(c)))
    coded = (c for c in columns if not c.lower().endswith("id") or "concept" in c.lower())
    return "value" if any(any(map(pressure_named, head[c].unique())) for c in coded) else None


def read_long(table: SourceTable, keys: Keys, measures: list[str], context: Context) -> Piece:
    kinds = _kinds(table, measures)
    if (other := kinds["role"] == "").any():
        message = f"{other.sum():,} row(s) of {measures[0]} are no blood pressure: not used."
        context.notes.add("left out", message, table, other.index[other])
    table = only_readings(_only(table, ~other), kinds["average"][~other], context)
    kinds = kinds.loc[table.cells.index]
    for column in measures:
        context.use(table, column, "measure")
    context.use(table, table.find(*POSITION), "position")
    rows = with_clock(table, replace(keys, frame=keys.frame.loc[kinds.index]), context).assign(
        position=kinds["position"].where(kinds["position"] != "", positions(table)),
        setting=kinds["setting"].where(kinds["setting"] != "", settings(table, [], context)),
    )
    frame = at_rest(_pressures(table, rows, kinds["role"], context), table, context)
    if (kinds["role"] != "bp").any():
        message = (
            f"Systolic and diastolic rows of {listed(measures)} are paired by time and position, "
            "in file order."
        )
        context.notes.add("assumed", message, table)
    absent = [role for role in ("sbp", "dbp") if not kinds["role"].isin((role, "bp")).any()]
    return Piece(frame.drop(columns=absent), table.name, keys.dated)


def _kinds(table: SourceTable, measures: list[str]) -> pd.DataFrame:
    """Each row's role, position, average and setting, from whichever column says the most."""
    found = []
    for column in measures:
        distinct = Distinct(table, column)
        kinds = pd.DataFrame([pressure_named(text) or Pressure("") for text in distinct.values])
        kinds["setting"] = [setting_named([text]) for text in distinct.values]
        found.append(kinds.iloc[distinct.codes].set_axis(table.cells.index))
    kinds = found[0]
    for other in found[1:]:
        vague = kinds.isin(("", False, "bp")) & ~other.isin(("", False))
        kinds = kinds.mask(vague, other)
    return kinds.astype({"average": bool})


def _pressures(
    table: SourceTable, rows: pd.DataFrame, role: pd.Series, context: Context
) -> pd.DataFrame:
    units = table.find(*headers.UNIT)
    context.use(table, units, "unit")
    values = pd.Series("", table.cells.index, dtype="str")
    columns = sorted(table.find_all(*headers.VALUE), key=lambda c: "num" not in c.lower())
    for column in columns:
        if ((values == "") & (table.cells[column] != "")).any():
            context.use(table, column, "value")
            values = values.where(values != "", table.cells[column])
    table = replace(table, cells=table.cells.assign(**{columns[0]: values}))
    both = role == "bp"
    occasion = {f"by {c}": table.cells[c] for c in table.find_all(*_OCCASION)}
    singles = context.pressures(_only(table, ~both), columns[0], units)
    frames = [
        paired(rows.assign(**occasion)[~both], role[~both], singles).drop(columns=list(occasion))
    ]
    # A panel's own row is empty where its two pressures have rows of their own.
    if (both := both & (values != "")).any():
        frames.append(
            rows[both].assign(**split_pairs(_only(table, both), columns[0], units, context))
        )
    return pd.concat(frames)


def _only(table: SourceTable, rows: "pd.Series[bool]") -> SourceTable:
    return replace(table, cells=table.cells[rows])
