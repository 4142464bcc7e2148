"""The options that say how files are read."""

from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

from margdlm.errors import InputError
from margdlm.readers.mapping import load_mapping
from margdlm.readers.options import DateOrder, DecimalMark, DoseRule, ReadOptions, parse_clock

READING_OPTIONS = tuple(field.name for field in fields(ReadOptions))
DATE_ORDERS, DECIMAL_MARKS, DOSE_RULES = map(get_args, (DateOrder, DecimalMark, DoseRule))


def read_options(**reading: Any) -> ReadOptions:
    """From the options as a user gives them: a time as text, and a mapping as its file."""
    if stray := [name for name in reading if name not in READING_OPTIONS]:
        raise InputError(
            f"There is no option {stray[0]!r}. Choose from {', '.join(READING_OPTIONS)}."
        )
    if isinstance(start := reading.get("day_starts"), str):
        reading["day_starts"] = parse_clock(start)
    if (mapping := reading.pop("mapping", None)) is not None:
        reading["mapping"] = load_mapping(Path(mapping))
    return ReadOptions(**reading)
