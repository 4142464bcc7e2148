"""Each of a patient's medications is due from its own start to its own end."""

import numpy as np
import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.days.streams import Streams
from margdlm.readers.layouts.dose_log import note_rows


def within_own_spans(
    periods: pd.DataFrame,
    events: pd.DataFrame,
    regimens: pd.DataFrame,
    streams: Streams,
    context: Context,
) -> tuple[pd.DataFrame, np.ndarray]:
    """The periods, of which those for a whole patient are cut to each stream's own days.

    Also (stream,) whether the days on which it is monitored are all the days on which it is due.
    """
    patient, _ = pd.factorize(streams.patients)
    declared = periods["implied"] == 0
    general = declared & _is_general(periods)
    named = regimens[(regimens["listed"] == 0) & ~_is_general(regimens)]
    everyone = np.arange(len(streams))
    cut, prescribed = (
        np.isin(everyone, periods["stream"][general]),
        np.isin(everyone, named["stream"]),
    )
    bounded = ~np.isin(everyone, periods["stream"][declared & ~general]) & (cut | ~prescribed)
    if not (general := general & (np.bincount(patient)[patient] > 1)[periods["stream"]]).any():
        return periods, bounded

    seen = events.groupby("stream")["day"].agg(first="min", last="max").reindex(everyone)
    by_regimen = named.fillna({"first": -np.inf, "last": np.inf}).groupby("stream")
    stated = by_regimen.agg(first=("first", "min"), last=("last", "max")).reindex(everyone)
    rows, periods = periods[general], periods.copy()
    guessed = np.zeros(len(rows), bool)
    for end, outermost, sign in (("first", "min", 1), ("last", "max", -1)):
        own = stated[end].fillna(seen[end])
        # Whichever medication comes first is due from the period's start, and likewise the last.
        own = own.mask(own == own.groupby(patient).transform(outermost))
        own = own.mask(np.isinf(own)).to_numpy()[rows["stream"]]
        inner = ~np.isnan(own) & ~(sign * own <= sign * rows[end])
        periods.loc[rows.index, end] = rows[end].mask(inner, own)
        guessed |= inner.to_numpy() & ~prescribed[rows["stream"]]
    message = (
        "{count} monitored period(s) begin before one of the patient's medications is first "
        "recorded, or end after its last record. It is taken not to be due on those days. If its "
        "doses were missed, give its start and end in a regimen table."
    )
    note_rows(context, "flagged", message, rows[guessed].drop_duplicates(["file", "row"]))
    return periods[~(periods["first"] > periods["last"])], bounded


def _is_general(rows: pd.DataFrame) -> "pd.Series[bool]":
    return (rows["medication"] == "") & (rows["monitor"] == "")
