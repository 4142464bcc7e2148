"""Pharmacy refills, which are recognised only to say that they are not daily adherence."""

from collections.abc import Sequence

from margdlm.errors import InputError
from margdlm.readers.cells.context import Context
from margdlm.readers.headers import name_list, words
from margdlm.readers.layouts.columns import DOSE_FORMATS
from margdlm.readers.layouts.parts import Format, Parts
from margdlm.readers.layouts.plain.adherence import has_doses
from margdlm.readers.layouts.plain.readings import has_pressures
from margdlm.readers.layouts.plain.tables import kind_by_name
from margdlm.readers.table import SourceTable

_MARKS = name_list(
    """days supply, day supply, days supplied, days of supply, supply days, dayssup, days suply num,
    fill date, date filled, filled on, fill dt, refill date, last fill date, dispense date,
    dispensed date, dispensing date, date dispensed, dispensed on, quantity dispensed,
    qty dispensed, dispensed quantity, dispense amt, dispense sup"""
)
_NAMES = {"refill", "refills", "fills", "dispensing", "dispensings", "dispenses"}
_WHY = (
    "Pharmacy refills are not daily adherence: they show when a supply was collected, not on which "
    "days a dose was taken."
)


def recognises(table: SourceTable) -> bool:
    daily = has_doses(table) and table.find("date", "day")
    supplied = table.has("perday", "duration") or (
        table.find("quantity", "qty") and {"pharmacy", "claims", "rx"} & set(words(table.stem))
    )
    marked = supplied or table.find(*_MARKS) or _NAMES & set(words(table.stem))
    return bool(marked) and not (daily or has_pressures(table) or kind_by_name(table) == "patients")


def read(tables: Sequence[SourceTable], context: Context) -> Parts:
    if not any(table.format in DOSE_FORMATS for table in context.tables):
        raise InputError(
            f"{tables[0].name} lists pharmacy refills. {_WHY} Give a record of each day instead, "
            "such as cap openings or a diary, or leave this file out. A share of days covered can "
            "go in the patients' table, as a covariate."
        )
    for table in tables:
        context.notes.add("left out", f"{_WHY} They are not used.", table)
    return Parts()


FORMAT = Format("refills", "Pharmacy refills (not used)", recognises, read)
