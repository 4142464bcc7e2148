"""REDCap's flat export, with field names or labels, repeating instruments and events.

A record has one row for each event, and one more for each instance of a repeating instrument,
in which only that instrument's fields are filled. Each instrument's fields end at its status.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import pandas as pd

from margdlm.errors import InputError
from margdlm.readers import headers
from margdlm.readers.cells.context import Context, day_numbers
from margdlm.readers.cells.dates import looks_like_dates
from margdlm.readers.headers import plain_name, words
from margdlm.readers.layouts.columns import DEMOGRAPHICS, leave_out, required, text, with_column
from margdlm.readers.layouts.parts import Format, Parts, Piece
from margdlm.readers.layouts.plain.diary import diary_days, has_several_medications
from margdlm.readers.layouts.plain.keys import Keys
from margdlm.readers.layouts.plain.other_columns import (
    is_label,
    is_unnamed,
    note_unused,
    other_numbers,
)
from margdlm.readers.layouts.plain.readings import read_readings
from margdlm.readers.layouts.redcap_cells import FORM_STATUS, as_answered
from margdlm.readers.layouts.redcap_fields import dose_field, is_date_field, pressure_fields
from margdlm.readers.mapping import MAPPING_REMEDY
from margdlm.readers.table import SourceTable, listed

_INSTRUMENT = ("redcap_repeat_instrument", "Repeat Instrument")
_INSTANCE = ("redcap_repeat_instance", "Repeat Instance")
_EVENT = ("redcap_event_name", "Event Name")
_OTHER = (
    "redcap_data_access_group",
    "Data Access Group",
    "redcap_survey_identifier",
    "Survey Identifier",
)
_DEMOGRAPHIC = {"age": "age", "sex": "sex", "gender": "sex", "race": "race"}


def recognises(table: SourceTable) -> bool:
    if table.find(*_INSTRUMENT, *_INSTANCE, _EVENT[0]):
        return True
    first = headers.squashed(table.columns[0]) if table.columns else ""
    statuses = list(filter(FORM_STATUS.fullmatch, table.columns))
    labelled = any(
        "?" in column and table.cells[column].head(200).isin(("Complete", "Incomplete")).any()
        for column in statuses
    )
    return labelled or (bool(statuses) and (first == "recordid" or table.has(_EVENT[1])))


def read(tables: Sequence[SourceTable], context: Context) -> Parts:
    parts = Parts()
    for table in tables:
        parts.add(_read_export(table, context))
        note_unused(table, context)
    return parts


def _read_export(table: SourceTable, context: Context) -> Parts:
    fields = [column for column in table.columns if not is_unnamed(column)]
    who = _record_id(table, fields)
    ids = context.ids(table, who)
    structure = table.find_all(*_INSTRUMENT, *_INSTANCE, *_EVENT, *_OTHER)
    for column in (*structure, *filter(FORM_STATUS.fullmatch, fields)):
        context.use(table, column, "REDCap's own")
    fields = [column for column in fields if column not in (who, *structure)]
    table = as_answered(table, fields, context)
    fields = [column for column in fields if column in table.columns]
    parts = Parts(
        patients=[Piece(ids.drop_duplicates().to_frame("patient_id"), table.name, covariates=())]
    )
    undated = []
    for form in _instruments(table, fields):
        pressures, doses = pressure_fields(form), dose_field(form)
        once = (
            ids[form.cells.index].is_unique
            and not text(table, table.find(*_INSTANCE))[form.cells.index].any()
        )
        used: set[str] = set()
        if pressures or doses:
            if (times := _times(form, table, ids, context)) is None:
                undated.append(form)
            else:
                keys = pd.DataFrame({"patient_id": ids[times.index], "day": day_numbers(times)})
                leave_out(form, times.isna(), "have values but no date", context)
                parts.readings += [_readings(form, keys, times, p, context) for p in pressures]
                parts.adherence += [_doses(form, keys, *doses, once, context)] if doses else []
                used = set(context.roles[table.name])
        if not once and not pressures:
            parts.readings += _other_outcomes(form, table, ids, context)
        if once:
            parts.patients.append(_covariates(form, ids, used, context))
        elif steady := _steady_demographics(form, ids):
            parts.patients.append(_covariates(steady, ids, used, context))
    _refuse_or_note(undated, table, bool(parts.readings or parts.adherence), context)
    return parts


def _record_id(table: SourceTable, fields: list[str]) -> str:
    """REDCap's first field, whatever it is called. No other is filled in every row."""
    own = table.find_all(*_INSTRUMENT, *_INSTANCE, *_EVENT, *_OTHER)
    filled = [c for c in fields if c not in own and (table.cells[c] != "").all()]
    if (named := table.find("patient_id", "record_id")) in filled:
        return str(named)
    if filled and (filled[0] == fields[0] or len(filled) == 1):
        return filled[0]
    return required(table, headers.PATIENT_ID, "the record's id")


