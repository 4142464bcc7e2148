"""What each uploaded table and column was taken for, and the user's corrections."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from margdlm.escaping import markdown_text
from margdlm.files import MAPPING_FILE
from margdlm.readers.inspection import Attempt, Inspected, format_title
from margdlm.readers.layouts.recognition import KNOWN_FORMATS
from margdlm.readers.mapping import IGNORE, FileMapping, TableMapping
from margdlm.reporting.wording import counted
from margdlm.ui.components.show import offer_download
from margdlm.ui.data.intake import intake
from margdlm.ui.data.understood import show_understood, whose

_PREVIEW_ROWS = 200
_PREVIEW_COLUMNS = 60
_ROLE_WORDS = {
    "patient_id": "Patient's id",
    "day": "Day number",
    "adherent": "Taken (yes/no)",
    "missed": "Missed (yes/no)",
    "prescribed": "Doses prescribed",
    "sbp": "Systolic",
    "dbp": "Diastolic",
    "setting": "Home or clinic",
    "bp": "Both, as 128/82",
}
Correction = Callable[[Inspected, Any], TableMapping]


def files_and_columns() -> None:
    attempt = intake().attempt
    if attempt is None or not attempt.tables:
        st.info("Upload files to see here what each was taken for, and to correct it.")
        if (mapping := intake().options.mapping).tables:
            offer_download("Save the project's mapping", mapping.to_json(), MAPPING_FILE)
        return
    listing, detail = st.columns([1, 3], gap="medium")
    with listing:
        chosen = _choose_table(attempt)
        _keep(attempt)
    with detail:
        if attempt.cohort:
            show_understood(attempt, chosen)
        with st.expander("Correct the layout or the columns") if attempt.cohort else st.container():
            _corrections(attempt, chosen)
            _preview(chosen)


def _choose_table(attempt: Attempt) -> Inspected:
    tables = attempt.tables
    problem = str(attempt.problem)
    blamed = next((n for n, t in enumerate(tables) if problem.startswith(t.table.name)), 0)
    many = len(tables) > 5
    with st.container(height=290 if many else "content", border=many):
        number = st.radio(
            counted(len(tables), "table"),
            range(len(tables)),
            blamed,
            format_func=lambda n: markdown_text(tables[n].table.name),
            captions=[markdown_text(_summary(table)) for table in tables],
            key=f"table.{blamed}.{hash(tuple(t.table.name for t in tables))}",
        )
    return tables[number]


def _summary(one: Inspected) -> str:
    return " · ".join(filter(None, (one.title, counted(len(one.table.cells), "row"), whose(one))))


def _keep(attempt: Attempt) -> None:
    files = intake()
    with st.container(horizontal=True, gap="xsmall"):
        offer_download(
            "Save the mapping",
            attempt.mapping(files.options).to_json(),
            MAPPING_FILE,
            mime="application/json",
            help="Your corrections and answers. Next time, upload it with the files.",
        )
        if files.options.mapping.tables:
            st.button("Undo corrections", on_click=files.choose, kwargs={"mapping": FileMapping()})


def _corrections(attempt: Attempt, chosen: Inspected) -> None:
    alike = attempt.alike(chosen)
    together = len(alike) > 1 and st.checkbox(
        f"Correct the columns of all {len(alike):,} tables that have these headers", True
    )

    def bound(name: str, correction: Correction, alone: bool = False) -> dict[str, Any]:
        key = f"correct.{name}.{attempt.tables.index(chosen)}.{intake().revision}"

        def correct() -> None:
            value = st.session_state[key]
            tables = (
                alike if together and not (alone and IGNORE in (value, chosen.format)) else [chosen]
            )
            intake().correct([correction(table, value) for table in tables])

        return {"key": key, "on_change": correct}

    columns, formats = chosen.table.columns, [*KNOWN_FORMATS, IGNORE]
    with st.container(horizontal=True, gap="xsmall"):
        st.selectbox(
            "Taken for",
            formats,
            formats.index(chosen.format) if chosen.format else None,
            format_title,
            placeholder=format_title(""),
            width=290,
            **bound("format", lambda table, key: replace(table.entry, format=key), alone=True),
        )
        for role in chosen.offered_roles:
            column = chosen.column_for(role)
            st.selectbox(
                _ROLE_WORDS.get(role, role.replace("_", " ").capitalize()),
                columns,
                None if column is None else columns.index(column),
                placeholder="none",
                width=142,
                **bound(role, lambda table, column, role=role: table.with_role(role, column)),  # type: ignore[misc]
            )
        st.multiselect(
            "Columns to leave out",
            columns,
            chosen.dropped,
            placeholder="none",
            width=290,
            **bound("dropped", Inspected.with_dropped),
        )


def _preview(chosen: Inspected) -> None:
    cells = chosen.table.cells.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    roles = {column: chosen.roles.get(column, "not used") for column in cells.columns}
    labels = {c: c if role == c else f"{c} → {role}" for c, role in roles.items()}
    st.dataframe(
        cells.rename(columns=labels).rename_axis("Row in file"),
        height=215 if len(cells) > 6 else "content",
        row_height=28,
        alt="The table's first rows, with what each column was taken for",
    )
