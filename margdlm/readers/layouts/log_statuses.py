"""What the rows of a log say of their doses, in whichever columns they say it."""

import re
from collections.abc import Iterable

import pandas as pd

from margdlm.errors import InputError
from margdlm.readers.cell_words import is_missing, signed
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.distinct import Distinct
from margdlm.readers.cells.statuses import (
    NOT_TAKEN,
    Event,
    Vocabulary,
    in_plain_words,
    meaning,
    read_statuses,
    speaks_of_a_dose,
)
from margdlm.readers.headers import ADHERENT, MISSED, name_list, words
from margdlm.readers.layouts.columns import only, text
from margdlm.readers.layouts.log_columns import GIVEN, OPENED, REMARKS, kind_column
from margdlm.readers.layouts.plain.other_columns import is_label, is_numeric
from margdlm.readers.mapping import MAPPING_REMEDY
from margdlm.readers.table import SourceTable, listed, quoted

STATUS = name_list(
    """status, event type, event, event txt, action, type, outcome, result, response, estado,
    statut, stato"""
)
_STATUS_HEADER = re.compile(
    r"(?:(?:e?mar|dose|dosing|intake|med|medication|admin|administration|event) )*"
    r"(?:status|action|outcome|result)(?: (?:name|text|txt|code|description|taken))?(?: \d+)?"
)
_ASKS_TAKEN = re.compile(r"(?:(?:is|was|dose|med|medication) )*(?:taken|given|administered)")
_DENIAL_HEADER = re.compile(
    rf"(?:is |reason (?:for )?)?(?:{NOT_TAKEN}|refusal|omission)(?: reason| at| on| flag)?"
)
_WITHDRAWN_HEADER = re.compile(r"(?:is )?(?:deleted|excluded|invalid|voided|entered in error)")
_OWN: Vocabulary = {Event.NOT_TAKEN: "missing"}
_MOST_WORDS = 40
_SILENT = -1


def status_columns(table: SourceTable, among: Iterable[str] | None = None) -> list[str]:
    """The columns that are statuses by their name, or by most of their words."""
    named = set(table.find_all(*STATUS)) - {kind_column(table)}
    asking = table.find_all(*OPENED, *GIVEN, *ADHERENT)
    remarks = table.find_all(*REMARKS)
    found = []
    for column in table.columns if among is None else among:
        header, cells = in_plain_words(column), table.cells[column]
        if column in asking or _ASKS_TAKEN.fullmatch(header):
            is_status = _mostly_answers(cells) or _are_letter_codes(cells)
        else:
            is_status = column in named or bool(_STATUS_HEADER.fullmatch(header))
        if is_status or (column not in remarks and _mostly_statuses(cells)):
            found.append(column)
    return found


def worded_column(table: SourceTable) -> str | None:
    """The one column whose words say that doses were taken, whatever it is called."""
    found = [column for column in table.columns if _mostly_statuses(table.cells[column], 0.5)]
    return found[0] if len(found) == 1 else None


def speaks_of_doses(table: SourceTable, column: str) -> bool:
    """Whether a column of statuses could be of nothing but doses."""
    said = (column, *table.cells[column].head(2000).unique()[:_MOST_WORDS])
    return any(map(speaks_of_a_dose, said))


def row_events(
    table: SourceTable, others: list[str], context: Context
) -> tuple["pd.Series[int]", "pd.Series[bool]"]:
    """Each row's `Event`, and whether a status says so, as opposed to the row's being there.

    Args:
        others: The columns that have no other use, any of which may be where a dose is denied.
    """
    statuses = status_columns(table, others)
    events = pd.Series(_SILENT, table.cells.index)
    affirmed = False
    for column in statuses:
        said = filled_statuses(table, column, context, _OWN)
        affirmed |= bool((said == Event.TAKEN).any())
        events = events.clip(lower=said)
    events = with_denials(table, [c for c in others if c not in statuses], events, context)
    silent = events == _SILENT
    # Where taken doses are marked, a row with no mark is not known to be one.
    unmarked = Event.UNKNOWN if affirmed else Event.TAKEN
    if statuses and silent.any():
        rows = only(table, silent)
        events[silent] = read_statuses(rows, statuses[0], context.notes, {unmarked: ""})
    return events.mask(events == _SILENT, unmarked), ~silent


def filled_statuses(
    table: SourceTable,
    column: str,
    context: Context,
    own: Vocabulary | None = None,
    other: Event | None = None,
) -> "pd.Series[int]":
    """As `read_statuses`, but an empty cell says nothing, and is below every `Event`."""
    context.use(table, column, "status")
    said = read_statuses(only(table, text(table, column) != ""), column, context.notes, own, other)
    return said.reindex(table.cells.index, fill_value=_SILENT)


