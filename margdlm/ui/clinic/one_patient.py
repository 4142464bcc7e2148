"""The way in for one person: their files, or a few readings typed and days ticked."""

import re
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, get_args

import streamlit as st

from margdlm.analysis.patient.one_person import (
    diary_record,
    has_bp,
    recent_record,
    under_its_own_name,
)
from margdlm.analysis.patient.plans import STRIP_DAYS
from margdlm.data.cohort import ONLY_PATIENT
from margdlm.data.report import Meaning
from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.readers.cells.statuses import UnknownStatuses
from margdlm.readers.containers.pasted import PASTED_NAME, pasted
from margdlm.readers.containers.ticked import ticked
from margdlm.readers.layouts.owners import WHOSE_REMEDY
from margdlm.readers.mapping import TableMapping
from margdlm.readers.options import Ambiguous, ReadOptions, WhoseFile
from margdlm.readers.reading import Upload, read_one_patient
from margdlm.ui.clinic.clinic_state import PatientFiles, clinic_state
from margdlm.ui.clinic.small_print import small_print
from margdlm.ui.components.chart import load_charts_ahead
from margdlm.ui.components.day_strip import past_days
from margdlm.ui.components.show import show_error, show_lead
from margdlm.ui.control_names import naming_controls
from margdlm.ui.navigation import page

# The entry's widgets are keyed on a count of entries, so that none holds the last patient's data.
_COUNT, _DUE = "entry.count", "entry.due"
_MOST_MEDICATIONS = 4
_ONE_PERSON = "Remove any file that is someone else's."
_NO_DATE = re.compile(r"(?im)^[ \t]*(?=\d{2,3} ?/ ?\d{2,3}(?![\d/]))")


def begin_entry(files: PatientFiles | None = None) -> None:
    """Of a new patient, or of more for the one whom these `files` made."""
    clinic_state().entry = files or PatientFiles()
    st.session_state[_COUNT] = st.session_state.get(_COUNT, 0) + 1
    st.session_state[_DUE] = False


def start_one_patient() -> None:
    """From another page."""
    begin_entry()
    st.switch_page(page("patient"))


def one_patient_entry(entry: PatientFiles) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(gap=None):
            show_lead(f"More for {entry.label}" if entry.label else "One patient")
            small_print(
                "Readings, a diary of doses, or both. No id is needed, and nothing is saved."
                if not entry.label
                else f"Kept: {', '.join(upload.name for upload in entry.uploads)}. A file of "
                "the same name, or a new calendar, takes the place of the old."
            )
        st.button("Cancel", on_click=lambda: setattr(clinic_state(), "entry", None))
    problem = st.container(key="entry_problem")
    key = f"entry.{st.session_state.get(_COUNT, 0)}"
    left, right = st.columns([2, 3], gap="medium")
    with left.container(border=True):
        st.subheader("Drop their files", anchor=False)
        dropped = st.file_uploader(
            "A home monitor's export, clinic readings, a pill diary",
            accept_multiple_files=True,
            key=f"{key}.files",
            on_change=_read_now,
        )
    with right.container(border=True, gap="xsmall"):
        st.subheader("Or type it in", anchor=False)
        text = st.text_area(
            "Readings, one to a line. Unless a line says otherwise, it was taken today, at home.",
            entry.typed,
            placeholder=f"{date.today() - timedelta(7)} 152/94\n"
            f"{date.today() - timedelta(2)} 07:30 148/90 home\n144/88 clinic",
            key=f"{key}.readings",
        )
        diary = _calendars(key)
        st.button("Show this patient", type="primary", on_click=_read_now)
    load_charts_ahead()
    if not st.session_state.get(_DUE):
        return
    try:
        given = [Upload(file.name, file.getvalue()) for file in dropped]
        if typed := _NO_DATE.sub(f"{date.today()} ", text).strip():
            given.append(pasted(typed))
        _admit(replace(entry, typed=typed), [*given, *[ticked(diary)] * bool(diary)])
    except InputError as error:
        with problem:
            _show_problem(error, entry)
    else:
        st.rerun()
    finally:
        st.session_state[_DUE] = False


def _read_now() -> None:
    st.session_state[_DUE] = True


def _admit(entry: PatientFiles, given: list[Upload]) -> None:
    """What is given anew replaces what had the same name before, and the box what was typed."""
    replaced = {PASTED_NAME, *(upload.name for upload in given)}
    uploads = (*(upload for upload in entry.uploads if upload.name not in replaced), *given)
    if not uploads:
        raise InputError("There is nothing to show yet. Drop a file, or type a reading.")
    alone = under_its_own_name(recent_record(read_one_patient(uploads, entry.options)))
    if not has_bp(alone):
        diary_record(alone)  # It says what is lacking, if there are no doses either.
    clinic_state().admit(alone, replace(entry, uploads=uploads))


def _show_problem(error: InputError, entry: PatientFiles) -> None:
    if not isinstance(error, Ambiguous | WhoseFile | UnknownStatuses):
        show_error(error)
        return
    question = naming_controls(str(error).replace(WHOSE_REMEDY, _ONE_PERSON))
    st.warning(markdown_text(question), icon=":material/help:")
    options = entry.options
    with st.container(horizontal=True, vertical_alignment="center"):
        if isinstance(error, Ambiguous):
            for value, words in error.answers.items():
                chosen: dict[str, Any] = {error.option: value}
                st.button(words, on_click=_answer, args=(entry, replace(options, **chosen)))
        elif isinstance(error, WhoseFile):
            owner = error.candidates[0] if len(error.candidates) == 1 else ONLY_PATIENT
            for table in error.tables:
                options = _with_entry(options, replace(_entry(options, table), patient=owner))
            st.button("They are all one person's", on_click=_answer, args=(entry, options))
        else:
            known, word = _entry(options, error.table), error.words[0]
            st.markdown(markdown_text(f"{word!r} means"), width="content")
            for meaning in get_args(Meaning):
                told = _with_entry(
                    options, replace(known, statuses={**known.statuses, word: meaning})
                )
                st.button(meaning.capitalize(), on_click=_answer, args=(entry, told))


def _answer(entry: PatientFiles, options: ReadOptions) -> None:
    clinic_state().entry = replace(entry, options=options)
    _read_now()


def _entry(options: ReadOptions, table: str) -> TableMapping:
    return next((e for e in options.mapping.tables if e.table == table), TableMapping(table))


def _with_entry(options: ReadOptions, entry: TableMapping) -> ReadOptions:
    return replace(options, mapping=options.mapping.with_entry(entry))


def _calendars(key: str) -> dict[str, dict[date, bool]]:
    typed = st.text_input(
        "Medications, with commas between them",
        placeholder="amlodipine, lisinopril",
        key=f"{key}.medications",
    )
    names = list({n.strip().lower(): n.strip() for n in typed.split(",") if n.strip()}.values())
    if len(names) > _MOST_MEDICATIONS:
        st.error(f"Tick days for at most {_MOST_MEDICATIONS} medications, or drop a diary.")
        return {}
    days = [date.today() - timedelta(ago) for ago in reversed(range(STRIP_DAYS))]
    diary = {}
    for name in names:
        with st.container(horizontal=True, vertical_alignment="top"):
            start = st.date_input(
                markdown_text(f"{name}: started on"),
                None,
                days[1],
                days[-1],
                key=f"{key}.start.{name}",
                format="YYYY-MM-DD",
                help="Leave it empty if that was before these four weeks.",
                width=190,
            )
            missed = past_days(days, f"{key}.days.{name}")
        diary[name] = {day: day not in missed for day in days if not start or day >= start}
    return diary
