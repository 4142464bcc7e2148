"""Text that someone has pasted or typed, as a file."""

import csv
import io
import re

from margdlm.errors import InputError
from margdlm.readers.containers.grid import HEAD_ROWS, header_score
from margdlm.readers.containers.sources import Upload
from margdlm.readers.table import quoted

PASTED_NAME = "pasted text.csv"
_GAP = r"[\s,;|]+"
_READING = re.compile(
    rf"(?P<date>.*?\d{{4}}.*?|.*?\d[-/.]\d\d?[-/.]\d\d.*?)(?:{_GAP}|:\s+|\s+-\s+)"
    rf"(?P<sbp>\d{{2,3}})(?:\s*(?:/|over)\s*|{_GAP})(?P<dbp>\d{{2,3}})(?:\s*mm ?hg)?"
    rf"(?:(?:{_GAP}|/)(?P<pulse>\d{{2,3}})(?:\s*bpm)?)?(?:{_GAP}(?P<setting>[^\W\d].*))?[\s,;|]*",
    re.IGNORECASE,
)


def pasted(text: str) -> Upload:
    """A table with its header, or else lines such as "2024-03-31 08:00 142/88 clinic"."""
    lines = text.splitlines()
    if any(
        header_score(re.split(gap, line)) > 1
        for line in lines[:HEAD_ROWS]
        for gap in (_GAP, "[\t,;|]")
    ):
        return Upload(PASTED_NAME, text.encode())
    rows = [["date", "sbp", "dbp", "pulse", "setting"]]
    for number, line in enumerate(lines, start=1):
        if not line.strip():
            continue
        if len(line) > 200 or not (match := _READING.fullmatch(line.strip())):
            raise InputError(
                f"Line {number} of the pasted text, {quoted(line.strip())}, is not a reading. "
                "Write each as 2024-03-31 142/88, or paste a table with its header."
            )
        rows.append([re.sub(r"[\t;|]+", " ", match[name] or "") for name in rows[0]])
    if len(rows) == 1:
        raise InputError("The pasted text is empty. Write each reading as 2024-03-31 142/88.")
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    buffer = io.StringIO()
    csv.writer(buffer).writerows(zip(*columns, strict=True))
    return Upload(PASTED_NAME, buffer.getvalue().encode())
