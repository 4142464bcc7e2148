"""The Patient page, apart from the what-if panel and the forms."""

from functools import partial

import streamlit as st

from margdlm.analysis import overview
from margdlm.analysis.cautions import SIMULATED_FIT, patient_cautions, surprise
from margdlm.analysis.clinic import Patient
from margdlm.analysis.what_if import WhatIf
from margdlm.charts import style
from margdlm.charts.patient import View, patient_figure
from margdlm.escaping import markdown_text
from margdlm.export.handout import handout
from margdlm.inference.fit import Fit
from margdlm.ui import state
from margdlm.ui.clinic.desk import desk

_PICKER = "patient_picker"
_PERIODS = {"Whole record": None, "Last year": 365, "Last 3 months": 91}
_CHART_HEIGHT = 430


def patient_picker(fit: Fit) -> str:
    """Previous, a box to type in, and next. Returns the label of the patient chosen."""
    labels, chosen = desk().labels(fit), desk().chosen(fit)
    at = labels.index(chosen)

    def step(label: str, icon: str, to: int) -> None:
        st.button(
            label,
            icon=f":material/{icon}:",
            disabled=not 0 <= to < len(labels),
            on_click=lambda: desk().choose(labels[to]),
        )

    st.session_state[_PICKER] = chosen
    st.selectbox(
        "Patient",
        labels,
        key=_PICKER,
        on_change=lambda: desk().choose(st.session_state[_PICKER]),
        icon=":material/search:",
        label_visibility="collapsed",
        filter_mode="contains",
        width=200,
    )
    step("Previous", "chevron_left", at - 1)
    step("Next", "chevron_right", at + 1)
    return chosen


def describe(patient: Patient, label: str) -> None:
    words = overview.description(patient, desk().cohort_of(label).patients)
    st.caption(markdown_text(words[:1].upper() + words[1:]) or "&nbsp;", wrap=False)


def view_control(what_if: WhatIf) -> View:
    with st.popover("Show", icon=":material/visibility:", key="show"):
        single = st.toggle("Range of a single reading", key="single", persist_state="session")
        back = st.toggle("Had every dose been taken", True, key="back", persist_state="session")
        names = [future.plan.name for future in what_if.futures]
        focus = st.radio(
            "Future range and doses of",
            range(len(names)),
            len(names) - 1,
            format_func=names.__getitem__,
            key=f"focus_of_{len(names)}",
        )
        period = None
        if what_if.patient.days > 120:
            period = _PERIODS[st.radio("Period", _PERIODS, key="period", persist_state="session")]
    return View(focus, single, back, period)


def handout_button(what_if: WhatIf, label: str) -> None:
    st.download_button(
        "Handout",
        partial(handout, what_if, desk().cohort_of(label)),
        "handout.html",
        "text/html",
        icon=":material/print:",
        on_click="ignore",
    )


def lead(what_if: WhatIf, label: str) -> None:
    patient, sentence = what_if.patient, markdown_text(overview.lead(what_if))
    if (
        patient.fit.simulated
        and state.workspace().cohort.simulated > desk().cohort_of(label).simulated
    ):
        st.warning(SIMULATED_FIT, icon=":material/science:")
    if surprise(patient):
        st.warning(f"**{sentence}**", icon=":material/warning:")
    else:
        st.markdown(f"### {sentence}", anchors=False)


def key_figures(what_if: WhatIf) -> None:
    with st.container(horizontal=True, horizontal_alignment="distribute", key="figures"):
        for figure in overview.figures(what_if):
            with st.container(gap=None, width="content", key=f"figure_{figure.key}"):
                st.metric(markdown_text(figure.label), markdown_text(figure.value), width="content")
                st.caption(markdown_text(figure.detail), width="content")


def chart(what_if: WhatIf, view: View) -> None:
    patient = what_if.patient
    figure = patient_figure(patient, what_if.futures, what_if.target, view, _CHART_HEIGHT)
    alt = f"The mean day by day, with readings, doses and plans. {overview.lead(what_if)}"
    st.plotly_chart(figure, config=style.CONFIG, alt=alt, key="patient_chart")


def notes(patient: Patient) -> None:
    """What qualifies this patient's numbers."""
    texts = [
        *patient_cautions(patient),
        "" if surprise(patient) else overview.flagged_readings(patient),
    ]
    if shown := [markdown_text(text) for text in texts if text]:
        st.markdown(f":small[:orange[:material/info: {' '.join(shown)}]]")


def details(patient: Patient) -> None:
    if surprise(patient):
        return
    with st.grid(4, min_column_width=250, gap="medium", key="details"):
        for heading, text in desk().remember(
            "details", patient, lambda: list(overview.details(patient))
        ):
            st.markdown(f"**{heading}**  \n{markdown_text(text)}")
