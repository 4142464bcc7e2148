"""The Worklist page's table, filters, scatter and downloads."""

import math
import time
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from margdlm.analysis.patient.checks import OLD_READING
from margdlm.analysis.patient.clinic import Clinic
from margdlm.analysis.patient.habits import LATELY, STOPPED_AFTER
from margdlm.analysis.patient.plans import HORIZON
from margdlm.analysis.patient.targets import LIKELY, Target, Targets, has_target
from margdlm.analysis.worklist import ranking
from margdlm.escaping import markdown_text
from margdlm.reporting.charts.worklist import strip_image, worklist_sketch
from margdlm.reporting.files.spreadsheets import csv_bytes, xlsx_bytes
from margdlm.reporting.patient.cautions import ASSOCIATIONS
from margdlm.reporting.patient.readout import Readout
from margdlm.reporting.worklist import (
    STRIP_KEY,
    filter_words,
    filtered,
    for_download,
    for_screen,
    ordered,
    orders,
    summary,
    worklist_cautions,
)
from margdlm.ui.clinic.clinic_state import clinic_state
from margdlm.ui.clinic.small_print import show_cautions, small_print
from margdlm.ui.components.chart import show_chart
from margdlm.ui.components.show import offer_download, show_lead
from margdlm.ui.navigation import page
from margdlm.ui.visitor import state

_OPENED, _CLICK = "worklist.opened", "worklist_click"
_FIRST_ROWS, _SECONDS_ON_SHOW = 14, 0.5
_BADGES = dict.fromkeys(ranking.MARKS, "gray") | {
    ranking.VERY_HIGH: "red",
    ranking.VERY_LOW: "red",
    ranking.STOPPED: "red",
    ranking.NEVER_TOOK: "red",
    "missing doses": "orange",
    "despite doses": "violet",
}


def patients(clinic: Clinic, targets: Targets) -> pd.DataFrame:
    def make() -> pd.DataFrame:
        place, readout = st.empty(), Readout.of(clinic.fit)

        shown_at = -math.inf

        def show(rows: pd.DataFrame) -> None:
            nonlocal shown_at
            if time.monotonic() - shown_at < _SECONDS_ON_SHOW:
                return
            shown_at = time.monotonic()
            with place.container():
                done = f"{len(rows):,} of {len(clinic.ids):,} patients so far, most pressing first"
                st.progress(len(rows) / len(clinic.ids), done)
                _grid(rows.head(_FIRST_ROWS), readout, targets.on(clinic.scale), "Patient")

        table = ranking.worklist(clinic, targets, show)
        place.empty()
        return table

    return state.workspace().remember("worklist", (clinic.fit.key, targets), make)


def lead(table: pd.DataFrame, clinic: Clinic, targets: Targets) -> None:
    show_lead(summary(table, Readout.of(clinic.fit), targets))
    show_cautions(worklist_cautions(clinic))


def group_filter(table: pd.DataFrame) -> str | None:
    counts = table["group"].value_counts()
    groups = {"All": len(table)} | {g: counts[g] for g in ranking.GROUPS if g in counts}
    group = st.segmented_control(
        "Group",
        groups,
        default="All",
        required=True,
        format_func=lambda name: f"{name} **{groups[name]:,}**",
        key="worklist_group",
        label_visibility="collapsed",
        persist_state="session",
        wrap=True,
    )
    return None if group == "All" else group


def filters(table: pd.DataFrame, group: str | None) -> tuple[pd.DataFrame, str]:
    """The rows that the user asks for, and words for them."""
    mark = st.selectbox(
        "Marked as",
        ranking.MARKS,
        None,
        format_func=str.capitalize,
        placeholder="Any mark",
        key="worklist_mark",
        label_visibility="collapsed",
        width=135,
        persist_state="session",
    )
    text = st.text_input(
        "Id contains",
        placeholder="Id contains",
        icon=":material/search:",
        key="worklist_text",
        persist_state="session",
        label_visibility="collapsed",
        width=135,
    )
    return filtered(table, group, mark, text), filter_words(group, mark, text)


def sorting(rows: pd.DataFrame, readout: Readout, target: Target) -> pd.DataFrame:
    """The order of the table, its downloads and the queue."""
    by = orders(readout, target)
    chosen = st.selectbox(
        "Sort by",
        by,
        None,
        placeholder="Sort by",
        key="worklist_order",
        label_visibility="collapsed",
        width=210,
        persist_state="session",
    )
    return ordered(rows, by[chosen]) if chosen else rows


