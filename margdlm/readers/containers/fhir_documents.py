"""Single resources, bundles and NDJSON to tables, one for each type of resource.

A row's number is its resource's place in the file, counted from 1.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from margdlm.errors import InputError
from margdlm.readers.containers.fhir_elements import items, text_at
from margdlm.readers.containers.fhir_patients import REFERENCE
from margdlm.readers.containers.fhir_resources import DELETED, KINDS, OTHER, flatten
from margdlm.readers.table import SearchPage, SourceTable

_SPACE = re.compile(r"[\s\ufeff]*")


def tables_from_json(name: str, text: str) -> list[SourceTable]:
    """The file's FHIR resources, or no table if it has none."""
    rows: dict[str, dict[int, dict[str, str]]] = defaultdict(dict)
    try:
        documents = list(_documents(name, text))
        entries = [entry for value in documents for entry in _entries(value)]
        pages = tuple(page for value in documents for page in _pages(value))
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be FHIR. Export it again.") from None
    targets = {
        address: resource
        for address, resource in entries
        if address and resource["resourceType"] != DELETED
    }
    for number, (address, resource) in enumerate(entries, start=1):
        kind, row = flatten(resource, address, targets)
        rows[kind][number] = row
    tables = []
    for kind, own in rows.items():
        cells = pd.DataFrame(list(own.values()), index=list(own), dtype="str")
        sheet = kind if len(rows) > 1 else ""
        tables.append(
            SourceTable(name, cells, sheet, format=KINDS.get(kind, KINDS[OTHER]), typed=True)
        )
    return [replace(table, pages=pages) for table in tables]


def _documents(name: str, text: str) -> Iterator[Any]:
    decoder, position = json.JSONDecoder(), 0
    while (position := _skip_space(text, position)) < len(text):
        try:
            value, position = decoder.raw_decode(text, position)
        except ValueError as error:
            if "resourceType" not in text:
                return
            raise InputError(
                f"{name} is not valid JSON ({error}). It may be cut short: export it again."
            ) from None
        yield value


def _skip_space(text: str, position: int) -> int:
    match = _SPACE.match(text, position)
    return match.end() if match else position


def _entries(value: Any, address: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each resource with its fullUrl, out of any lists and bundles."""
    if isinstance(value, list):
        for item in value:
            yield from _entries(item)
    elif text_at(value, "resourceType") == "Bundle":
        given = set()
        for entry in items(value, "entry"):
            address = text_at(entry, "fullUrl")
            if text_at(entry, "request", "method") != "DELETE":
                given.add(address)
                yield from _entries(entry.get("resource"), address)
            # A history lists the newest first, so one that is above its deletion was restored.
            elif not (address and address in given and text_at(value, "type") == "history"):
                yield from _deletion(entry, address)
    elif text_at(value, "resourceType"):
        yield address, value


def _deletion(entry: dict[str, Any], address: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if match := REFERENCE.fullmatch(text_at(entry, "request", "url")) or REFERENCE.fullmatch(
        address
    ):
        version = match[4] or re.sub(r"\D", "", text_at(entry, "response", "etag"))
        yield address, {"resourceType": DELETED, "of": match[2], "id": match[3], "version": version}


def _pages(value: Any) -> Iterator[SearchPage]:
    """The bundles that are a page of a search's results."""
    if isinstance(value, list):
        for item in value:
            yield from _pages(item)
    elif text_at(value, "resourceType") == "Bundle":
        entries = items(value, "entry")
        for entry in entries:
            yield from _pages(entry.get("resource"))
        links = {text_at(link, "relation"): text_at(link, "url") for link in items(value, "link")}
        if text_at(value, "type") == "searchset" or "next" in links:
            found = [e for e in entries if text_at(e, "search", "mode") in ("", "match")]
            total = text_at(value, "total")
            yield SearchPage(
                text_at(found[0], "resource", "resourceType") if found else "",
                len(found),
                int(total) if re.fullmatch(r"[0-9]{1,9}", total) else None,
                links.get("self", ""),
                links.get("next", ""),
                "previous" in links or "prev" in links,
            )
