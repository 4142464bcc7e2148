"""SAS, SPSS and Stata files to a table."""

import io
import warnings
from typing import Any

import pandas as pd

from margdlm.errors import InputError
from margdlm.readers import limits
from margdlm.readers.containers.sources import File, damaged
from margdlm.readers.containers.typed import table_from_frame
from margdlm.readers.containers.value_labels import labels_to_use
from margdlm.readers.headers import role_of, words
from margdlm.readers.notes import Notes
from margdlm.readers.table import SourceTable

_READERS = {".xpt": "xport", ".sas7bdat": "sas7bdat", ".sav": "sav", ".zsav": "sav", ".dta": "dta"}
_XPT_RECORD = 80
# From 1980 to 2039. Larger numbers could be a spreadsheet's dates.
_DAYS_SINCE_1960 = (7_305, 29_219)


def read_statistical(file: File, encoding: str | None, notes: Notes) -> SourceTable:
    # A transport file does not count its rows, so only its length shows that it was cut.
    if file.suffix == ".xpt" and len(file.content) % _XPT_RECORD:
        raise damaged(file.name, "SAS transport file")
    _, about = _read(file, encoding, metadataonly=True)
    limits.check_shape(file.name, about.number_rows or 0, about.number_columns)
    most = limits.MAX_SHEET_CELLS // max(about.number_columns, 1)
    remedy = "Save it as CSV, or keep only the rows and columns that you need."
    limits.check_limit(file.name, about.number_rows or 0, most, "rows of this width", remedy)
    frame, about = _read(file, encoding, row_limit=most + 1)
    limits.check_limit(file.name, len(frame), most, "rows of this width", remedy)
    for name, labels in about.variable_value_labels.items():
        if name in frame and (labels := labels_to_use(name, frame[name], labels)):
            frame[name] = frame[name].map(lambda value, labels=labels: labels.get(value, value))
            notes.add("read", f"{name} is read by its value labels.", file.name)
    if file.suffix in (".xpt", ".sas7bdat", ".dta"):
        for name in frame.select_dtypes("number"):
            if "date" in (role_of(name), *words(name)) and (unit := _date_unit(file, frame[name])):
                frame[name] = pd.to_datetime(frame[name], unit=unit, origin="1960-01-01")
                notes.add("assumed", f"Numbers in {name} count from 1 January 1960.", file.name)
    return table_from_frame(file.name, frame, notes)


def _date_unit(file: File, values: "pd.Series[float]") -> str | None:
    """The unit of dates that stayed numbers, having no display format or an uncommon one."""
    known = values.dropna()
    clock = ("ms", 86_400_000) if file.suffix == ".dta" else ("s", 86_400)
    for unit, in_a_day in (("D", 1), clock):
        if len(known) and (known / in_a_day).between(*_DAYS_SINCE_1960).all():
            return unit
    return None


def _read(file: File, encoding: str | None, **settings: Any) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{_READERS[file.suffix]}")
    # Transport files declare no encoding, and are often from Windows.
    for attempt in (encoding, "cp1252"):
        try:
            with warnings.catch_warnings(action="ignore"):
                frame, about = read(io.BytesIO(file.content), encoding=attempt, **settings)
        except (InputError, MemoryError):
            raise
        except Exception:
            continue
        return frame, about
    raise damaged(file.name, "SAS, SPSS or Stata file")
