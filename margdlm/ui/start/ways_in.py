"""The first screen's cards, each of which ends in the button that starts it."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from margdlm.escaping import markdown_text
from margdlm.ui.clinic.clinic_state import clinic_state
from margdlm.ui.clinic.one_patient import start_one_patient
from margdlm.ui.data.intake import back_to_sample
from margdlm.ui.navigation import page
from margdlm.ui.visitor import state
from margdlm.ui.visitor.opening import CLINIC_VISITS, HOME_MONITORING, Sample


def one_patient() -> None:
    with _card(
        "person",
        "One patient",
        "Drop their home monitor's export and pill diary, or type a few readings.",
        "See whether BP is above target, whether missed doses explain it, and what taking them "
        "would change.",
    ):
        if st.button("Enter one patient", type="primary"):
            start_one_patient()


def cohort() -> None:
    with _card(
        "groups",
        "A cohort",
        "Drop a study's or a clinic's files of doses and readings, as they were exported.",
        "Get the effect of doses with its checks, a report, and a worklist of patients.",
    ):
        if st.button("Load a cohort", type="primary"):
            st.switch_page(page("data"))


def sample() -> None:
    data = state.workspace().data
    with _card(
        "science",
        "The sample",
        "Look around a simulated study of clinic visits, already fitted. It needs no files.",
        "A second has home readings and two medications."
        if data.sample
        else f"It takes the place of {markdown_text(data.name)}, whose fits are kept.",
    ):
        if st.button("Open the sample", type="primary"):
            _open(CLINIC_VISITS)
        if st.button("Home monitoring"):
            _open(HOME_MONITORING)


def _open(which: Sample) -> None:
    back_to_sample(which)
    clinic_state().visitor = clinic_state().entry = None
    st.switch_page(page("patient"))


def further_links() -> None:
    with st.container(horizontal=True):
        for name, label, icon in (
            ("data", "Open a saved project", "folder_open"),
            ("how_it_works", "Learn how it works", "school"),
            ("about", "Limits, and where your data go", "info"),
        ):
            st.page_link(page(name), label=label, icon=f":material/{icon}:")


@contextmanager
def _card(icon: str, title: str, *lines: str) -> Iterator[None]:
    with st.container(border=True, height="stretch"):
        st.header(f":blue[:material/{icon}:] {title}", anchor=False)
        st.markdown("\n\n".join(lines))
        st.space("stretch")
        with st.container(horizontal=True, gap="xsmall"):
            yield
