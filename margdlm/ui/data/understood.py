"""What was understood of one table: whose it is, its rows as read, and its words for doses."""

import pandas as pd
import streamlit as st

from margdlm.data.listing import in_words, row_ranges, some_names
from margdlm.data.report import StatusCount
from margdlm.escaping import markdown_text
from margdlm.readers.inspection import Attempt, Inspected
from margdlm.reporting.wording import counted
from margdlm.ui.control_names import naming_controls
from margdlm.ui.data.intake import intake
from margdlm.ui.data.questions import MEANINGS, owner_control, time_zone_control

_MOST_COLUMNS = 60
_MOST_REMARKS = 2
_MOST_WORDS = 18


def whose(one: Inspected) -> str:
    if len(ids := one.ids) > 3:
        return counted(len(ids), "patient")
    return some_names(ids)


def show_understood(attempt: Attempt, one: Inspected) -> None:
    findings = (
        [f for f in attempt.cohort.report.findings if f.file == one.table.name]
        if attempt.cohort
        else []
    )
    rows, read = attempt.as_read(one)
    given_side, read_side = st.columns(2, gap="small")
    with given_side:
        _rows("As given", one.table.cells.loc[rows])
    with read_side:
        if read.columns.empty:
            st.markdown("**As read**")
            st.caption("It gives no rows of its own. The Report says what was done with it.")
        else:
            _rows("As read", read)
    for finding in [f for f in findings if f.kind == "left out" and f.rows][:_MOST_REMARKS]:
        said = f"Row {row_ranges(finding.rows, 3)}: {naming_controls(in_words(finding))}"
        st.caption(markdown_text(said))
    with st.container(horizontal=True, gap="xsmall"):
        if one.owner:
            everyone = attempt.cohort.patients["patient_id"].tolist() if attempt.cohort else []
            owner_control("Whose it is", one, everyone)
        if any(
            " are in UTC, and " in finding.message and "offset" not in finding.message
            for finding in findings
        ):
            time_zone_control("Its times are in UTC. Local time is", "table")
        for count in attempt.statuses(one)[:_MOST_WORDS]:
            _status_control(attempt, one, count)


def _rows(title: str, cells: pd.DataFrame) -> None:
    st.markdown(f"**{title}**")
    st.dataframe(
        cells.iloc[:, :_MOST_COLUMNS].rename_axis("Row"),
        height="content" if len(cells) <= 8 else 260,
        row_height=28,
        alt=f"A few of the table's rows, {title.lower()}",
    )


def _status_control(attempt: Attempt, one: Inspected, count: StatusCount) -> None:
    key = f"status.{one.table.name}.{count}.{intake().revision}"

    def answer() -> None:
        answers = {count.word: st.session_state[key]}
        intake().correct([table.with_statuses(answers) for table in attempt.alike(one)])

    word = f"“{markdown_text(count.word)}”" if count.word else "Empty"
    doubt = " :orange-badge[unfamiliar]" if count.basis == "unfamiliar" else ""
    st.selectbox(
        f"{word}, {counted(count.rows, 'row')}{doubt}",
        MEANINGS,
        MEANINGS.index(count.meaning),
        help=f"How this counts in the column {markdown_text(count.column)}.",
        width=190,
        key=key,
        on_change=answer,
    )
