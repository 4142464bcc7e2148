"""Observations of blood pressure to readings, and Patients to covariates."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from margdlm.readers.cells.context import Context, day_numbers
from margdlm.readers.layouts.columns import DEMOGRAPHICS, leave_out, only
from margdlm.readers.layouts.fhir.records import check_columns, usable
from margdlm.readers.layouts.parts import Parts, Piece
from margdlm.readers.layouts.plain.pairs import paired
from margdlm.readers.table import SourceTable

_EVENTS = ("fhir-observations", "fhir-administrations")


def read(tables: Sequence[SourceTable], context: Context) -> Parts:
    def of(key: str) -> list[SourceTable]:
        return [table for table in tables if table.format == key]

    _note_others(of("fhir-other"), context)
    observed = usable(of("fhir-observations"), context, "sbp", "dbp", "holds")
    readings = _readings([only(t, t.cells["holds"] != "members") for t in observed], context)
    entered = _first_days(context) if of("fhir-patients") else pd.Series()
    patients = [_patients(table, entered, context) for table in of("fhir-patients")]
    return Parts(patients=patients, readings=readings)


def _readings(tables: Sequence[SourceTable], context: Context) -> list[Piece]:
    """A systolic and a diastolic that are Observations of their own pair up by patient and time."""
    frames = []
    for table in tables:
        times = context.times(table, "date")
        frame = pd.DataFrame({"patient_id": context.ids(table, "patient_id"), "time": times})
        for name in ("sbp", "dbp"):
            context.use(table, name, name)
            bound = table.cells[name].str.match("[<>]")
            leave_out(table, bound, f"of {name} are only a bound", context, "value(s)")
            frame[name] = context.pressures(only(table, ~bound), name)
        frames.append(frame.assign(holds=table.cells["holds"], file=table.name))
    if not frames:
        return []
    rows = pd.concat(frames)
    alone = rows["holds"].isin(("sbp", "dbp")).to_numpy()
    halves = rows[alone].reset_index(names="row")
    pairs = paired(
        halves[["patient_id", "time"]], halves["holds"], halves["sbp"].fillna(halves["dbp"])
    )
    pairs = pairs.join(halves[["file", "row"]]).set_index("row")
    if len(pairs) < len(halves):
        message = "Separate systolic and diastolic Observations are paired by patient and time."
        context.note("assumed", message)
    readings = pd.concat([rows[~alone], pairs])
    readings["day"] = day_numbers(readings["time"])
    columns = ["patient_id", "day", "time", "sbp", "dbp"]
    return [Piece(own[columns], str(file)) for file, own in readings.groupby("file", sort=False)]


def _first_days(context: Context) -> pd.Series:
    """By patient, the date of their first reading or dose."""
    events = [
        t.cells[["patient_id", "date"]]
        for t in context.tables
        if t.format in _EVENTS and t.has("patient_id", "date")
    ]
    rows = (
        pd.concat(events) if events else pd.DataFrame(columns=["patient_id", "date"], dtype="str")
    )
    dates = pd.to_datetime(rows["date"].str[:10], format="%Y-%m-%d", errors="coerce")
    return dates.groupby(rows["patient_id"].to_numpy()).min()


def _patients(table: SourceTable, entered: pd.Series, context: Context) -> Piece:
    check_columns(table, "patient_id", "birth_date")
    frame = pd.DataFrame({"patient_id": context.ids(table, "patient_id")})
    # A birth date may stop at the year or the month, and is then put in the middle of it.
    written = table.cells["birth_date"]
    filled = written + written.str.len().map({4: "-07-01", 7: "-15"}).fillna("").astype("str")
    born = pd.to_datetime(filled, format="%Y-%m-%d", errors="coerce")
    on = entered.reindex(frame["patient_id"]).set_axis(frame.index).astype("datetime64[s]")
    before_birthday = on.dt.month * 32 + on.dt.day < born.dt.month * 32 + born.dt.day
    age = (on.dt.year - born.dt.year - before_birthday).astype(float)
    if age.notna().any():
        context.use(table, "birth_date", "age")
        context.note("assumed", "Age is in whole years, at a patient's first reading or dose.")
        frame["age"] = age
    if (lost := (written != "") & age.isna()).any():
        message = f"{lost.sum():,} patient(s) have no age: no usable birth date, or no FHIR record."
        context.note("left out", message, table, lost.index[lost], frame["patient_id"][lost])
    for name in ("sex", "race"):
        if name in table.columns and (table.cells[name] != "").any():
            context.use(table, name, name)
            frame[name] = table.cells[name].replace("", None)
    return Piece(frame, table.name, covariates=DEMOGRAPHICS)


def _note_others(tables: Sequence[SourceTable], context: Context) -> None:
    counts: Counter[str] = Counter()
    for table in tables:
        check_columns(table, "resource")
        counts.update(table.cells["resource"].value_counts().to_dict())
    del counts["Medication"]
    if counts:
        kinds = ", ".join(f"{count:,} {kind[:40]}" for kind, count in counts.most_common(12))
        message = (
            f"FHIR resources that are neither pressures nor doses given are not used: {kinds}."
        )
        context.note("left out", message, tables[0] if len(tables) == 1 else "")
