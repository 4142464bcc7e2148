"""One id for each patient across FHIR files: identifiers resolved, and servers kept apart."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from margdlm.readers.notes import Notes
from margdlm.readers.table import SourceTable

_KEYS = ["patient_id", "server", "identifier"]


def with_subjects_settled(tables: Sequence[SourceTable], notes: Notes) -> list[SourceTable]:
    fhir = [t for t in tables if t.format.startswith("fhir") and set(_KEYS) <= set(t.columns)]
    if not fhir:
        return list(tables)
    known: dict[str, set[tuple[str, str]]] = defaultdict(set)
    for table in (table for table in fhir if table.format == "fhir-patients"):
        for patient, server, identifiers in table.cells[_KEYS].itertuples(index=False):
            for identifier in identifiers.split("\n") if identifiers else ():
                known[identifier].add((patient, server))
                known[identifier.rpartition("|")[2]].add((patient, server))
    subjects = {table: _subjects(table, known) for table in fhir}
    everyone = pd.concat(subjects.values()).drop_duplicates()
    apart = _on_several_servers(everyone, known)
    settled = {}
    for table, own in subjects.items():
        ids, split = own["patient_id"], own["patient_id"].isin(apart)
        if split.any():
            ids = ids.mask(split & (own["server"] != ""), own["server"] + "/" + ids)
            message = (
                "The same id comes from several servers or systems. An id is unique only within "
                "one, so they are different patients, each named with its own."
            )
            notes.add("flagged", message, table, ids.index[split], ids[split].unique())
        cells = table.cells.assign(patient_id=ids).drop(columns=_KEYS[1:])
        settled[table] = replace(table, cells=cells)
    return [settled.get(table, table) for table in tables]


def _subjects(table: SourceTable, known: dict[str, set[tuple[str, str]]]) -> pd.DataFrame:
    """Each row's id and server. An identifier that no Patient has keeps its system for a server."""
    subjects = table.cells[_KEYS[:2]].assign(logical=False)
    if table.format == "fhir-patients":
        return subjects
    for identifier, rows in table.cells.groupby("identifier").groups.items():
        system, _, value = str(identifier).rpartition("|")
        found = sorted(known.get(str(identifier) if system else value, ()))
        if len({patient for patient, _ in found}) == 1:
            subjects.loc[rows, _KEYS[:2]] = found[0]
        elif system:
            subjects.loc[rows, ["server", "logical"]] = system.rpartition("://")[2], True
    return subjects


def _on_several_servers(everyone: pd.DataFrame, known: dict[str, set[tuple[str, str]]]) -> set[str]:
    """Unless one identifier shows that the records on all of them are one person's."""
    placed = everyone[(everyone["server"] != "") & (everyone["patient_id"] != "")]
    several = placed[placed.duplicated(["patient_id", "logical"], keep=False)]
    linked = {frozenset(own) for identifier, own in known.items() if "|" in identifier[1:]}
    return {
        str(patient)
        for patient, own in several.groupby("patient_id")
        if frozenset(zip(own["patient_id"], own["server"], strict=True)) not in linked
    }
