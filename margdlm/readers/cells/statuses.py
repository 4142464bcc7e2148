"""The one vocabulary of whether a dose was taken, and the reading of a column by it."""

import re
from collections.abc import Mapping
from enum import IntEnum

import numpy as np
import pandas as pd

from margdlm.data.report import Basis, Meaning
from margdlm.errors import InputError
from margdlm.readers.cell_words import BLANK, is_missing, signed
from margdlm.readers.cells.distinct import NO_VALUE, Distinct
from margdlm.readers.cells.yes_no import refuse_two_noes
from margdlm.readers.headers import squashed, words
from margdlm.readers.notes import Notes
from margdlm.readers.table import SourceTable, listed


class Event(IntEnum):
    """What a row says of a dose. Where two columns disagree, the later member holds."""

    TAKEN = 0
    NOT_TAKEN = 1
    UNKNOWN = 2
    NO_DOSE = 3


# Patterns for the whole of a status, in lower case, without accents or punctuation.
Vocabulary = Mapping[Event, str]

_MEANINGS: dict[Event, Meaning] = {
    Event.TAKEN: "taken",
    Event.NOT_TAKEN: "not taken",
    Event.UNKNOWN: "unknown",
    Event.NO_DOSE: "no dose",
}
_EVENTS = {said: event for event, said in _MEANINGS.items()}
_SUBJECT = r"(?:(?:patient|pt|resident|cap|bottle|lid|dose|pill|med|medication|drug) )?(?:was )?"
_GIVEN = r"taken|given|administered|opened|confirmed|done|completed"
NOT_TAKEN = (
    rf"{_SUBJECT}(?:missed|skip|skipped|omitted|refused|declined|rejected|held|hold|withheld|"
    rf"forgot|forgotten|missing (?:day|dose)|(?:not|never) ?(?:{_GIVEN})|did(?: not|n t) take|"
    r"no (?:dose|intake|opening)s?(?: taken)?|(?:no |non |nicht |niet |nao |pas )"
    r"(?:tomad[oa]|prise?|(?:ein)?genommen|pres[oa]|assunt[oa]|ingenomen)|omitid[oa]|olvidad[oa]|"
    r"oubliee?|ausgelassen|vergessen|ubersprungen|saltat[oa]|dimenticat[oa]|esquecid[oa]|"
    r"overgeslagen|vergeten)(?: dose| day)?"
)
_SHARED: Vocabulary = {
    # A reason may follow, as in "Held - low pressure".
    Event.NOT_TAKEN: rf"{NOT_TAKEN}(?: .*)?|.* not (?:taken|opened|given|administered)(?: .*)?",
    Event.UNKNOWN: (
        r"unknown|unsure|not sure|do(?: not|n t) (?:know|remember)|paused|suspended|on hold|"
        r"(?:non|not|un) ?(?:monitored|logged|interacted|answered|documented|charted)|"
        r"no (?:response|answer|data|action)|snoozed?|pending|due|scheduled|in progress|"
        r"notification not sent"
    ),
    Event.TAKEN: (
        rf"(?:(?:late|early|delayed|self) )?{_SUBJECT}(?:{_GIVEN}|took|open|opening)"
        r"(?: (?:late|early|on time|as (?:prescribed|scheduled|directed)|after reminder|"
        r"in other location|by (?:patient|nurse|other|family)))?|intake|dose|on ?time|late|early|"
        r"ok|(?:extra|off schedule)(?: dose)?|added|no change made|tomad[oa]|prise?|"
        r"(?:ein)?genommen|pres[oa]|assunt[oa]|ingenomen"
    ),
    Event.NO_DOSE: (
        r"(?!taken|given|administered).*\b(?:closed?|closing|battery|heartbeat|test|sync\w*|"
        r"refill\w*|reminder|alarm|download\w*|excluded|deleted|invalid|setup|in error)\b.*"
    ),
}
_OF_DOSES = re.compile(
    r"taken|given|administered|skipped|missed|refused|held|omitted|opened|tomad|genomm|oubli|\bpris"
)
# Among yes and no, a number that is rarer than this is a slip, and a commoner one a code.
_SLIPS = 0.02


class UnknownStatuses(InputError):
    """`words`, in `column` of the table called `table`, need an answer in the mapping."""

    def __init__(
        self, message: object, table: str = "", column: str = "", words: tuple[str, ...] = ()
    ) -> None:
        super().__init__(str(message))
        self.table, self.column, self.words = table, column, words


def in_plain_words(status: str) -> str:
    return " ".join(map(squashed, words(status[:200])))