def _instruments(table: SourceTable, fields: list[str]) -> Iterator[SourceTable]:
    """Each instrument's fields, in the rows where any of them is filled."""
    groups: list[list[str]] = [[]]
    for column in fields:
        if FORM_STATUS.fullmatch(column):
            groups.append([])
        else:
            groups[-1].append(column)
    for repeating, rows in table.cells.groupby(text(table, table.find(*_INSTRUMENT)), sort=False):
        # A repeating instrument has its rows to itself.
        for group in [list(chain(*groups))] if repeating else groups:
            filled = rows[group] != ""
            if filled.any(axis=None):
                yield replace(table, cells=rows[group].loc[filled.any(axis=1), filled.any()])


def _times(
    form: SourceTable, table: SourceTable, ids: pd.Series, context: Context
) -> pd.Series | None:
    """From the instrument's own date, else its event's visit date, else its survey's timestamp."""
    dates = [column for column in form.columns if is_date_field(form, column)]
    own = [column for column in dates if not column.lower().endswith("timestamp")]
    if own or dates:
        usual = [column for column in form.find_all(*headers.DATE) if column in (own or dates)]
        if len(own) > 1 and not usual:
            raise InputError(
                f"{form.name}: {listed(own)} could each be the date of the instrument's values. "
                f"Call the right one 'date', {MAPPING_REMEDY}."
            )
        column = (usual or own or dates)[0]
        if len(dates) > 1 or not own:
            context.notes.add(
                "assumed", f"The date of its instrument is taken from {column}.", form
            )
        clocks = (c for c in form.columns if "time" in words(c) and c not in dates)
        clock = next(
            (c for c in clocks if form.cells[c].str.fullmatch(r"|\d\d?:\d\d.*").all()), None
        )
        return context.times(form, column, clock)
    event = table.find(*_EVENT)
    visits = [c for c in table.columns if "visit" in words(c) and is_date_field(table, c)]
    if event is None or len({tuple(table.cells[column]) for column in visits}) != 1:
        return None
    repeats_alone = text(table, table.find(*_INSTRUMENT)) != ""
    occasion = [
        ids,
        table.cells[event],
        text(table, table.find(*_INSTANCE)).mask(repeats_alone, ""),
    ]
    times = context.times(table, visits[0]).groupby(occasion).transform("first")
    message = f"An instrument with no date of its own takes {visits[0]} from the same event."
    context.notes.add("assumed", message, form)
    return times[form.cells.index]


def _readings(
    form: SourceTable,
    keys: pd.DataFrame,
    times: pd.Series,
    fields: dict[str, str],
    context: Context,
) -> Piece:
    frame = keys.assign(time=times)
    for role, column in fields.items():
        if role == "bp":
            alone = replace(form, cells=form.cells[[column]].set_axis(["bp"], axis=1))
            (piece,) = read_readings(alone, Keys(frame, True, ()), [], context)
            frame = piece.frame
            del context.roles[form.name]["bp"]
        else:
            frame[role] = context.pressures(form, column)
        context.use(form, column, role)
    filled = (form.cells[list(fields.values())] != "").any(axis=1)
    return Piece(frame[filled], form.name)


