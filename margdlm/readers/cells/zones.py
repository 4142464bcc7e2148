"""Times that a file gives in UTC, and the local clock that they stand for.

They are known by Z, UTC or +00:00 throughout, by their header or a `time zone` column, or as
seconds since 1970.
"""

import pandas as pd

from margdlm.readers.cells.spellings import UNIX_TIME
from margdlm.readers.headers import words
from margdlm.readers.table import SourceTable

_UTC = (
    rf"(?i)\d ?(?:[ap]m )?(?:z|\(?(?:utc|gmt)\)?)(?:\[utc\])?$|^{UNIX_TIME.replace('(1', '(?:1')}$"
)
_ZERO_OFFSET = r":\d\d(?:\.\d+)? ?(?:UTC|GMT)? ?[+-]00(?::?00)?$"
_OFFSET = r":\d\d(?:\.\d+)? ?(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?$"
_STATED_OFFSET = r"^(?:UTC|GMT)(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)$"
_MAY_BE_UTC = r"(?i)z|utc|gmt|[+-]00|^\d{10}"


def in_utc(table: SourceTable, column: str) -> "pd.Series[bool]":
    cells = table.cells[column]
    if not {"utc", "gmt"}.isdisjoint(words(column)):
        return cells != ""
    if zone := table.find("time zone", "tz"):
        stated = table.cells[zone].str.upper().isin(("UTC", "ETC/UTC", "Z"))
        if stated.any():
            return stated
    if not cells.str.contains(_MAY_BE_UTC).any():
        return pd.Series(False, cells.index)
    zero = cells.str.contains(_ZERO_OFFSET)
    # Among other offsets, +00:00 is London's winter: a local clock already.
    local = (cells.str.contains(_OFFSET) & ~zero).any()
    return cells.str.contains(_UTC) | (zero & ~local)


def stated_offsets(table: SourceTable) -> "pd.Series[pd.Timedelta] | None":
    """A column `time_offset` of UTC-0500 and the like stands beside times that are in UTC."""
    if (column := table.find("time offset")) is None:
        return None
    parts = table.cells[column].str.extract(_STATED_OFFSET)
    if parts["sign"].isna().any():
        return None
    minutes = parts["hours"].astype(int) * 60 + parts["minutes"].astype(int)
    return pd.to_timedelta(minutes.where(parts["sign"] == "+", -minutes), unit="min")


def on_local_clock(times: "pd.Series[pd.Timestamp]", zone: str) -> "pd.Series[pd.Timestamp]":
    return times.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
