"""Where and at what time a reading was taken, and whether a row is a reading at all."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from margdlm.errors import InputError
from margdlm.readers.cell_words import YES_NO, is_missing
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.dates import times_of_day
from margdlm.readers.cells.distinct import Distinct
from margdlm.readers.headers import name_list, squashed, words
from margdlm.readers.layouts.plain.keys import Keys
from margdlm.readers.pressure_names import AVERAGE_WORDS, position_named
from margdlm.readers.table import SourceTable, listed

_SETTINGS = {
    "home": frozenset(
        name_list(
            """home, hbpm, hbp, smbp, self, casa, domicilio, hogar, maison, domicile, automesure,
            zuhause, hause, heim, selbstmessung, thuis, domiciliare, domiciliar, residencial"""
        )
    ),
    "clinic": frozenset(
        name_list(
            """clinic, office, obp, hospital, gp, doctor, doctors, surgery, practice, outpatient,
            visit, visits, clinica, consulta, consultorio, cabinet, clinique, hopital, medecin,
            praxis, klinik, arzt, arztpraxis, hausarzt, ambulatorio, ospedale, medico, praktijk,
            huisarts, kliniek, ziekenhuis, spreekkamer, nurse"""
        )
    ),
}
SETTING_WORDS = _SETTINGS["home"] | _SETTINGS["clinic"]
PLACE = name_list(
    """setting, location, place, where, measurement location, measurement setting, bp setting,
    source, context, type, reading type, lugar, lieu, ort, messort, luogo, local, locatie,
    plaats"""
)
POSITION = name_list("position, posture, body position, posicion, posizione, posicao, houding")
_MONITORS_OWN = ("truread", "irregularheart", "cuffwrap", "bodymovement")
_KIND = name_list(
    "type, reading type, record type, kind, status, statistic, aggregation, time, tipo"
)
_DELETED = frozenset(
    name_list("deleted, removed, enteredinerror, cancelled, canceled, voided, void")
)
_LONGER_THAN_A_DAY = frozenset(name_list("week, weekly, month, monthly, year, yearly, overall"))
_RESTING = ("sitting", "supine", "semi-recumbent")


def setting_named(texts: Iterable[str]) -> str:
    """The one setting that the words speak of, or "". A home visit is at home."""
    said = {squashed(word) for text in texts for word in words(text)}
    if "home" in said:
        said -= {"visit", "visits"}
    found = [setting for setting, names in _SETTINGS.items() if not names.isdisjoint(said)]
    return found[0] if len(found) == 1 else ""


def settings(table: SourceTable, pressures: list[str], context: Context) -> "pd.Series[str]":
    """By a column, then the pressures' headers, then the file's name, then its layout."""
    usual = (
        setting_named(pressures) or setting_named([table.sheet]) or setting_named([table.file_stem])
    )
    keys = [squashed(column) for column in table.columns]
    visits = any(key.startswith("visit") or key == "dateofvisit" for key in keys)
    if not usual and (visits or table.format == "wide-readings"):
        usual = "clinic"
    elif not usual and (
        table.name in context.owners or any(own in key for own in _MONITORS_OWN for key in keys)
    ):
        usual = "home"
    given = _settings_in_column(table, context)
    if usual and (given == "").any():
        message = (
            f"The readings are taken to be {usual} readings. A column 'setting', of home or "
            "clinic, can say otherwise."
        )
        context.notes.add("assumed", message, table)
    return given.replace({"": usual, "other": ""})


def _settings_in_column(table: SourceTable, context: Context) -> "pd.Series[str]":
    for column in table.find_all(*PLACE):
        distinct = Distinct(table, column)
        known = [at for at, text in enumerate(distinct.values) if not is_missing(text)]
        # In a column of places, "Mayo Clinic" may be where a patient was recruited.
        found = [
            setting_named([text]) if squashed(column) == "setting" or _says_no_more(text) else ""
            for text in distinct.values
        ]
        strange = [at for at in known if not found[at]]
        if squashed(column) != "setting" and 2 * len(distinct.rows(strange)) >= len(
            distinct.rows(known)
        ):
            continue
        context.use(table, column, "setting")
        if strange:
            rows = distinct.rows(strange)
            message = (
                f"{len(rows):,} reading(s) have a {column} that is neither home nor clinic: "
                f"{listed([distinct.values[at] for at in strange], 3)}. Their setting is unknown."
            )
            context.notes.add("flagged", message, table, rows)
        for at in strange:
            found[at] = "other"
        return distinct.spread(found, object).astype("str")
    return pd.Series("", table.cells.index, dtype="str")


def _says_no_more(text: str) -> bool:
    return (
        all(
            len(word) < 4 or word in SETTING_WORDS or word in ("reading", "monitor", "measured")
            for word in map(squashed, words(text))
        )
        and not text[-2:-1].isspace()
    )


def with_clock(table: SourceTable, keys: Keys, context: Context) -> pd.DataFrame:
    """The keys, with `clock` in minutes where a column of times gives it: there 00:00 is a time."""
    if keys.clock is None:
        return keys.frame
    context.use(table, keys.clock, "time")
    minutes = times_of_day(Distinct(table, keys.clock), context.notes) // 60
    if (minutes.dropna() == 0).all() and minutes.count() > 1:
        message = f"Every time in {keys.clock} is midnight, which is taken to mean no time."
        context.notes.add("assumed", message, table)
        return keys.frame
    if keys.dated:
        minutes = minutes.where(keys.frame["time"] == keys.frame["time"].dt.normalize()) * 0
    return keys.frame.assign(clock=minutes)


def only_readings(
    table: SourceTable, averaged: "pd.Series[bool] | bool", context: Context
) -> SourceTable:
    """Without deleted rows, and without averages unless there is nothing else."""
    deleted = pd.Series(False, table.cells.index)
    average, longer = deleted | averaged, deleted.copy()
    for column in table.find_all("deleted", "is deleted", "voided", "removed"):
        deleted |= table.cells[column].str.lower().map(YES_NO | {"1": 1.0}) == 1
        context.use(table, column, "deleted")
    for column in table.find_all(*_KIND):
        distinct = Distinct(table, column)
        said = [{squashed(word) for word in words(text)} for text in distinct.values]
        deleted |= distinct.spread([squashed(text) in _DELETED for text in distinct.values], bool)
        means = distinct.spread([not AVERAGE_WORDS.isdisjoint(own) for own in said], bool)
        spans = [any(word in _LONGER_THAN_A_DAY for word in own) for own in said]
        average, longer = average | means, longer | (means & distinct.spread(spans, bool))
    drop(table, deleted, "are marked as deleted or cancelled", "Deleted", context)
    unwanted = unwanted_averages(table, average[~deleted], longer[~deleted], context)
    kept = ~deleted & ~unwanted.reindex(deleted.index, fill_value=False)
    return table if kept.all() else replace(table, cells=table.cells[kept])


def unwanted_averages(
    table: SourceTable, average: "pd.Series[bool]", longer: "pd.Series[bool]", context: Context
) -> "pd.Series[bool]":
    """The averages to leave out. `longer` are those over more than a day."""
    unwanted = longer if average.all() else average
    if len(unwanted) and unwanted.all():
        raise InputError(
            f"{table.name} holds only averages over several days, which belong to no one day. "
            "Export the single readings, or leave the file out."
        )
    drop(table, unwanted, "are average blood pressures, not single readings", "Averages", context)
    if (average & ~unwanted).any():
        message = (
            "The file has only averages. Each is read as one reading of its day, though it varies "
            "less than a single reading does."
        )
        context.notes.add("assumed", message, table)
    return unwanted


def drop(
    table: SourceTable, rows: "pd.Series[bool]", why: str, reason: str, context: Context
) -> None:
    if count := int(rows.sum()):
        context.notes.add(
            "left out", f"{count:,} row(s) {why}, and are left out.", table, rows.index[rows]
        )
        context.notes.readings_left_out[reason] += count


def positions(table: SourceTable) -> "pd.Series[str]":
    if (column := table.find(*POSITION)) is None:
        return pd.Series("", table.cells.index, dtype="str")
    distinct = Distinct(table, column)
    named = ["" if is_missing(text) else position_named(text) for text in distinct.values]
    return distinct.spread(named, object).astype("str")


def flag_mixed_positions(table: SourceTable, context: Context) -> None:
    position = positions(table)
    if (standing := position == "standing").any() and position.isin(_RESTING).any():
        message = (
            f"{standing.sum():,} reading(s) were taken standing, and others at rest. All are kept, "
            "so a change of position can pass for a change in pressure. Delete those rows to "
            "avoid it."
        )
        context.notes.add("flagged", message, table, standing.index[standing])


def in_one_position(
    readings: pd.DataFrame, table: SourceTable | str, remedy: str, context: Context
) -> pd.DataFrame:
    """Pressure differs by position, so mixing positions would pass for change over time."""
    position = readings["position"]
    if position.nunique() < 2:
        return readings
    visits = readings.drop_duplicates(["patient_id", "day", "position"])["position"].value_counts()
    common = visits.index[visits >= visits.max() / 2]
    ranking = list(dict.fromkeys([*(name for name in _RESTING if name in common), *visits.index]))
    rank = position.map(ranking.index)
    kept = rank == rank.groupby(readings["patient_id"].to_numpy()).transform("min").to_numpy()
    others = ", ".join(
        f"{count:,} {name or 'of no stated position'}"
        for name, count in position[~kept].value_counts().items()
    )
    message = (
        f"The {(rank == 0).sum():,} {ranking[0] or 'unpositioned'} readings are used, so that a "
        f"change of position cannot pass for a change in pressure. Left out: {others or 'none'}. "
        f"{remedy}"
    )
    context.notes.add("assumed", message, table, readings.index[~kept])
    context.notes.readings_left_out["In another position"] += int((~kept).sum())
    if (instead := kept & (rank > 0)).any():
        patients = readings["patient_id"][instead].unique()
        message = f"{len(patients):,} patient(s) have no such reading, and keep another position."
        context.notes.add("assumed", message, table, readings.index[instead], patients)
    return readings[kept]


def at_rest(readings: pd.DataFrame, table: SourceTable | str, context: Context) -> pd.DataFrame:
    """As `in_one_position`, for records in which no stated position means the usual, sitting."""
    position = readings["position"]
    if position.isin(("", "sitting")).all():
        return readings.drop(columns="position")
    usual = np.where(position == "", "sitting", position)
    remedy = "To use another position, keep only its rows."
    return in_one_position(readings.assign(position=usual), table, remedy, context).drop(
        columns="position"
    )