def meaning(status: str, vocabulary: Vocabulary = _SHARED) -> Event | None:
    """What a status says in words. Yes and no say nothing without their column's name."""
    said = in_plain_words(status)
    if status and not said:
        return None
    return next((event for event, form in vocabulary.items() if re.fullmatch(form, said)), None)


def speaks_of_a_dose(word: str) -> bool:
    """Whether a word is one that a list of appointments or of orders would not use."""
    return _OF_DOSES.search(word.lower()) is not None


def read_statuses(
    table: SourceTable,
    column: str,
    notes: Notes,
    own: Vocabulary | None = None,
    other: Event | None = None,
    yes: Event = Event.TAKEN,
    shown_as: str | None = None,
) -> "pd.Series[int]":
    """Each row's `Event`, by the user's answers, the layout's `own` words, or the vocabulary.

    Args:
        other: What any other word counts as, with a flag. With None it is a question.
        yes: What yes and 1 mean in this column.
        shown_as: The name under which several columns are counted together.
    """
    distinct = Distinct(table, column)
    answers = {word.casefold(): _EVENTS[said] for word, said in table.statuses.items()}
    answered = [answers.get(text.casefold()) for text in distinct.values]
    if all(event is None for event in answered):
        refuse_two_noes(distinct)
    events = [
        _event(text, own or {}, yes) if event is None else event
        for text, event in zip(distinct.values, answered, strict=True)
    ]
    counts = np.bincount(distinct.codes, minlength=len(events))
    strange = [position for position, event in enumerate(events) if event is None]
    odd = _odd_cells(distinct, events, strange, counts)
    if odd:
        rows = distinct.rows(odd)
        said = listed([distinct.values[position] for position in odd])
        message = f"{len(rows):,} cell(s) of {column} are no status, and count as unknown: {said}."
        notes.add("left out", message, table, rows)
    if asked := sorted(set(strange) - set(odd)):
        _ask_or_flag(distinct, asked, other, notes)
    found = []
    for position, (text, event) in enumerate(zip(distinct.values, events, strict=True)):
        basis: Basis = "known" if answered[position] is None else "answered"
        if event is None:
            basis, event = (
                "unfamiliar",
                Event.UNKNOWN if other is None or position in odd else other,
            )
        counted = (table.name, shown_as or column, text, _MEANINGS[event], basis)
        notes.statuses[counted] += int(counts[position])
        found.append(event)
    return distinct.spread(found, int)


def as_taken(events: "pd.Series[int]") -> "pd.Series[float]":
    """1, 0, or NaN for unknown."""
    return (1.0 - events).where(events <= Event.NOT_TAKEN)


def _event(text: str, own: Vocabulary, yes: Event) -> Event | None:
    if (event := meaning("" if text.lower() in BLANK else text, own)) is not None:
        return event
    if is_missing(text):
        return Event.UNKNOWN
    if (event := meaning(text)) is not None:
        return None if NO_VALUE.fullmatch(text) else event
    if (answer := signed(text)) is None:
        return None
    return yes if answer == 1 else Event(1 - yes)


def _odd_cells(
    distinct: Distinct, events: list[Event | None], strange: list[int], counts: np.ndarray
) -> list[int]:
    """Of the strange values, those that could be no status at all."""
    if not strange or counts[strange].sum() > counts.sum() / 2:
        return []
    odd = [at for at in strange if NO_VALUE.fullmatch(distinct.values[at])]
    numbers = [at for at in strange if re.fullmatch(r"[-+\d.,]+", distinct.values[at])]
    both = {Event.TAKEN, Event.NOT_TAKEN} <= set(events)
    return odd + (numbers if both and counts[numbers].sum() <= _SLIPS * counts.sum() else [])


def _ask_or_flag(distinct: Distinct, asked: list[int], other: Event | None, notes: Notes) -> None:
    said = [distinct.values[position] for position in asked]
    remedy = 'on the Data page, or under "statuses" in a mapping (--mapping)'
    if other is None:
        more = f" Nor are {listed(said[1:])}." if said[1:] else ""
        error = distinct.error(
            asked[0],
            f"is neither yes nor no, nor a known word for whether a dose was taken.{more} Say "
            f"what it means {remedy}; or write 1 for yes, 0 for no, and leave unknown days empty.",
        )
        raise UnknownStatuses(error, distinct.table.name, distinct.column, tuple(said))
    rows = distinct.rows(asked)
    outcome = "Their days are unknown" if other == Event.UNKNOWN else "They are no doses"
    message = (
        f"{len(rows):,} row(s) have an unfamiliar status: {listed(said)}. {outcome}, unless you "
        f"say what it means {remedy}."
    )
    notes.add("flagged", message, distinct.table, rows)