def _other_outcomes(
    form: SourceTable, table: SourceTable, ids: pd.Series, context: Context
) -> list[Piece]:
    """Weight and the like, from a recurring instrument with one date."""
    dates = [column for column in form.columns if is_date_field(form, column)]
    fields = [column for column in form.columns if headers.names_measure(column)]
    found = {c: other_numbers(form, c, True, context) for c in fields if c not in dates}
    values = {plain_name(c): numbers for c, numbers in found.items() if numbers is not None}
    if len(dates) != 1 or not values or (times := _times(form, table, ids, context)) is None:
        return []
    for column in found:
        context.use(form, column if plain_name(column) in values else None, plain_name(column))
    leave_out(form, times.isna(), "have values but no date", context)
    keys = {"patient_id": ids[times.index], "day": day_numbers(times), "time": times}
    return [Piece(pd.DataFrame(keys | values).dropna(subset=list(values), how="all"), form.name)]


def _doses(
    form: SourceTable, keys: pd.DataFrame, column: str, missed: bool, once: bool, context: Context
) -> Piece:
    answers = context.taken(form, column, missed)
    context.use(form, column, "missed" if missed else "adherent")
    message = f"A day is adherent where {column} is {'no or 0' if missed else 'yes or 1'}."
    context.notes.add("assumed", message, form)
    frame = keys.assign(adherent=answers)
    if once:
        # Its other fields are the patient's covariates.
        return Piece(frame, form.name)
    apart = has_several_medications([with_column(form, "patient_id", keys["patient_id"])], context)
    return diary_days(form, Keys(keys, True, ()), frame, apart, context)


def _steady_demographics(form: SourceTable, ids: pd.Series) -> SourceTable | None:
    """Age, sex and race from an instrument that recurs, as first recorded."""
    columns = [column for column in form.columns if headers.header_keys(column)[1] in _DEMOGRAPHIC]
    cells = form.cells[columns]
    cells = cells[(cells != "").any(axis=1)]
    return replace(form, cells=cells[~ids[cells.index].duplicated()]) if columns else None


def _covariates(form: SourceTable, ids: pd.Series, used: set[str], context: Context) -> Piece:
    frame = pd.DataFrame({"patient_id": ids[form.cells.index]})
    for column in form.columns:
        if column in used or is_label(column) or looks_like_dates(form.cells[column]):
            continue
        name = _DEMOGRAPHIC.get(headers.header_keys(column)[1], plain_name(column))
        name = (
            name if name not in (*frame.columns, "day", "time") else f"{plain_name(column)} (field)"
        )
        values = context.covariate(form, column)
        # A raw export gives a choice's code, which is no quantity.
        if (
            name in ("race", "sex")
            and values.dtype == float
            and (name == "race" or values.nunique() > 2)
        ):
            values = values.map("code {:g}".format, na_action="ignore").astype("str")
            message = f"{column} holds REDCap's codes, which are read as categories."
            context.notes.add("assumed", message, form)
        frame[name] = values
        context.use(form, column, name)
    return Piece(frame, form.name, covariates=DEMOGRAPHICS)


def _refuse_or_note(
    undated: list[SourceTable], table: SourceTable, others: bool, context: Context
) -> None:
    for form in undated:
        problem = (
            f"The instrument with {listed(form.columns)} has no date field, so its values cannot "
            "be placed in time: an instance's number is no date."
        )
        if table.find(*_EVENT) and (dates := [c for c in table.columns if is_date_field(table, c)]):
            problem += f" If its event's date is among {listed(dates)}, call that 'visit date'."
        if not others:
            raise InputError(
                f"{form.name}: {problem} Export it with the date of each measurement. A "
                "de-identified export removes dates, unless they are shifted instead."
            )
        context.notes.add("left out", f"{problem} Its values are left out.", form, form.cells.index)


FORMAT = Format(
    "redcap",
    "REDCap export",
    recognises,
    read,
    roles=("patient_id", "date", "sbp", "dbp", "bp", "adherent", "missed", "age", "sex", "race"),
)