def with_denials(
    table: SourceTable, columns: list[str], events: "pd.Series[int]", context: Context
) -> "pd.Series[int]":
    """The events, less the doses that a remark, or a column such as "Reason not given", denies."""
    affirmed = events == Event.TAKEN
    for column in columns:
        cells, header = Distinct(table, column), in_plain_words(column)
        event = Event.NO_DOSE if _WITHDRAWN_HEADER.fullmatch(header) else Event.NOT_TAKEN
        if event == Event.NO_DOSE or _DENIAL_HEADER.fullmatch(header) or column in _missed(table):
            denied = cells.spread(
                [not (is_missing(t) or signed(t) == 0) for t in cells.values], bool
            )
            hinted = denied & False
        elif is_label(column) or not (hints := _hints(cells)):
            continue
        else:
            exact = [bool(re.fullmatch(NOT_TAKEN, in_plain_words(t))) for t in cells.values]
            denied = cells.spread(exact, bool)
            hinted = cells.spread(hints, bool) & ~denied & ~affirmed
        context.use(table, column, "status")
        for rows, counted in ((denied, event), (hinted, Event.UNKNOWN)):
            if (rows := rows & (events <= Event.TAKEN)).any():
                events[rows] = read_statuses(
                    only(table, rows), column, context.notes, {counted: ".*"}
                )
        if hinted.any():
            message = (
                f"{hinted.sum():,} row(s) have a remark in {column} that the dose may not have "
                "been taken. Their days are unknown."
            )
            context.notes.add("flagged", message, table, hinted.index[hinted])
    return events


def flag_denials(table: SourceTable, taken: "pd.Series[bool]", context: Context) -> None:
    """Flag a diary's ticked rows in which a column that is not read says otherwise."""
    for column in (c for c in table.columns if c not in context.roles[table.name]):
        if is_label(column) or not (hints := _hints(cells := Distinct(table, column))):
            continue
        if (doubted := cells.spread(hints, bool) & taken).any():
            message = (
                f"{doubted.sum():,} row(s) count as taken, though {column} speaks of a dose that "
                "was not. Check them."
            )
            context.notes.add("flagged", message, table, doubted.index[doubted])


def doubt_unread(table: SourceTable, columns: list[str], sure: bool, context: Context) -> None:
    """In a log with no status, speak up about each column of few values that could be one.

    Args:
        sure: Whether the rows are openings on other evidence, so that a flag will do.
    """
    for column in columns:
        cells = text(table, column)
        values = sorted(set(cells.unique()[:_MOST_WORDS]) - {""})
        if is_yes_or_no(cells):
            message = (
                f"The column {quoted(column)} holds yes and no. If it says whether the dose was "
                "taken, call it 'status'; if not, leave it out"
            )
            if not sure or "value" in words(column):
                raise InputError(f"{table.name}: {message}, {MAPPING_REMEDY}.")
        elif 1 < len(values) <= 8 and not is_label(column) and not is_numeric(cells):
            message = (
                f"The column {quoted(column)} holds {listed(values)}. If it says whether the dose "
                "was taken, call it 'status'"
            )
        else:
            continue
        context.notes.add("flagged", f"{message}. For now it plays no part.", table)


def is_yes_or_no(cells: "pd.Series[str]") -> bool:
    answers = {signed(text) for text in cells.unique()[:10] if not is_missing(text)}
    return None not in answers and len(answers) > 1


def _missed(table: SourceTable) -> list[str]:
    return table.find_all(*MISSED)


def _hints(cells: Distinct) -> list[bool]:
    """For each value, whether it speaks of a dose not taken; or nothing, if none does."""
    said = pd.Series(cells.values, dtype="str")
    # Ids and times differ in every row, and are passed over in bulk.
    telling = said.str.contains(r"(?:^|[\s_])[A-Za-z]{4,}(?:$|[^A-Za-z\d])|[a-z]{7}")
    hints = [
        bool(tells and re.search(rf"\b{NOT_TAKEN}\b", in_plain_words(text)))
        for text, tells in zip(cells.values, telling, strict=True)
    ]
    return hints if any(hints) else []


def _counted_words(cells: "pd.Series[str]") -> dict[str, int]:
    counts = cells.head(2000).value_counts().head(_MOST_WORDS)
    return {str(word): int(n) for word, n in counts.items() if not is_missing(str(word))}


def _mostly_answers(cells: "pd.Series[str]") -> bool:
    counts = _counted_words(cells)
    known = sum(n for t, n in counts.items() if signed(t) is not None or meaning(t) is not None)
    return known > sum(counts.values()) / 2


def _are_letter_codes(cells: "pd.Series[str]") -> bool:
    said = _counted_words(cells)
    return 0 < len(said) <= 8 and not any(re.search(r"\d", word) for word in said)


def _mostly_statuses(cells: "pd.Series[str]", share: float = 0.25) -> bool:
    counts = _counted_words(cells)
    said = {word: meaning(word) for word in counts}
    affirms = any(e == Event.TAKEN and speaks_of_a_dose(word) for word, e in said.items())
    known = sum(counts[word] for word, event in said.items() if event is not None)
    return affirms and known >= share * sum(counts.values())
