"""Tables as CSV (unrounded), xlsx (both ways) and LaTeX (as shown)."""

from collections.abc import Sequence

import pandas as pd

from margdlm.files import zipped
from margdlm.reporting.files.latex_text import has_codes, latex_text
from margdlm.reporting.files.spreadsheets import csv_bytes, xlsx_bytes
from margdlm.reporting.table import ResultTable

_LONG_CELL = 45


def csv_files(tables: Sequence[ResultTable], simulated: bool) -> dict[str, bytes]:
    return {f"{table.name}.csv": csv_bytes(_numbers(table, simulated)) for table in tables}


def csv_zip(tables: Sequence[ResultTable], simulated: bool) -> bytes:
    return zipped(csv_files(tables, simulated))


def workbook(tables: Sequence[ResultTable], simulated: bool) -> bytes:
    """A list of contents with each table's note, the tables as shown, then their numbers."""
    contents = pd.DataFrame(
        [(table.name, _title(table, simulated), table.note) for table in tables],
        columns=["Sheet", "Title", "Note"],
    )
    shown = {table.name: table.shown for table in tables}
    numbers = {f"{table.name} data": _numbers(table, simulated) for table in tables}
    return xlsx_bytes({"contents": contents, **shown, **numbers})


def latex(tables: Sequence[ResultTable], simulated: bool) -> bytes:
    """A whole document, from which each longtable can be copied."""
    lines = [
        r"\documentclass{article}",
        r"\usepackage[landscape,margin=15mm]{geometry}",
        r"\usepackage{booktabs,longtable}",
        r"\setlength{\LTcapwidth}{\textwidth}",
        r"\begin{document}",
        r"\small",
        *(_longtable(table, simulated) for table in tables),
        r"\end{document}",
    ]
    return ("\n".join(lines) + "\n").encode()


def _numbers(table: ResultTable, simulated: bool) -> pd.DataFrame:
    return table.data.assign(simulated=True) if simulated else table.data


def _title(table: ResultTable, simulated: bool) -> str:
    return table.title + " (simulated data)" * simulated


def _longtable(table: ResultTable, simulated: bool) -> str:
    def row(cells: Sequence[object]) -> str:
        return " & ".join(latex_text(cell) for cell in cells) + r" \\"

    widths = table.shown.map(lambda cell: len(str(cell))).max()
    columns = "".join("p{8cm}" if width > _LONG_CELL else "l" for width in widths)
    body = [row(cells) for cells in table.shown.to_numpy().tolist()]
    head = [r"\toprule", row(list(table.shown.columns)), r"\midrule"]
    caption = latex_text(f"{_title(table, simulated)}. {table.note}")
    if has_codes(" ".join([caption, *head, *body])):
        caption += " U+ gives the code of a character that these fonts lack; the CSV has the text."
    lines = [
        "",
        rf"\begin{{longtable}}{{{columns}}}",
        rf"\caption{{{caption}}}\label{{tab:{table.name}}} \\",
        *head,
        r"\endfirsthead",
        *head,
        r"\endhead",
        *body,
        r"\bottomrule",
        r"\end{longtable}",
    ]
    return "\n".join(lines)
