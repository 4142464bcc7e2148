"""What was read, assumed, flagged and left out."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["read", "assumed", "flagged", "left out"]
Meaning = Literal["taken", "not taken", "unknown", "no dose"]
Basis = Literal["known", "answered", "unfamiliar"]


@dataclass(frozen=True)
class Finding:
    """One thing that the user should know about their data, and what was done about it.

    `message` is plain text. Patients are named in `patients` alone, so that whatever must name
    no patient can still give the message.
    """

    kind: Kind
    message: str
    file: str = ""
    rows: tuple[int, ...] = ()
    patients: tuple[str, ...] = ()


@dataclass(frozen=True)
class StatusCount:
    """How a word in a column of statuses was counted, and whether the user answered for it."""

    file: str
    column: str
    word: str
    meaning: Meaning
    basis: Basis
    rows: int


@dataclass(frozen=True)
class Report:
    """`readings_left_out` counts, for each reason, the readings that did not reach the cohort."""

    findings: tuple[Finding, ...] = ()
    readings_left_out: tuple[tuple[str, int], ...] = ()
    statuses: tuple[StatusCount, ...] = ()
