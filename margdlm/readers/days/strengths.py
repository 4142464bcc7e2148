"""A change of strength is one medication, and its amount is followed from day to day."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.cells.medications import drug_name, in_one_unit
from margdlm.readers.days.grid import DayGrid
from margdlm.readers.days.streams import Streams
from margdlm.readers.layouts.dose_log import run_up
from margdlm.readers.table import listed


def as_medications(
    events: pd.DataFrame, context: Context
) -> Callable[[pd.DataFrame], pd.DataFrame]:
    """What renames the labels in any of a log's frames, so that strengths share their name.

    Strengths that a patient takes side by side keep their labels, and are judged one by one.
    """
    labels = pd.Series(events["medication"].unique(), dtype="str").str.casefold().drop_duplicates()
    several = labels[labels.map(drug_name).duplicated(keep=False)]
    apart: set[str] = set()
    if len(several):
        for _, own in several.groupby(several.map(drug_name)):
            context.notes.add("assumed", f"{listed(sorted(own))} are taken for one medication.")
        rows = events[["patient_id", "medication", "day"]].drop_duplicates()
        rows["medication"] = rows["medication"].str.casefold()
        apart = _side_by_side(rows[rows["medication"].isin(several)].drop_duplicates())

    def renamed(rows: pd.DataFrame) -> pd.DataFrame:
        names = _drugs(rows["medication"])
        if apart:
            names = names.mask(_keys(rows["patient_id"], names).isin(apart), rows["medication"])
        return rows.assign(medication=names)

    return renamed


def daily_amounts(
    events: pd.DataFrame, stated: pd.DataFrame, streams: Streams, grid: DayGrid, doses: np.ndarray
) -> tuple[np.ndarray, dict[str, str]]:
    """(cell,) the amount prescribed, NaN where unknown; and the unit of each drug that has any.

    Args:
        stated: Spans with an `amount`, from regimen tables, which come before the log's own.
    """
    amounts = np.full(len(grid), np.nan)
    logged = events[events["amount"].notna()]
    if logged.empty and stated.empty:
        return amounts, {}
    stated = stated.sort_values("first", na_position="first")
    in_span, span = run_up(*grid.bounds(stated))
    rows = pd.concat([logged, stated], ignore_index=True)[["stream", "amount", "unit", "daily"]]
    units = {}
    drugs = _drugs(pd.Series(streams.medications, dtype="str")).to_numpy()
    for drug, own in rows.groupby(drugs[rows["stream"].to_numpy(np.int64)]):
        rows.loc[own.index, "amount"], units[str(drug)] = in_one_unit(own["amount"], own["unit"])
    amount, daily = rows["amount"].to_numpy(float), rows["daily"].to_numpy(float)

    cell = grid.cells(logged["stream"].to_numpy(), logged["day"].to_numpy())
    days = pd.DataFrame({"amount": amount, "daily": daily})[: len(logged)].groupby(cell).mean()
    # A day with no row, or a missed dose with no amount, goes on as prescribed before.
    days = days.reindex(range(len(grid))).groupby(grid.stream).ffill()
    amounts, whole = days["amount"].to_numpy(copy=True), days["daily"].to_numpy(copy=True)
    latest = np.full(len(grid), -1)
    np.maximum.at(latest, in_span, span + len(logged))
    by_table = latest >= 0
    amounts[by_table], whole[by_table] = amount[latest[by_table]], daily[latest[by_table]]
    return np.where(doses == 0, 0.0, amounts * np.where(whole == 1, 1, doses)).round(9), units


def _drugs(labels: "pd.Series[str]") -> "pd.Series[str]":
    codes, distinct = pd.factorize(labels)
    names = pd.array([drug_name(label) for label in distinct], dtype="str")
    return pd.Series(names.take(codes), index=labels.index)


def _keys(patients: "pd.Series[str]", drugs: "pd.Series[str]") -> "pd.Series[str]":
    return patients.str.casefold() + "\n" + drugs


def _side_by_side(rows: pd.DataFrame) -> set[str]:
    """The patients and drugs with a strength that mostly falls on the days of another."""
    key = _keys(rows["patient_id"], _drugs(rows["medication"]))
    shared = rows.assign(key=key).duplicated(["key", "day"], keep=False)
    share = shared.groupby([key, rows["medication"]]).mean()
    return set(share[share > 0.5].index.get_level_values(0))
