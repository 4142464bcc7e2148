"""VS: a row for each systolic and each diastolic, paired into readings of one position.

Each subject keeps one position: sitting, else supine or semi-recumbent, if that covers at least
half as many visits as the commonest. Rows that are NOT DONE, derived, or partly dated are left out.
"""

from dataclasses import replace

import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.layouts.columns import leave_out, only, required
from margdlm.readers.layouts.parts import Piece
from margdlm.readers.layouts.plain.occasions import in_one_position, setting_named
from margdlm.readers.layouts.plain.pairs import paired
from margdlm.readers.layouts.sdtm.variables import day_range, is_dated, number, subjects, variable
from margdlm.readers.table import SourceTable

_TESTS = {"SYSBP": "sbp", "DIABP": "dbp"}
# A systolic and a diastolic are one reading only if they agree on all of these.
_OCCASION = ("VSPOS", "VSDTC", "VISITNUM", "VSTPTNUM", "VSTPT", "VSREPNUM", "VSLOC", "VSLAT")


def read_vital_signs(table: SourceTable, context: Context) -> Piece:
    context.use(table, required(table, ["VSTESTCD"], "the test's code"), "test")
    wanted = variable(table, "VSTESTCD").isin(_TESTS)
    if not wanted.all():
        message = f"{(~wanted).sum():,} row(s) are other tests than SYSBP and DIABP: not used."
        context.notes.add("read", message, table)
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
    readings["position"] = readings["VSPOS"].str.lower()
    _note_position(readings["position"], table, context)
    remedy = "To use all, drop VSPOS in a mapping; to use another position, keep only its rows."
    readings = in_one_position(readings, table, remedy, context)
    frame = readings[["patient_id", "day", "sbp", "dbp"]].assign(setting=_settings(table))
    stamps = readings["VSDTC"]
    if dated and (timed := stamps.str.match(r"\d{4}-\d\d-\d\dT\d\d:\d\d")).any():
        moments = context.moments(replace(table, cells=stamps[timed].to_frame()), "VSDTC")
        frame = frame.join(moments[["time", "utc"]])
        frame.loc[moments.index, "day"] = moments["day"]
    return Piece(frame, table.name, dated)


def _settings(table: SourceTable) -> "pd.Series[str] | str":
    """Vital signs are a study visit's, unless their category or the visit says home."""
    settings: pd.Series[str] | str = "clinic"
    for column in table.find_all("VSCAT", "VSSCAT", "VISIT"):
        cells = table.cells[column]
        if home := [text for text in cells.unique() if setting_named([text]) == "home"]:
            settings = pd.Series("home", cells.index).where(cells.isin(home), settings)
    return settings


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


def _note_position(position: pd.Series, table: SourceTable, context: Context) -> None:
    if position.nunique() > 1:
        context.use(table, table.find("VSPOS"), "position")
    else:
        stated = f"are all {position.iloc[0]}" if position.any() else "state no position"
        context.notes.add("read", f"The readings {stated} (VSPOS), and all are used.", table)
