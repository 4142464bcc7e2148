"""What a REDCap field holds, going by its name or label, which each project makes up for itself."""

from margdlm.errors import InputError
from margdlm.readers.cell_words import signed
from margdlm.readers.cells.dates import looks_like_dates
from margdlm.readers.cells.statuses import Event, meaning, speaks_of_a_dose
from margdlm.readers.headers import role_of, words_and_numbers
from margdlm.readers.layouts.plain.other_columns import is_numeric
from margdlm.readers.mapping import MAPPING_REMEDY
from margdlm.readers.table import SourceTable, listed

_PRESSURES = {
    **dict.fromkeys(("sbp", "systolic", "sys", "syst", "sysbp", "bpsys"), "sbp"),
    **dict.fromkeys(("dbp", "diastolic", "dia", "dias", "diast", "diabp", "bpdia"), "dbp"),
}
_SUMMARIES = {"mean", "avg", "average"}
_NOT_MEASURED = {"target", "goal", "change", "diff", "delta", "threshold", "max", "min", "standing"}
_TAKEN = {"adherent", "adherence", "taken", "took", "take", "compliant", "given", "administered"}
_MISSED = {"missed", "miss", "skipped", "skip", "forgot", "forget"}
_OF_DOSES = {"dose", "doses", "med", "meds", "medication", "medications", "medicine", "drug"}
_OF_DOSES |= {"pill", "pills", "tablet", "tablets", "adherent", "adherence", "today"}
# Questionnaires ask about a stretch of time, which is no day's record.
_NOT_DAILY = {
    "ever",
    "sometimes",
    "week",
    "weeks",
    "month",
    "since",
    "many",
    "number",
    "num",
    "not",
}
_NOT_EVENTS = {"birth", "dob", "born", "birthdate", "next", "enrolled", "consent"}


def pressure_fields(form: SourceTable) -> list[dict[str, str]]:
    """For each reading that a row holds, its fields by role."""
    readings: dict[tuple[str, ...], dict[str, str]] = {}
    for column in form.columns:
        said = words_and_numbers(column)
        roles = {_PRESSURES[word] for word in said if word in _PRESSURES}
        if form.cells[column].str.fullmatch(r"\d{2,3} ?/ ?\d{2,3}( ?mmHg)?").any():
            roles = {"bp"} if roles or {"bp", "pressure"} & set(said) else set()
        elif role_of(column) in ("sbp", "dbp"):
            roles = {str(role_of(column))}
        if len(roles) != 1 or _NOT_MEASURED & set(said):
            continue
        if "bp" not in roles and (not is_numeric(form.cells[column]) or _is_coded(form, column)):
            continue
        rest, role = tuple(word for word in said if word not in _PRESSURES), roles.pop()
        while role in readings.setdefault(rest, {}):
            rest += ("again",)
        readings[rest][role] = column
    # Beside single readings, their mean would count them twice.
    single = [fields for rest, fields in readings.items() if _SUMMARIES.isdisjoint(rest)]
    found = single or list(readings.values())
    if sorted(role for fields in found for role in fields) == ["dbp", "sbp"]:
        return [{role: column for fields in found for role, column in fields.items()}]
    return found


def dose_field(form: SourceTable) -> tuple[str, bool] | None:
    """The field that says whether the day's doses were taken, and whether yes means missed."""
    for name, missed in (("adherent", False), ("missed", True)):
        if name in form.columns:
            return name, missed
    found = []
    for column in form.columns:
        said = set(words_and_numbers(column))
        worded = (
            said & _OF_DOSES and said & (_TAKEN | _MISSED | {"status"}) and not said & _NOT_DAILY
        )
        known = role_of(column) in ("adherent", "missed")
        answers = form.cells[column].head(200).unique()
        if "status" in said and not any(map(speaks_of_a_dose, answers)):
            continue
        if known or (worded and any(_is_answer(text) for text in answers if text)):
            missed = bool(said & _MISSED) or role_of(column) == "missed"
            # A lone checkbox may be the one for "No".
            found.append((column, missed != column.lower().endswith(("___0", "(choice=no)"))))
    if len(found) > 1:
        raise InputError(
            f"{form.name}: {listed([column for column, _ in found])} could each say whether the "
            f"day's doses were taken. Call the right one 'adherent' or 'missed', {MAPPING_REMEDY}."
        )
    return next(iter(found), None)


def is_date_field(form: SourceTable, column: str) -> bool:
    said = words_and_numbers(column)
    cells = form.cells[column]
    named = not {"date", "dt", "dat", "day", "timestamp"}.isdisjoint(said)
    return _NOT_EVENTS.isdisjoint(said) and looks_like_dates(cells[cells != ""], serials=named)


def _is_answer(text: str) -> bool:
    return signed(text) is not None or meaning(text) in (Event.TAKEN, Event.NOT_TAKEN)


def _is_coded(form: SourceTable, column: str) -> bool:
    return bool(form.cells[column].isin(("", "0", "1")).all())
