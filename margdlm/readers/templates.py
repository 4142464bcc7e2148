"""Blank files of the plain form, to be filled in."""

from margdlm.files import zipped

_HEADERS = {
    "patients.csv": "patient_id,age,sex",
    "adherence.csv": "patient_id,date,adherent",
    "readings.csv": "patient_id,date,sbp,dbp",
}
_GUIDE = """\
Fill in these files, and drop them on the Data page or give their folder to margdlm check.

patients.csv (optional)  A row for each patient. Add any baseline columns, or remove these.
                         P001,64,female
adherence.csv            A row for each patient and day: 1 taken, 0 missed, empty if unknown.
                         P001,2024-03-31,1
readings.csv             A row for each reading, in mmHg. A day may have several.
                         P001,2024-03-31,142,88

In a spreadsheet, format patient_id as text first, so that 007 does not become 7.
"""


def templates_zip() -> bytes:
    files = {name: f"{header}\n".encode() for name, header in _HEADERS.items()}
    return zipped(files | {"README.txt": _GUIDE.encode()})
