"""One person's readings with no id, as a home monitor's app exports them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from margdlm.readers.cells.context import Context
from margdlm.readers.headers import PATIENT_ID, PULSE, squashed
from margdlm.readers.layouts.columns import text
from margdlm.readers.layouts.owners import FileOwners
from margdlm.readers.layouts.parts import Format, Parts, Piece
from margdlm.readers.layouts.plain.adherence import has_doses
from margdlm.readers.layouts.plain.keys import Keys, read_keys, when_column
from margdlm.readers.layouts.plain.other_columns import note_unused
from margdlm.readers.layouts.plain.readings import has_pressures, read_readings
from margdlm.readers.mapping import MAPPING_REMEDY
from margdlm.readers.table import SourceTable, quoted

_OF_DOSES = re.compile(
    "medic|medik|^meds|pill|pastill|tablet|comprim|farmac|dos[ei]|drug|take|took"
)


def recognises(table: SourceTable) -> bool:
    if table.find(*PATIENT_ID) or has_doses(table) or not has_pressures(table):
        return False
    return when_column(table) is not None


def read(tables: Sequence[SourceTable], context: Context) -> Parts:
    parts, owners = Parts(), FileOwners(context)
    for table in tables:
        owned = owners.owned(table)
        keys = read_keys(owned, context)
        pulse = table.find_all(*PULSE)[:1]
        for piece in read_readings(owned, keys, pulse, context):
            kept_as = {context.roles[table.name].get(column): "pulse" for column in pulse}
            frame = piece.frame.rename(columns=kept_as)
            if "pulse" in frame:
                # A scale or a watch writes its pulses into the same file.
                frame["pulse"] = frame["pulse"].where(
                    frame.filter(["sbp", "dbp"]).notna().any(axis=1)
                )
            parts.readings.append(replace(piece, frame=frame))
        if column := table.find("intakes"):
            parts.adherence += _intakes(table, column, keys, context)
        _flag_possible_doses(table, context)
        note_unused(table, context)
    return parts


def _flag_possible_doses(table: SourceTable, context: Context) -> None:
    for column in table.columns:
        about_doses = _OF_DOSES.search(squashed(column)) and (text(table, column) != "").any()
        if about_doses and column not in context.roles[table.name]:
            message = (
                f"{quoted(column)} is not read as doses. If it says whether the day's doses were "
                f"taken, call it 'adherent', {MAPPING_REMEDY}."
            )
            context.notes.add("flagged", message, table)


def _intakes(table: SourceTable, column: str, keys: Keys, context: Context) -> list[Piece]:
    """A cell such as Ramipril(5.0)|Amlodipine(5.0) says what was taken, never what was missed."""
    entries = text(table, column).str.split(r"[|;]", regex=True).explode().astype("str")
    names = entries.str.extract(r"^\s*([^\W\d_][^(\d]*)")[0].dropna()
    if names.empty:
        return []
    context.use(table, column, "medication")
    drugs = names.str.lower().str.replace(r"\W+", "_", regex=True).str.strip("_")
    rows = keys.frame.loc[drugs.index, ["patient_id", "day"]].assign(drug=drugs.to_numpy())
    rows = rows.drop_duplicates()
    taken = {f"adherent_{drug}": (rows["drug"] == drug).map({True: 1.0}) for drug in drugs.unique()}
    message = (
        f"{column} lists the medications that were taken. Nothing says that one was missed, so its "
        "other days are unknown."
    )
    context.notes.add("assumed", message, table)
    return [Piece(rows.drop(columns="drug").assign(**taken), table.name, keys.dated)]


FORMAT = Format(
    "home-monitor",
    "One patient's readings",
    recognises,
    read,
    roles=("patient_id", "date", "time", "sbp", "dbp", "bp", "setting"),
)
