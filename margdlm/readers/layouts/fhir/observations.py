"""Observations of blood pressure to readings, and Patients to covariates."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.containers.fhir_resources import DELETED
from margdlm.readers.layouts.columns import DEMOGRAPHICS, only
from margdlm.readers.layouts.fhir.pages import lacks_pages
from margdlm.readers.layouts.fhir.records import check_columns, usable
from margdlm.readers.layouts.parts import Parts, Piece
from margdlm.readers.layouts.plain.occasions import at_rest, drop, setting_named, unwanted_averages
from margdlm.readers.layouts.plain.pairs import paired
from margdlm.readers.table import SourceTable

_VALUES = ("sbp", "dbp", "holds", "members", "position", "average", "said")
_EVENTS = ("fhir-observations", "fhir-administrations")


def read(tables: Sequence[SourceTable], context: Context) -> Parts:
    def of(key: str) -> list[SourceTable]:
        return [table for table in tables if table.format == key]

    _note_others(of("fhir-other"), context)
    observed = usable(of("fhir-observations"), context, *_VALUES)
    lacks_pages(observed, context)
    readings = _readings(_without_averages(observed, context), context)
    entered = _first_days(context) if of("fhir-patients") else pd.Series()
    patients = [_patients(table, entered, context) for table in of("fhir-patients")]
    return Parts(patients=patients, readings=readings)


def _without_averages(tables: Sequence[SourceTable], context: Context) -> list[SourceTable]:
    """A bulk export parts its files at random, so all of them count as one."""
    single = any((table.cells["average"] == "").any() for table in tables)
    kept = []
    for table in tables:
        average = table.cells["average"]
        if single:
            unwanted = average != ""
            drop(
                table,
                unwanted,
                "are average blood pressures, not single readings",
                "Averages",
                context,
            )
        else:
            unwanted = unwanted_averages(
                table, average != "", average == "of several days", context
            )
        kept.append(only(table, ~unwanted))
    return kept


def _readings(tables: Sequence[SourceTable], context: Context) -> list[Piece]:
    if not tables:
        return []
    rows = pd.concat([_rows(table, context) for table in tables]).reset_index(names="row")
    panels = rows[rows["holds"] == "members"]
    halves = rows[rows["holds"].isin(("sbp", "dbp"))]
    pairs = _pairs(halves, panels)
    if len(pairs) < len(halves):
        message = (
            "Separate systolic and diastolic Observations are paired by their panel, or else by "
            "patient, time and position."
        )
        context.notes.add("assumed", message)
    whole = rows.drop(index=[*halves.index, *panels.index])
    readings = pd.concat([whole, pairs]).set_index("row")
    given = set(rows["id"])
    lost = [given.isdisjoint(members.split()) for members in panels["members"]]
    for file, own in panels.loc[lost].groupby("file"):
        message = f"{len(own):,} panel(s) of blood pressure have members that are in no file."
        context.notes.add("left out", message, str(file), own["row"])
    readings = at_rest(readings, tables[0] if len(tables) == 1 else "", context)
    columns = ["patient_id", "day", "time", "utc", "setting", "sbp", "dbp"]
    return [Piece(own[columns], str(file)) for file, own in readings.groupby("file", sort=False)]


def _rows(table: SourceTable, context: Context) -> pd.DataFrame:
    cells = table.cells
    frame = context.moments(table, "date").assign(patient_id=context.ids(table, "patient_id"))
    for name in ("sbp", "dbp"):
        context.use(table, name, name)
        frame[name] = context.pressures(table, name)
    setting = cells["said"].map({text: setting_named([text]) for text in cells["said"].unique()})
    return frame.join(cells[["id", "holds", "members", "position"]]).assign(
        setting=setting, file=table.name
    )


def _pairs(halves: pd.DataFrame, panels: pd.DataFrame) -> pd.DataFrame:
    """A panel's members are one reading, at the first one's time and in the panel's position."""
    owners = {
        (patient, member): (number, position)
        for number, patient, members, position in panels[
            ["patient_id", "members", "position"]
        ].itertuples()
        for member in members.split()
    }
    found = [
        owners.get(key, (-1, "")) for key in zip(halves["patient_id"], halves["id"], strict=True)
    ]
    panel = pd.DataFrame(found, halves.index, ["number", "position"])
    inside = panel["number"] >= 0
    occasion = halves[["patient_id"]].assign(
        panel=panel["number"],
        time=halves["time"].mask(inside),
        position=halves["position"].mask(inside, ""),
    )
    pairs = paired(occasion, halves["holds"], halves["sbp"].fillna(halves["dbp"]))
    position = halves["position"].where(halves["position"] != "", panel["position"])
    return (
        halves.assign(position=position).loc[pairs.index].assign(sbp=pairs["sbp"], dbp=pairs["dbp"])
    )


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
        context.notes.add("assumed", "Age is in whole years, at a patient's first reading or dose.")
        frame["age"] = age
    if (lost := (written != "") & age.isna()).any():
        message = f"{lost.sum():,} patient(s) have no age: no usable birth date, or no FHIR record."
        context.notes.add("left out", message, table, lost.index[lost], frame["patient_id"][lost])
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
    del counts["Medication"], counts[DELETED]
    if counts:
        kinds = ", ".join(f"{count:,} {kind[:40]}" for kind, count in counts.most_common(12))
        message = (
            f"FHIR resources that are neither pressures nor doses given are not used: {kinds}."
        )
        context.notes.add("left out", message, tables[0] if len(tables) == 1 else "")
