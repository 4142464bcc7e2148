"""CDISC's Dataset-JSON to a table: version 1.1, its NDJSON form, and version 1.0."""

import json
from collections.abc import Iterator
from typing import Any

from margdlm.errors import InputError
from margdlm.readers import limits
from margdlm.readers.containers.grid import CellGrid
from margdlm.readers.containers.typed import text_column
from margdlm.readers.notes import Notes
from margdlm.readers.table import SourceTable


def is_dataset_json(content: bytes) -> bool:
    marks = (b'"datasetJSONVersion"', b'"itemGroupOID"', b'"itemGroupData"')
    return any(mark in content for mark in marks) and b'"resourceType"' not in content


def read_dataset_json(name: str, text: str, notes: Notes) -> Iterator[SourceTable]:
    try:
        head, end = json.JSONDecoder().raw_decode(text := text.lstrip())
        lines = [json.loads(line) for line in text[end:].split("\n") if line.strip()]
        older = head.get("clinicalData") or head.get("referenceData")
        datasets = list(older["itemGroupData"].values()) if older else [head]
        for dataset in datasets:
            columns = [column["name"] for column in dataset.get("columns") or dataset["items"]]
            rows = dataset.get("rows") or dataset.get("itemData") or lines
            _check_rows(name, rows, len(columns), dataset.get("records", len(rows)))
            cells = [text_column(column) for column in zip(columns, *rows, strict=True)]
            sheet = str(dataset.get("name", "")) if len(datasets) > 1 else ""
            yield CellGrid(name, cells, first_row=0, sheet=sheet, typed=True).table(notes)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError):
        raise InputError(
            f"{name} is not valid Dataset-JSON: it needs named columns, and rows that are lists. "
            "It may be cut short: export it again."
        ) from None


def _check_rows(name: str, rows: list[Any], width: int, declared: object) -> None:
    limits.check_shape(name, len(rows), width)
    if str(declared).isdigit() and str(declared) != str(len(rows)):
        raise InputError(
            f"{name} has {len(rows):,} rows, but says that it has {str(declared)[:20]}. It may be "
            "cut short: export it again."
        )
    for number, row in enumerate(rows, start=1):
        if not isinstance(row, list) or len(row) != width:
            raise InputError(
                f"{name}, row {number} does not have one value for each of the {width:,} columns. "
                "Export it again."
            )
