"""One person's readings from a home monitor's app, such as Omron's or Withings', with no id."""

from collections.abc import Sequence
from dataclasses import replace

from margdlm.readers.cells.context import Context
from margdlm.readers.headers import PATIENT_ID, name_list, role_of, squashed
from margdlm.readers.layouts.columns import text, with_column
from margdlm.readers.layouts.owners import FileOwners
from margdlm.readers.layouts.parts import Format, Parts
from margdlm.readers.layouts.plain.adherence import has_doses
from margdlm.readers.layouts.plain.keys import read_keys, when_column
from margdlm.readers.layouts.plain.other_columns import is_unnamed, note_unused
from margdlm.readers.layouts.plain.readings import pressure_columns, read_readings
from margdlm.readers.table import SourceTable

_PULSE = name_list("pulse, heart rate, pulse rate, hr, pr, puls, pul")
_BESIDE = name_list(
    """symptoms, consumed, truread, notes, note, comments, comment, memo, timezone, device, user,
    device model name, model, arm, position, map, pulse pressure, tags"""
)
# Omron's apps name their warnings in whole phrases, which differ from release to release.
_WARNINGS = ("irregular", "ihb", "movement", "cuff", "afib", "positioning", "measurementmode")


def recognises(table: SourceTable) -> bool:
    """Any unfamiliar column might be an id, and then the readings would not be one person's."""
    if table.find(*PATIENT_ID) or has_doses(table) or not pressure_columns(table):
        return False
    if (when := when_column(table)) is None or role_of(when) == "day":
        return False
    known = {when, *table.find_all(*_PULSE, *_BESIDE), *pressure_columns(table)}
    familiar = all(
        column in known
        or role_of(column)
        or (is_unnamed(column) and (table.cells[column] == "").all())
        or any(word in squashed(column) for word in _WARNINGS)
        for column in table.columns
    )
    # The plain form's readings without their ids are a mistake, not one person's.
    return bool(table.find("truread")) or (familiar and table.stem.lower() != "readings")


def read(tables: Sequence[SourceTable], context: Context) -> Parts:
    parts, owners = Parts(), FileOwners(context)
    for table in tables:
        _refuse_several_users(table)
        owned = table
        if not table.find(*PATIENT_ID):
            owned = with_column(table, "patient_id", owners.ids(table))
        keys = read_keys(owned, context)
        pulse = table.find_all(*_PULSE)[:1]
        for piece in read_readings(owned, keys, pulse, context):
            kept_as = {context.roles[table.name].get(column): "pulse" for column in pulse}
            parts.readings.append(replace(piece, frame=piece.frame.rename(columns=kept_as)))
        if owned is not table:
            del context.roles[table.name]["patient_id"]
        note_unused(table, context)
    return parts


def _refuse_several_users(table: SourceTable) -> None:
    users = text(table, column := table.find("user"))
    users = users[users != ""]
    if column and users.nunique() > 1 and not table.find(*PATIENT_ID):
        raise table.error(
            (users != users.iloc[0]).idxmax(),
            column,
            "is a second user of the monitor. Keep one user's rows, or put each patient's id in "
            "a column 'patient_id'.",
        )


FORMAT = Format(
    "home-monitor",
    "One patient's home readings",
    recognises,
    read,
    roles=("patient_id", "date", "time", "sbp", "dbp", "bp"),
)