def actions(rows: pd.DataFrame, clinic: Clinic, targets: Targets) -> None:
    """Opening a patient without the mouse, and the rows on show as files."""
    st.selectbox(
        "Open a patient",
        rows["patient_id"].tolist(),
        None,
        placeholder="Open a patient",
        key="worklist_open",
        on_change=lambda: _open(st.session_state["worklist_open"]),
        label_visibility="collapsed",
        filter_mode="contains",
        width=160,
    )
    simulated, contents = clinic.cohort.simulated, partial(for_download, rows, clinic, targets)
    offer_download("CSV", lambda: csv_bytes(contents()), "worklist.csv", simulated=simulated)
    offer_download(
        "Excel", lambda: xlsx_bytes({"Worklist": contents()}), "worklist.xlsx", simulated=simulated
    )


def table(rows: pd.DataFrame, readout: Readout, target: Target) -> None:
    ids = rows["patient_id"].tolist()
    opener = st.column_config.ButtonColumn(
        "Patient",
        type="tertiary",
        alignment="left",
        pinned=True,
        key=_CLICK,
        on_click=lambda: _open(ids[st.session_state[_CLICK].row]),
    )
    # Selectable columns cannot be sorted by a click, which the queue would not hear of.
    on_select = partial(_sort_by_column, readout, target)
    _grid(
        rows,
        readout,
        target,
        opener,
        key="worklist_table",
        on_select=on_select,
        selection_mode="single-column",
    )


def _grid(
    rows: pd.DataFrame, readout: Readout, target: Target, id_column: Any, **options: Any
) -> None:
    column = st.column_config
    columns: dict[str, Any] = {
        "patient_id": id_column,
        "recent_doses": column.ImageColumn(f"Last {LATELY} days", width=240, help=STRIP_KEY),
        "share_taken_lately": column.NumberColumn("Taken", format="%.0f%%"),
    }
    for k, name in enumerate(readout.outcomes):
        title = readout.short(k)
        columns[f"mean_{name}"] = column.NumberColumn(title, format=f"%.{readout.decimals[k]}f")
    if has_target(target):
        columns["chance_above_target"] = column.ProgressColumn(
            "Above target", format="%.0f%%", min_value=0, max_value=100, width=100
        )
    gain = f"gain_{readout.outcomes[0]}"
    columns[gain] = column.NumberColumn(
        "Would fall",
        format=f"%.{readout.decimals[0] + 1}f",
        help=markdown_text(
            f"How far mean {readout.word(0)} would fall with {HORIZON} days of every dose"
        ),
    )
    columns["marks"] = column.MultiselectColumn(
        "Marks", options=list(_BADGES), color=list(_BADGES.values()), width=185
    )
    shown = for_screen(rows, readout)[list(columns)]
    # As categories, so that a picture which many patients share is sent once.
    codes, strips = rows["recent_doses"].factorize()
    shown["recent_doses"] = pd.Categorical.from_codes(codes, pd.Index(map(strip_image, strips)))
    st.dataframe(
        shown,
        column_config=columns,
        hide_index=True,
        height=443,
        row_height=29,
        placeholder="–",
        **options,
        alt="Each patient's recent doses, mean, chance of being above target and gain",
    )


def _sort_by_column(readout: Readout, target: Target) -> None:
    clicked = st.session_state["worklist_table"].selection.columns
    for name, order in orders(readout, target).items():
        if order.column in clicked:
            st.session_state["worklist_order"] = name


def scatter(rows: pd.DataFrame, readout: Readout, targets: Targets) -> None:
    show_chart(
        worklist_sketch(rows, readout, targets),
        "Each patient's recent share of doses taken, against their mean",
        "worklist_scatter",
        on_click=lambda row: _open(rows["patient_id"].get(row)),
    )


def key(readout: Readout, clinic: Clinic) -> None:
    several = len(clinic.design.timeline.doses) > 1
    together = " A day is missed if any medication was." * several
    small_print(
        f"{STRIP_KEY}.{together} "
        "Means are for each patient's last day. Would fall: the drop in "
        f"mean {readout.word(0)} after {HORIZON} days of every dose, going by this cohort. "
        f"Close call: under {LIKELY:.0%} likely. Missing doses: under {ranking.ADHERENT:.0%} "
        f"taken lately. Stopped: the last {STOPPED_AFTER} or more missed. Old reading: over "
        f"{OLD_READING} days. {ASSOCIATIONS}"
    )


def follow_click() -> None:
    """Go to the Patient page if a patient was just chosen."""
    if st.session_state.pop(_OPENED, False):
        st.switch_page(page("patient"))


def _open(patient_id: str | None) -> None:
    if patient_id is not None:
        clinic_state().choose(patient_id)
        st.session_state[_OPENED] = True
