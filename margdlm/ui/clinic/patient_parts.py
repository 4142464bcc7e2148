"""The Patient page, apart from the what-if panel and the forms."""

import math
from collections.abc import Sequence
from functools import partial

import streamlit as st

from margdlm.analysis.patient.checks import rests_on_trials
from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.record import PatientRecord
from margdlm.analysis.patient.what_if import WhatIf
from margdlm.escaping import markdown_text
from margdlm.reporting.charts.patient.figure import View, patient_sketch
from margdlm.reporting.files.handout import handout
from margdlm.reporting.patient import answers, measured
from margdlm.reporting.patient.cautions import (
    file_cautions,
    fit_cautions,
    medication_cautions,
    patient_cautions,
    readings_left_out,
    record_cautions,
    subgroup_caution,
    surprise,
)
from margdlm.reporting.patient.measured import Tile
from margdlm.reporting.patient.readout import Readout, plan_name
from margdlm.ui.clinic.clinic_state import clinic_state
from margdlm.ui.clinic.small_print import show_cautions, small
from margdlm.ui.components.chart import show_chart
from margdlm.ui.components.show import offer_download, show_lead
from margdlm.ui.visitor import state

_PICKER = "patient_picker"
_PERIODS = {"Whole record": None, "Last year": 365, "Last 3 months": 91}
# The chart gives up height to whatever is said above it, so that it ends within a laptop's screen.
_CHART_HEIGHT, _LEAST_CHART_HEIGHT, _LINE, _BANNER = 424, 330, 24, 62
_LEAD_CHARACTERS, _NOTE_CHARACTERS = 88, 125


def patient_picker(chosen: str) -> None:
    """A box to type in."""
    workspace = state.workspace()
    if workspace.clinic and chosen not in clinic_state().visitors:
        ids = clinic_state().clinic(workspace.clinic.fit).ids.tolist()
    else:
        # A visitor is drawn even if the cohort has no fit, or one that does not suit it.
        ids = workspace.cohort.adherence["patient_id"].unique().tolist()
    labels = [*clinic_state().visitors, *ids]
    st.session_state[_PICKER] = chosen
    st.selectbox(
        "Patient",
        labels,
        key=_PICKER,
        on_change=lambda: clinic_state().choose(st.session_state[_PICKER]),
        icon=":material/search:",
        label_visibility="collapsed",
        filter_mode="contains",
        width=190,
    )


def queue_steps(what_if: WhatIf, label: str) -> None:
    """Previous and next: along the worklist if the patient is on it, else in order of id."""
    fit, queue = what_if.patient.fit, clinic_state().queue
    labels, words = clinic_state().clinic(fit).ids.tolist(), ""
    if label in queue.ids:
        current = queue.basis == repr((fit.key, what_if.targets))
        labels, words = list(queue.ids), queue.words if current else "on the earlier worklist"
    at = labels.index(label)

    def step(name: str, icon: str, to: int) -> None:
        st.button(
            name,
            icon=f":material/{icon}:",
            icon_position="left" if to < at else "right",
            type="tertiary",
            disabled=not 0 <= to < len(labels),
            on_click=lambda: clinic_state().choose(labels[to]),
        )

    place = f"**{at + 1:,} of {len(labels):,}** {markdown_text(words)}".strip()
    step("Previous", "chevron_left", at - 1)
    with st.container(key="place", width="content"):
        st.markdown(f"&ensp;{place}&ensp;", width="content")
    step("Next", "chevron_right", at + 1)


def describe(patient: Patient, label: str) -> None:
    words = answers.description(patient, clinic_state().alone(label).patients)
    if label in clinic_state().visitors and not words:
        return
    # The box shows whatever is typed in it, whether or not that names a patient.
    st.markdown(small(f"{label}: {words}" if words else label), width="stretch", wrap=False)


def view_control(what_if: WhatIf) -> View:
    with st.popover("Show", icon=":material/visibility:", key="show"):
        single = st.toggle("Range of a single reading", key="single", persist_state="session")
        back = st.toggle("The past with no dose missed", key="back", persist_state="session")
        names = [plan_name(future.plan) for future in what_if.futures]
        focus = len(names) - 1
        if focus:
            focus = st.radio(
                "Future range and doses of",
                range(len(names)),
                focus,
                format_func=lambda at: markdown_text(names[at]),
                key=f"focus_of_{len(names)}",
            )
        period = None
        if what_if.patient.days > 120:
            period = _PERIODS[st.radio("Period", _PERIODS, key="period", persist_state="session")]
    return View(focus, single, back, period)


