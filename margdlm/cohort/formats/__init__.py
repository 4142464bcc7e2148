"""One module for each export format."""

from margdlm.cohort.parts import Format
from margdlm.cohort.table import Table

FORMATS: tuple[Format, ...] = ()


def tables_from_json(name: str, text: str) -> list[Table]:
    return []
