"""Apple Health's XML export to a long table of blood pressures, streamed."""

from collections import Counter
from xml.parsers import expat

import pandas as pd

from margdlm.errors import InputError
from margdlm.readers import limits
from margdlm.readers.containers.sources import DAMAGED_ARCHIVE, XmlStream, damaged
from margdlm.readers.table import SourceTable

_PRESSURE = "HKQuantityTypeIdentifierBloodPressure"
_ROOT = b"<HealthData"
_COLUMNS = {
    "startDate": "date",
    "type": "type",
    "value": "value",
    "unit": "unit",
    "sourceName": "source name",
}
_BLOCK = 1 << 20
_MAX_DEPTH = 20


class _Pressures:
    """A pair that a cuff took together is in a Correlation, and each half again on its own."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.elements = 0
        self._open: list[str] = []
        self._paired: list[tuple[str, ...]] = []
        self._single: list[tuple[str, ...]] = []
        self._texts: dict[str, str] = {}

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.elements += 1
        if tag == "Record" and attributes.get("type", "").startswith(_PRESSURE):
            texts = (attributes.get(name, "").strip()[:100] for name in _COLUMNS)
            row = tuple(self._texts.setdefault(text, text) for text in texts)
            (self._paired if "Correlation" in self._open else self._single).append(row)
            count = len(self._paired) + len(self._single)
            limits.check_limit(self._name, count, limits.MAX_STREAMED_RECORDS, "pressures")
        self._open.append(tag)
        if len(self._open) > _MAX_DEPTH:
            raise damaged(self._name, "Apple Health export")

    def end(self, tag: str) -> None:
        self._open.pop()

    def rows(self) -> list[tuple[str, ...]]:
        return [*self._paired, *(Counter(self._single) - Counter(self._paired)).elements()]


def read_apple_health(file: XmlStream) -> SourceTable | None:
    """None if the XML is something else. A row's number is its place among the pressures."""
    found = _Pressures(file.name)
    try:
        if not _parse(file, found):
            return None
    except InputError:
        raise
    except expat.ExpatError as error:
        raise InputError(
            f"{file.name} is damaged or cut short ({expat.ErrorString(error.code)}). Export it "
            "again from the Health app."
        ) from None
    except DAMAGED_ARCHIVE:
        raise damaged(file.name, "archive") from None
    if not (rows := found.rows()):
        raise InputError(
            f"{file.name} is an Apple Health export with no blood pressure in it. Export the "
            "readings from the monitor's own app, or leave the file out."
        )
    cells = pd.DataFrame(rows, range(1, len(rows) + 1), list(_COLUMNS.values()), dtype="str")
    return SourceTable(file.name, cells, typed=True)


def _parse(file: XmlStream, found: _Pressures) -> bool:
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = found.start, found.end
    with file.open() as stream:
        # The parser never sees the document's type, so no entity can be defined for it.
        prolog, root, block = stream.read(_BLOCK).partition(_ROOT)
        if not root:
            return False
        if b"<!ENTITY" in prolog:
            raise InputError(
                f"{file.name} defines XML entities, which no Apple Health export does. Export it "
                "again from the Health app."
            )
        block, size, idle = root + block, 0, 0
        while block:
            size, before = size + len(block), found.elements
            limits.check_limit(file.name, max(size, file.size), limits.MAX_STREAMED_BYTES, "bytes")
            parser.Parse(block)
            idle = idle + len(block) if found.elements == before else 0
            limits.check_limit(
                file.name, idle, 2 * _BLOCK, "bytes in one record", "Export it again."
            )
            block = stream.read(_BLOCK)
    parser.Parse(b"", True)
    return True
