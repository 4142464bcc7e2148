"""The ways in: the uploader, the sample, the reading options and a saved fit."""

from collections.abc import Callable, Sequence
from datetime import time
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from margdlm.readers.reading import Upload
from margdlm.readers.templates import templates_zip
from margdlm.reporting.wording import counted
from margdlm.ui.components.saved_fits import cache_control, fit_uploader
from margdlm.ui.data.intake import back_to_sample, intake
from margdlm.ui.data.questions import time_zone_control
from margdlm.ui.visitor import state
from margdlm.ui.visitor.opening import CLINIC_VISITS, HOME_MONITORING

_ENCODINGS = (None, "cp1252", "cp1250", "cp1251", "mac_roman", "cp850", "shift_jis", "gb18030")
_FROM_FILES = "As the files show"


def uploader(divert: Callable[[Sequence[Upload]], bool]) -> None:
    """`divert` sees the uploads first, and says whether it has dealt with them."""
    files = intake()
    key = f"uploads.{files.generation}"

    def take() -> None:
        uploads = [Upload(file.name, file.getvalue()) for file in st.session_state[key]]
        if divert(uploads):
            files.generation += 1
        else:
            files.take(uploads)

    shown = st.file_uploader(
        "Your cohort's files: doses, readings and, if you have it, patients",
        accept_multiple_files=True,
        key=key,
        on_change=take,
        help="CSV, Excel, Parquet, SAS, SPSS, Stata, Dataset-JSON, FHIR or Apple Health, singly or "
        "zipped, as your devices and study systems export them. Add a saved mapping to use it "
        "again. Files stay in memory.",
    )
    if files.uploads and not shown:
        st.caption(
            f"Open from earlier: {counted(len(files.uploads), 'file')}. New ones replace them."
        )
    elif files.answered_for:
        st.caption(
            "Open from a project. To read its files another way, drop them here again: the "
            "reading options and the mapping are kept."
        )


def other_ways_in() -> DeltaGenerator:
    """Returns their row."""
    row = st.container(horizontal=True, gap="xsmall")
    with row:
        on_sample = state.workspace().data.name == CLINIC_VISITS.name and not intake().uploads
        st.button("Use the sample", on_click=back_to_sample, disabled=on_sample)
        st.button("Home monitoring sample", on_click=back_to_sample, args=(HOME_MONITORING,))
        st.download_button(
            "Templates",
            templates_zip,
            "margdlm-templates.zip",
            "application/zip",
            on_click="ignore",
            help="Blank files to fill in.",
        )
        with st.popover("Reading options"):
            _reading_options()
        with st.popover("Saved fits"):
            fit_uploader("Open a saved fit (zip)", "saved_fit")
            cache_control()
    return row


def _reading_options() -> None:
    options = intake().options
    left, right = st.columns(2)
    with left:
        orders = {None: _FROM_FILES, "dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}
        _choice("Dates such as 03/04/2024", "date_order", orders)
        marks = {None: _FROM_FILES, "point": "Decimal point", "comma": "Decimal comma"}
        _choice("Numbers such as 1,234", "decimal", marks)
        _choice("Text that is not Unicode", "encoding", {e: e or _FROM_FILES for e in _ENCODINGS})
        _choice(
            "Odd readings, such as 80/120", "exclude_flagged", {False: "Keep", True: "Leave out"}
        )
        time_zone_control("Time zone, for times in UTC", "option")
    with right:
        rules = {"exact": "Exactly as prescribed", "at-least": "At least as prescribed"}
        _choice("An adherent day's openings", "dose_rule", rules)
        doses = {None: "1, as an assumption"} | {count: str(count) for count in range(1, 7)}
        _choice("Doses a day, where no file says", "doses_per_day", doses)
        st.time_input(
            "The day starts at", **_bound("day_starts", time(0)), value=options.day_starts
        )
        st.number_input(
            "Merge openings within (minutes)",
            0,
            1440,
            int(options.merge_within),
            5,
            **_bound("merge_within", 0),
        )


def _choice(label: str, option: str, words: dict[Any, str]) -> None:
    """The widget holds the words, for None would show as nothing chosen."""
    values = {shown: value for value, shown in words.items()}
    index = list(words).index(getattr(intake().options, option))
    key = f"option.{option}.{intake().revision}"
    st.selectbox(
        label,
        values,
        index,
        key=key,
        on_change=lambda: intake().choose(**{option: values[st.session_state[key]]}),
    )


def _bound(option: str, empty: Any) -> dict[str, Any]:
    key = f"option.{option}.{intake().revision}"
    return {
        "key": key,
        "on_change": lambda: intake().choose(**{option: st.session_state[key] or empty}),
    }
