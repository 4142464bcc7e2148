"""VS: a row for each systolic and each diastolic, paired into readings of one position."""

import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.layouts.columns import leave_out, only, required
from margdlm.readers.layouts.parts import Piece
from margdlm.readers.layouts.plain.long import paired
from margdlm.readers.layouts.sdtm.variables import day_range, is_dated, number, subjects, variable
from margdlm.readers.table import SourceTable

_TESTS = {"SYSBP": "sbp", "DIABP": "dbp"}
_RESTING = ("SITTING", "SUPINE", "SEMI-RECUMBENT")
# A systolic and a diastolic are one reading only if they agree on all of these.
_OCCASION = ("VSPOS", "VSDTC", "VISITNUM", "VSTPTNUM", "VSTPT", "VSREPNUM", "VSLOC", "VSLAT")


def read_vital_signs(table: SourceTable, context: Context) -> Piece:
    context.use(table, required(table, ["VSTESTCD"], "the test's code"), "test")
    wanted = variable(table, "VSTESTCD").isin(_TESTS)
    if not wanted.all():
        message = f"{(~wanted).sum():,} row(s) are other tests than SYSBP and DIABP: not used."
        context.note("read", message, table)
    table = only(table, wanted)
    undone = variable(table, "VSSTAT") == "NOT DONE"
    leave_out(table, undone, "are marked NOT DONE", context)
    derived = ~undone & (variable(table, "VSDRVFL") == "Y")
    measured = (~undone & ~derived).any()
    leave_out(table, derived & measured, "are derived from other rows (VSDRVFL)", context)
    table = only(table, ~undone & ~(derived & measured))

    dated = is_dated(table, "VS")
    required(table, ("VSDTC", "VSDY"), "the date of each reading")
    earliest, latest = day_range(table, "VS", dated, context)
    leave_out(table, ~(earliest == latest), "have no full date", context)
    rows = pd.DataFrame({"patient_id": subjects(table, context), "day": earliest})
    rows = rows.assign(**{name: variable(table, name) for name in _OCCASION})
    for column in table.find_all("VSSEQ", "VSSTAT", *_OCCASION):
        context.roles[table.name].setdefault(column, "pairing")
    order = number(table, "VSSEQ", context)[earliest == latest].sort_values(kind="stable").index
    roles = variable(table, "VSTESTCD").map(_TESTS)
    readings = paired(rows.loc[order], roles[order], _results(table, context)[order])
    readings = _in_one_position(readings, table, context)
    return Piece(readings[["patient_id", "day", "sbp", "dbp"]], table.name, dated)


def _results(table: SourceTable, context: Context) -> pd.Series:
    """The standardised result, or where that is empty the original."""
    required(table, ("VSSTRESN", "VSSTRESC", "VSORRES"), "the result")
    results = pd.Series(float("nan"), table.cells.index)
    for value, unit in (
        ("VSSTRESN", "VSSTRESU"),
        ("VSSTRESC", "VSSTRESU"),
        ("VSORRES", "VSORRESU"),
    ):
        column, wanted = table.find(value), results.isna() & (variable(table, value) != "")
        if column and wanted.any():
            context.use(table, column, "sbp and dbp")
            results = results.fillna(
                context.pressures(only(table, wanted), column, table.find(unit))
            )
    return results


def _in_one_position(readings: pd.DataFrame, table: SourceTable, context: Context) -> pd.DataFrame:
    """Pressure differs by position, so mixing positions would pass for change over time."""
    position = readings["VSPOS"]
    if position.nunique() < 2:
        stated = f"are all {position.iloc[0].lower()}" if position.any() else "state no position"
        context.note("read", f"The readings {stated} (VSPOS), and all are used.", table)
        return readings
    context.use(table, table.find("VSPOS"), "position")
    visits = readings.drop_duplicates(["patient_id", "day", "VSPOS"])["VSPOS"].value_counts()
    common = visits.index[visits >= visits.max() / 2]
    ranking = list(dict.fromkeys([*(name for name in _RESTING if name in common), *visits.index]))
    rank = position.map(ranking.index)
    kept = rank == rank.groupby(readings["patient_id"]).transform("min")
    others = ", ".join(
        f"{count:,} {name.lower() or 'of no stated position'}"
        for name, count in position[~kept].value_counts().items()
    )
    message = (
        f"The {(rank == 0).sum():,} {ranking[0].lower() or 'unpositioned'} readings are used, so "
        f"that a change of position cannot pass for a change in pressure. Left out: "
        f"{others or 'none'}. To use all, drop VSPOS in a mapping; to use another position, keep "
        "only its rows."
    )
    context.note("assumed", message, table, readings.index[~kept])
    context.notes.readings_left_out["In another position"] += int((~kept).sum())
    if (instead := kept & (rank > 0)).any():
        patients = readings["patient_id"][instead].unique()
        message = f"{len(patients):,} patient(s) have no such reading, and keep another position."
        context.note("assumed", message, table, readings.index[instead], patients)
    return readings[kept]
