"""What REDCap writes where no one gave an answer: codes for missing data, and unticked boxes."""

import re
from dataclasses import replace

import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.table import SourceTable, listed

FORM_STATUS = re.compile(r".+[_ ]complete|complete\?( \(\d+\))?", re.IGNORECASE)
_CODES = "NI|INV|UNK|NASK|ASKU|NAV|NAVU|MSK"
# These could also be a choice's own code, and so count only in a column of numbers or dates.
_OTHER_CODES = "NP|QS|QI|TRC|UNC|DER|PINF|NINF|OTH"
_NO_ANSWER = rf"{_CODES}|.* \((?:{_CODES}|{_OTHER_CODES}|NA)\)|\[not completed\]"
_CHECKBOX = re.compile(r"(.+?)(?:___(\w+)| ?\(choice=(.*?)\))(?: \(\d+\))?")
_TICKS = {"Checked": "1", "Unchecked": "0"}
_YES, _NO = ("1", "yes"), ("0", "no")


def as_answered(table: SourceTable, fields: list[str], context: Context) -> SourceTable:
    """The table with those of its `fields` emptied that hold no answer."""
    cells = table.cells.copy()
    for column in fields:
        cells[column] = _without_codes(table, column, context)
    form: list[str] = []
    for column in (*fields, ""):
        if column and not FORM_STATUS.fullmatch(column):
            form.append(column)
            continue
        if boxes := [field for field in form if _CHECKBOX.fullmatch(field)]:
            cells[boxes] = cells[boxes].replace(_TICKS)
            filled = _was_filled(cells, form, boxes, column)
            if (unfilled := ~filled & (cells[boxes] == "0").any(axis=1)).any():
                message = (
                    f"{unfilled.sum():,} row(s) have an unticked box in a form that was not "
                    "completed, which is no answer."
                )
                context.notes.add("assumed", message, table, unfilled.index[unfilled])
            cells.loc[~filled, boxes] = ""
            for box in _joined_choices(cells, boxes):
                context.use(table, box, "choice of a checkbox")
                del cells[box]
        form = []
    return replace(table, cells=cells)


def _without_codes(table: SourceTable, column: str, context: Context) -> "pd.Series[str]":
    cells = table.cells[column]
    said = pd.Series(cells.unique(), dtype="str")
    coded, maybe = said.str.fullmatch(_NO_ANSWER), said.str.fullmatch(_OTHER_CODES)
    if maybe.any() and said[~coded & ~maybe].str.match(r"$|[-\d]").all():
        coded |= maybe
    if not coded.any():
        return cells
    rows = cells.isin(said[coded])
    message = f"In {column}, REDCap's {listed(list(said[coded]))} is read as missing."
    context.notes.add("read", message, table, rows.index[rows])
    return cells.mask(rows, "")


def _was_filled(
    cells: pd.DataFrame, form: list[str], boxes: list[str], status: str
) -> "pd.Series[bool]":
    """REDCap exports a box as unticked even in a form that no one opened."""
    ticked = ~cells[boxes].isin(("", "0")).all(axis=1)
    if status and (saved := ~cells[status].isin(("", "0", "Incomplete"))).any():
        return ticked | saved
    return ticked | (cells[[field for field in form if field not in boxes]] != "").any(axis=1)


def _joined_choices(cells: pd.DataFrame, boxes: list[str]) -> list[str]:
    """Make a question's boxes for yes, no and missing data one answer. Give those now spare."""
    questions: dict[str, dict[str, str]] = {}
    for match in filter(None, map(_CHECKBOX.fullmatch, boxes)):
        questions.setdefault(match[1], {})[(match[2] or match[3] or "").lower()] = match[0]
    spare = []
    for choices in questions.values():
        codes = [box for said, box in choices.items() if re.fullmatch(_NO_ANSWER, said, re.I)]
        answers = {said: box for said, box in choices.items() if box not in codes}
        yes, no = (next((answers[s] for s in names if s in answers), None) for names in (_YES, _NO))
        if yes and no and answers.keys() <= {*_YES, *_NO}:
            said_yes, said_no = (~cells[box].isin(("", "0")) for box in (yes, no))
            cells[yes] = said_yes.map({True: "1", False: "0"}).where(said_yes != said_no, "")
            spare.append(no)
        cells.loc[~cells[codes].isin(("", "0")).all(axis=1), list(answers.values())] = ""
        spare += codes
    return spare