def handout_button(what_if: WhatIf, label: str) -> None:
    alone = clinic_state().alone(label)
    offer_download(
        "Handout",
        partial(handout, what_if, alone),
        "handout.html",
        simulated=alone.simulated,
        icon=":material/print:",
        mime="text/html",
    )


def lead(what_if: WhatIf) -> None:
    patient, sentence = what_if.patient, answers.lead(what_if)
    if surprise(patient):
        st.warning(f"**{markdown_text(sentence)}**", icon=":material/warning:")
    else:
        show_lead(sentence)


def alerts(patient: Patient) -> None:
    if found := list(measured.alerts(patient.record, Readout.of(patient.fit))):
        text = markdown_text(" ".join(found))
        with st.container(key="alert"):
            st.markdown(f":red-background[:red[:material/error: **{text}**]]")


def show_tiles(tiles: Sequence[Tile]) -> None:
    widest = max(len(tile.value) for tile in tiles)
    with st.grid(max(3, len(tiles)), min_column_width=max(160, 16 * widest), key="figures"):
        for tile in tiles:
            with st.container(gap=None, key=f"figure_{tile.key}"):
                st.metric(markdown_text(tile.label), markdown_text(tile.value))
                st.markdown("  \n".join(small(line) for line in tile.lines if line))


def chart(what_if: WhatIf, view: View, label: str) -> None:
    patient = what_if.patient
    figure = patient_sketch(
        patient, what_if.futures, what_if.targets, view, _height(what_if, label)
    )
    alt = f"The mean day by day, with readings, doses and plans. {answers.lead(what_if)}"
    show_chart(figure, alt, key="patient_chart", patched=True)


def _height(what_if: WhatIf, label: str) -> int:
    patient, fit = what_if.patient, what_if.patient.fit
    lines: float = len(answers.lead(what_if)) // _LEAD_CHARACTERS
    lines += math.ceil(len("  ".join(_notes(patient, label))) / _NOTE_CHARACTERS)
    lines += bool(clinic_state().readings_added(label))
    lines += 1.4 * any(measured.alerts(patient.record, Readout.of(fit)))
    banners = int(bool(surprise(patient)))
    if visitor := clinic_state().visitor_on_show():
        lines += 1.5 * visitor.has_unplaced_readings
    else:
        lines += not state.workspace().fitted_here(fit)
        banners += len(list(fit_cautions(fit, state.workspace().cohort)))
    return max(_LEAST_CHART_HEIGHT, _CHART_HEIGHT - int(_LINE * lines) - _BANNER * banners)


def notes(patient: Patient, label: str) -> None:
    """What qualifies this patient's numbers."""
    show_cautions(_notes(patient, label))


def _notes(patient: Patient, label: str) -> list[str]:
    texts = [
        *patient_cautions(patient),
        readings_left_out(patient),
    ]
    texts += subgroup_caution(patient.fit, clinic_state().alone(label))
    if not surprise(patient):
        texts.append(answers.flagged_readings(patient))
    if visitor := clinic_state().visitor_on_show():
        texts = [*fit_cautions(patient.fit, visitor.cohort), *texts, *file_cautions(visitor.cohort)]
        texts += record_cautions(patient)
        if rests_on_trials(patient.fit):
            texts += medication_cautions(visitor.cohort, visitor.medications, "Estimate from")
    return list(filter(None, texts))


def record_details(record: PatientRecord) -> None:
    st.markdown("  \n".join(["**The record**", *map(markdown_text, measured.record_words(record))]))


def details(patient: Patient) -> None:
    with st.grid(3, min_column_width=250, gap="medium", key="details"):
        record_details(patient.record)
        if surprise(patient):
            return
        for heading, text in state.workspace().remember(
            "details", patient, lambda: list(answers.details(patient))
        ):
            st.markdown(f"**{heading}**  \n{markdown_text(text)}")
