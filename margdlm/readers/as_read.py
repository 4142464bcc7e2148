"""A few rows of a table as they were read, to set beside the same rows as given."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from margdlm.data.report import Finding
from margdlm.readers.assembly.readings import reading_details
from margdlm.readers.cells.statuses import Event
from margdlm.readers.layouts.parts import KEYS, LISTED, Parts
from margdlm.readers.table import SourceTable
from margdlm.readers.writing import clock_text

_FIRST_ROWS = 4
_TROUBLED_ROWS = 2


def rows_as_read(
    table: SourceTable, parts: Parts, findings: Sequence[Finding]
) -> tuple[list[int], pd.DataFrame]:
    """The first rows that were used and the first with something left out; and what they gave."""
    frames = list(_frames(table, parts))
    used = np.unique(np.concatenate([[0], *(frame.index for frame, _ in frames)]))[1:]
    left_out = [f for f in findings if f.file == table.name and f.kind == "left out" and f.rows]
    troubled = [finding.rows[0] for finding in left_out][:_TROUBLED_ROWS]
    first = (used if len(used) else table.cells.index)[:_FIRST_ROWS]
    rows = sorted({*map(int, first), *troubled} & set(table.cells.index))
    shown = [_shown(frame[frame.index.isin(rows)], dated) for frame, dated in frames]
    read = _side_by_side([frame for frame in shown if len(frame)], rows)
    return rows, read


def _frames(table: SourceTable, parts: Parts) -> Iterator[tuple[pd.DataFrame, bool]]:
    """Whatever came of the table, on its row numbers, and whether its days are dates."""
    for piece in (*parts.patients, *parts.readings, *parts.adherence):
        if piece.file == table.name:
            yield piece.frame[piece.frame.index > 0], piece.dated
    for events in (events for log in parts.dose_logs for events in log.events):
        if len(own := events[events["file"] == table.name].set_index("row")):
            said = {event: event.name.lower().replace("_", " ") for event in Event}
            days = own["time"].to_numpy().astype("datetime64[D]").astype(np.int64)
            columns = own[["patient_id", "time", "medication"]]
            yield columns.assign(day=days, dose=own["event"].map(said)), True
    for trial in parts.exposures:
        own = trial.records[trial.records["file"] == table.name].set_index("row")
        yield own[["patient_id", "first", "last", "taken"]], trial.dated


def _shown(frame: pd.DataFrame, dated: bool) -> pd.DataFrame:
    details = reading_details(frame)
    if "time" in details:
        details["time"] = clock_text(details["time"])
    values = frame[[c for c in frame if c not in KEYS[2:] and not c.startswith(LISTED)]]
    days = [name for name in ("day", "first", "last") if name in values and "patient_id" in values]
    for name in days if dated and ("day" in values or "taken" in values) else ():
        values[name] = pd.to_datetime(values[name], unit="D").dt.strftime("%Y-%m-%d")
    values = values.assign(**details)
    keys = [name for name in ("patient_id", *days, "time") if name in values]
    values = values[[*keys, *values.columns.difference(keys, sort=False)]]
    texts = values.rename(columns={"day": "date"} if dated else {}).map(_text)
    return texts.loc[:, (texts != "").any()]


def _text(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:g}"
    return "" if value is None else str(value)


def _side_by_side(frames: list[pd.DataFrame], rows: list[int]) -> pd.DataFrame:
    """A row's dose stands beside its reading, and its second reading under them."""
    turns = [f.set_index(f.groupby(level=0).cumcount(), append=True).head(40) for f in frames]
    if not turns:
        return pd.DataFrame(index=rows)
    joined = pd.concat(turns).replace("", None).groupby(level=[0, 1]).first().droplevel(1)
    absent = pd.DataFrame(index=[row for row in rows if row not in joined.index])
    return pd.concat([joined, absent]).sort_index(kind="stable").fillna("")
