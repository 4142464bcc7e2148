"""The Worklist page's table, filters, scatter and downloads."""

from typing import Any

import pandas as pd
import streamlit as st

from margdlm.analysis import worklist
from margdlm.analysis.cautions import ASSOCIATIONS, OLD_READING
from margdlm.analysis.clinic import Clinic
from margdlm.analysis.habits import LATELY, STOPPED_AFTER
from margdlm.analysis.plans import HORIZON
from margdlm.analysis.readout import Readout, Target, has_target
from margdlm.charts import style
from margdlm.charts.worklist import strip_image, worklist_figure
from margdlm.escaping import markdown_text
from margdlm.export.spreadsheets import csv_bytes, xlsx_bytes
from margdlm.ui.clinic.desk import desk
from margdlm.ui.clinic.small_print import show_cautions, small_print
from margdlm.ui.navigation import page

_OPENED, _CLICK = "worklist.opened", "worklist_click"
_SHORT_GROUPS = {
    worklist.ABOVE_MISSING: "missing doses",
    worklist.MISSING: "missing doses",
    worklist.ABOVE_TAKING: "despite doses",
}
_BADGES = dict.fromkeys(worklist.MARKS, "gray") | {
    worklist.STOPPED: "red",
    worklist.NEVER_TOOK: "red",
    "missing doses": "orange",
    "despite doses": "violet",
}


def patients(clinic: Clinic, target: Target) -> pd.DataFrame:
    def make() -> pd.DataFrame:
        bar = st.empty()

        def show(share: float, words: str) -> None:
            bar.progress(share, words)

        table = worklist.worklist(clinic, target, show)
        bar.empty()
        return table

    return desk().remember("worklist", (clinic.fit.key, target), make)


def lead(table: pd.DataFrame, clinic: Clinic, target: Target) -> None:
    sentence = worklist.summary(table, Readout.of(clinic.fit), target)
    st.markdown(f"## {markdown_text(sentence)}", anchors=False)
    show_cautions(worklist.cautions(clinic))


def group_filter(table: pd.DataFrame) -> str | None:
    counts = table["group"].value_counts()
    groups = {"All": len(table)} | {g: counts[g] for g in worklist.GROUPS if g in counts}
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


def filters(table: pd.DataFrame, group: str | None) -> pd.DataFrame:
    """The rows that the user asks for."""
    mark = st.selectbox(
        "Marked as",
        worklist.MARKS,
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
        label_visibility="collapsed",
        width=135,
    )
    return worklist.filtered(table, group, mark, text)


def actions(rows: pd.DataFrame, clinic: Clinic, target: Target) -> None:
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
    name = "simulated-" * clinic.cohort.simulated + "worklist"
    for label, suffix, write in (
        ("CSV", "csv", csv_bytes),
        ("Excel", "xlsx", lambda table: xlsx_bytes({"Worklist": table})),
    ):
        st.download_button(
            label,
            lambda write=write: write(worklist.for_download(rows, clinic, target)),  # type: ignore[misc]
            f"{name}.{suffix}",
            icon=":material/download:",
            on_click="ignore",
        )


def table(rows: pd.DataFrame, readout: Readout, target: Target) -> None:
    column, ids = st.column_config, rows["patient_id"].tolist()
    columns: dict[str, Any] = {
        "patient_id": column.ButtonColumn(
            "Patient",
            type="tertiary",
            alignment="left",
            pinned=True,
            key=_CLICK,
            on_click=lambda: _open(ids[st.session_state[_CLICK].row]),
        ),
        "recent_doses": column.ImageColumn(
            f"Last {LATELY} days", width=240, help=worklist.STRIP_KEY
        ),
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
    shown = rows[list(columns)].assign(marks=list(map(_badges, rows["group"], rows["marks"])))
    shown["share_taken_lately"] *= 100
    images = {strip: strip_image(strip) for strip in rows["recent_doses"].unique()}
    shown["recent_doses"] = rows["recent_doses"].map(images)
    shown[gain] = (-rows[gain]).round(readout.decimals[0] + 1) + 0.0
    if has_target(target):
        shown["chance_above_target"] = (100 * shown["chance_above_target"]).clip(1, 99)
    st.dataframe(
        shown,
        column_config=columns,
        hide_index=True,
        height=443,
        row_height=29,
        placeholder="–",
        key="worklist_table",
        alt="Each patient's recent doses, mean, chance of being above target and gain",
    )


def _badges(group: str, marks: str) -> list[str]:
    found = marks.split(", ") if marks else []
    if group in _SHORT_GROUPS and not {worklist.STOPPED, worklist.NEVER_TOOK} & set(found):
        found.insert(0, _SHORT_GROUPS[group])
    return found


def scatter(rows: pd.DataFrame, readout: Readout, target: Target) -> None:
    def open_clicked() -> None:
        for point in st.session_state["worklist_scatter"].selection.points[:1]:
            _open(rows["patient_id"][point["customdata"]])

    st.plotly_chart(
        worklist_figure(rows, readout, target),
        config=style.CONFIG,
        key="worklist_scatter",
        on_select=open_clicked,
        selection_mode="points",
        alt="Each patient's recent share of doses taken, against their mean",
    )


def key(readout: Readout) -> None:
    small_print(
        f"{worklist.STRIP_KEY}. Means are for each patient's last day. Would fall: the gain in "
        f"mean {readout.word(0)} from every dose for {HORIZON} days. Missing doses: under "
        f"{worklist.ADHERENT:.0%} taken lately. Stopped: the last {STOPPED_AFTER} or more missed. "
        f"Old reading: over {OLD_READING} days. {ASSOCIATIONS}"
    )


def follow_click() -> None:
    """Go to the Patient page if a patient was just chosen."""
    if st.session_state.pop(_OPENED, False):
        st.switch_page(page("patient"))


def _open(patient_id: str | None) -> None:
    if patient_id is not None:
        desk().choose(patient_id)
        st.session_state[_OPENED] = True
