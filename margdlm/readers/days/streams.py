"""Streams: one patient's doses from one bottle, or of one medication, which are judged together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from margdlm.errors import InputError
from margdlm.readers.cells.context import Context
from margdlm.readers.layouts.dose_log import NAMES, note_rows, place


@dataclass(frozen=True, eq=False)
class Streams:
    """
    Attributes:
        names: `NAMES` as compared, and `stream`. A stream has a row for each of its monitors.
        patients: (stream,) the patient's id.
        medications: (stream,) the medication's name, or "".
    """

    names: pd.DataFrame
    patients: np.ndarray
    medications: np.ndarray

    def __len__(self) -> int:
        return len(self.patients)

    def match(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Each row once for each `stream` that it speaks of, under its own index."""
        group, distinct = _distinct(rows)
        pairs = _pairs(_compared(distinct), self.names)
        numbered = rows.assign(group=group).reset_index(names="position")
        return numbered.merge(pairs, on="group").set_index("position").rename_axis(None)


def find_streams(
    events: pd.DataFrame,
    periods: pd.DataFrame,
    medications: pd.DataFrame,
    regimens: pd.DataFrame,
    by_monitor: bool,
    context: Context,
) -> tuple[Streams, np.ndarray]:
    """The streams of the events and of the periods that have none, and each event's stream.

    Args:
        by_monitor: Whether the user's own tables tell monitors apart.
    """
    group, sources = _distinct(events)
    days = events["day"].groupby(group).agg(["min", "max"])
    sources = sources.assign(first=days["min"].to_numpy(), last=days["max"].to_numpy())
    silent = _without_events(periods, _compared(sources), context)
    sources = pd.concat([sources, _as_prescribed(silent, regimens, sources)], ignore_index=True)
    names = _compared(sources)
    if len(medications):
        held = _compared(medications).drop_duplicates()
        held = held.drop_duplicates(["patient_id", "monitor"], keep=False)
        found = names[["patient_id", "monitor"]].merge(held, how="left")["medication"].fillna("")
        names["medication"] = names["medication"].where(names["medication"] != "", found)

    apart = by_monitor | ((names["medication"] == "") & _side_by_side(names, sources))
    identity = names.assign(monitor=names["monitor"].where(apart, ""))
    stream, distinct = _distinct(identity)
    spelled = sources["patient_id"].groupby(names["patient_id"]).first()
    if len(respelled := sources["patient_id"].drop_duplicates()) > len(spelled):
        context.notes.add(
            "assumed",
            "Ids of dose records that differ only in letter case are taken for one patient.",
            patients=respelled[respelled.str.casefold().duplicated(keep=False)],
        )
    streams = Streams(
        names.assign(stream=stream).drop_duplicates(),
        spelled[distinct["patient_id"]].to_numpy(object),
        distinct["medication"].to_numpy(object),
    )
    return streams, stream[group]


def _distinct(rows: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Each row's number among the distinct `NAMES`, and the first row that has each."""
    group = rows.groupby(NAMES, sort=False).ngroup().to_numpy(np.int64)
    firsts = pd.Series(group).drop_duplicates().index
    return group, rows.iloc[firsts].reset_index(drop=True)


def _compared(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({name: rows[name].astype("str").str.casefold() for name in NAMES})


def _pairs(groups: pd.DataFrame, names: pd.DataFrame) -> pd.DataFrame:
    """Which `group` speaks of which `stream`. A name that either side lacks is no obstacle."""
    pairs = groups.reset_index(names="group").merge(names, on="patient_id", suffixes=("", "_own"))
    for name in ("monitor", "medication"):
        given, own = pairs[name], pairs[f"{name}_own"]
        pairs = pairs[(given == own) | (given == "") | (own == "")]
    return pairs[["group", "stream"]].drop_duplicates()


def _without_events(periods: pd.DataFrame, names: pd.DataFrame, context: Context) -> pd.DataFrame:
    if periods.empty:
        return periods
    declared = _distinct(periods)[1]
    compared = _compared(declared)
    pairs = _pairs(compared, names.assign(stream=np.arange(len(names))))
    silent = declared.drop(index=pairs["group"].unique())
    strays = names.drop(index=pairs["stream"].unique())
    clash = compared["patient_id"][silent.index].isin(strays["patient_id"])
    if clash.any():
        row = silent[clash].iloc[0]
        stray = strays[strays["patient_id"] == row["patient_id"].casefold()].iloc[0]
        raise InputError(
            f"{place(row)}: {row['monitor'] or row['medication']!r} has a monitored period and no "
            f"opening, while the same patient's {stray['monitor'] or stray['medication']!r} has "
            "openings and no period. Spell them alike, or give each its own period."
        )
    message = (
        "{count} monitored period(s) have no opening at all, so every dose in them is missed. If "
        "the monitor was never read, remove its period."
    )
    note_rows(context, "flagged", message, silent)
    return silent


def _as_prescribed(
    silent: pd.DataFrame, regimens: pd.DataFrame, sources: pd.DataFrame
) -> pd.DataFrame:
    """With no opening to name them, a patient's medications are the regimen's monitored ones."""
    if silent.empty or regimens.empty:
        return silent[NAMES]
    due = _compared(regimens)[["patient_id", "medication"]].drop_duplicates()
    due = due[due["medication"].isin(_compared(sources)["medication"])]
    named = silent[NAMES].assign(key=silent["patient_id"].str.casefold())
    unnamed = (named["medication"] == "") & (named["monitor"] == "")
    found = named[unnamed].drop(columns="medication")
    found = found.merge(due.rename(columns={"patient_id": "key"}), how="left", on="key")
    return pd.concat([named[~unnamed], found.fillna({"medication": ""})])[NAMES]


def _side_by_side(names: pd.DataFrame, spans: pd.DataFrame) -> pd.Series:
    """Whether the patient used monitors at the same time, as opposed to one after another."""
    if (names["monitor"] == "").all():
        return names["monitor"] != ""
    named = spans.assign(patient_id=names["patient_id"], monitor=names["monitor"])
    used = named[named["monitor"] != ""].groupby(["patient_id", "monitor"], as_index=False)
    ordered = used.agg(first=("first", "min"), last=("last", "max")).sort_values(["first", "last"])
    overlapping = ordered["first"] < ordered.groupby("patient_id")["last"].shift()
    return names["patient_id"].isin(ordered["patient_id"][overlapping])
