"""The user's answers to what files leave open."""

import codecs
import re
from dataclasses import dataclass, field, replace
from datetime import time
from typing import Any, Literal, get_args
from zoneinfo import ZoneInfo

from margdlm.errors import InputError
from margdlm.files import MAPPING_FILE
from margdlm.readers.mapping import FileMapping

DateOrder = Literal["dmy", "mdy", "ymd"]
DoseRule = Literal["exact", "at-least"]
DecimalMark = Literal["point", "comma"]


class Ambiguous(InputError):
    """The files can be read in two ways. `answers` are the values of `option`, in words."""

    def __init__(
        self, message: object, option: str = "", answers: dict[str, str] | None = None
    ) -> None:
        super().__init__(str(message))
        self.option, self.answers = option, answers or {}


class WhoseFile(InputError):
    """Nothing settles whose these `tables` are. `candidates` are the patients they may be of."""

    def __init__(
        self, message: object, tables: tuple[str, ...] = (), candidates: tuple[str, ...] = ()
    ) -> None:
        super().__init__(str(message))
        self.tables, self.candidates = tables, candidates


@dataclass(frozen=True)
class ReadOptions:
    """How to read a cohort's files.

    Attributes:
        date_order: The order of day and month in dates that do not show it.
        day_starts: Openings before this time count for the day before.
        doses_per_day: Prescribed doses where no file says. None means 1, reported as assumed.
        dose_rule: Whether an adherent day has exactly, or at least, the prescribed openings.
        merge_within: Openings this many minutes apart or fewer count as one.
        mapping: What each file and column is, where the user has corrected it.
        exclude_flagged: Leave out readings that are odd but possible.
        decimal: The decimal mark of numbers that do not show it, such as 1,234.
        encoding: The encoding of text files that are not Unicode.
        time_zone: Where the patients live, such as Europe/Paris, for times that are given in UTC.
    """

    date_order: DateOrder | None = None
    day_starts: time = time(0)
    doses_per_day: int | None = None
    dose_rule: DoseRule = "exact"
    merge_within: float = 0
    mapping: FileMapping = field(default_factory=FileMapping)
    exclude_flagged: bool = False
    decimal: DecimalMark | None = None
    encoding: str | None = None
    time_zone: str | None = None

    def __post_init__(self) -> None:
        for what, value, choices in (
            ("date order", self.date_order or "dmy", get_args(DateOrder)),
            ("dose rule", self.dose_rule, get_args(DoseRule)),
            ("decimal mark", self.decimal or "point", get_args(DecimalMark)),
        ):
            if value not in choices:
                raise InputError(f"There is no {what} {value!r}. Give {' or '.join(choices)}.")
        if not isinstance(self.day_starts, time):
            raise InputError(
                f"The day cannot start at {self.day_starts!r}. Give a time, such as time(3, 0)."
            )
        if self.doses_per_day is not None and self.doses_per_day not in range(1, 25):
            raise InputError(
                f"{self.doses_per_day!r} is not a number of doses per day. Give 1 to 24."
            )
        if not 0 <= self.merge_within <= 24 * 60:
            raise InputError(
                f"Openings cannot be merged within {self.merge_within:g} minutes. Give 0 to 1440."
            )
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"There is no text encoding {self.encoding!r}. Give one such as cp1252."
                ) from None
        if self.time_zone is not None:
            try:
                ZoneInfo(self.time_zone)
            except (KeyError, ValueError, OSError, TypeError):
                raise InputError(
                    f"There is no time zone {self.time_zone!r}. Give one such as America/New_York "
                    "or Europe/Paris."
                ) from None

    def answered(self) -> "ReadOptions":
        """With the mapping's answers in place of options that are not given."""
        answers: dict[str, Any] = dict(self.mapping.answers)
        return replace(self, **{o: answer for o, answer in answers.items() if not getattr(self, o)})

    def flags(self, mapping_file: str = MAPPING_FILE) -> tuple[str, ...]:
        """The command-line flags that give these options."""
        values = {
            "--date-order": self.date_order,
            "--day-starts": f"{self.day_starts:%H:%M}" if self.day_starts != time(0) else None,
            "--doses-per-day": self.doses_per_day,
            "--dose-rule": self.dose_rule if self.dose_rule != "exact" else None,
            "--merge-within": f"{self.merge_within:g}" if self.merge_within else None,
            "--mapping": mapping_file if self.mapping != FileMapping() else None,
            "--decimal": self.decimal,
            "--encoding": self.encoding,
            "--time-zone": self.time_zone,
        }
        words = [word for flag, value in values.items() if value for word in (flag, str(value))]
        return (*words, *["--exclude-flagged"] * self.exclude_flagged)


def parse_clock(text: str) -> time:
    """The time at which the day starts, from HH:MM."""
    if not (match := re.fullmatch(r"([01]?\d|2[0-3])(?::([0-5]\d))?", text.strip())):
        raise InputError(
            f"The day cannot start at {text!r}. Give a time from 00:00 to 23:59 (--day-starts)."
        )
    return time(int(match[1]), int(match[2] or 0))
