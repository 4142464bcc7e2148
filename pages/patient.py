"""One patient: where BP stands, whether missed doses explain it, and what taking them would do."""

import streamlit as st

from margdlm.analysis.patient.one_person import has_bp
from margdlm.reporting.patient.answers import tiles
from margdlm.ui.clinic import new_reading, visitor_parts, what_if_panel
from margdlm.ui.clinic import patient_parts as parts
from margdlm.ui.clinic.clinic_state import clinic_state
from margdlm.ui.clinic.one_patient import begin_entry, one_patient_entry
from margdlm.ui.components.fit_panel import require_clinic_fit

clinic = clinic_state()
if clinic.entry:
    one_patient_entry(clinic.entry)
    st.stop()

if visitor := clinic.visitor_on_show():
    label, fit = visitor.label, None
else:
    fit = require_clinic_fit()
    label = clinic.chosen(fit)

with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
    parts.patient_picker(label)
    about = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
    views = st.container(width="content")
    actions = st.container(horizontal=True, gap="xsmall", width="content")
    st.button("New patient", icon=":material/person_add:", on_click=begin_entry)
if visitor:
    with about:
        fit = visitor_parts.fit_control(visitor)
        visitor_parts.more_button(visitor)
    if fit is None and not has_bp(visitor.cohort):
        visitor_parts.diary_alone(visitor)
        visitor_parts.files_report(visitor)
        st.stop()
patient = clinic.patient(fit, label)

# The answer comes first on the page, but depends on the horizon and the target beside it.
layout = st.grid(3, min_column_width=365)
story = layout.cell(column_span=2).container(gap="xsmall")
with (panel := layout.container(border=True, gap="xsmall", key="what_if")):
    outlook = what_if_panel.heading(patient)

with about:
    if not visitor:
        parts.queue_steps(outlook, label)
    parts.describe(patient, label)
with actions:
    new_reading.reading_button(patient, label)
    parts.handout_button(outlook, label)
with story:
    parts.alerts(patient)
    parts.show_tiles(list(tiles(outlook)))
    with st.container(gap=None, key="answer"):
        parts.lead(outlook)
        parts.notes(patient, label)
        new_reading.added_note(patient, label)
        if visitor:
            visitor_parts.setting_control(visitor)


@st.fragment
def all_that_a_plan_changes() -> None:
    with st.container(gap="xsmall"):
        what_if = what_if_panel.plans(outlook)
    with views:
        view = parts.view_control(what_if)
    with story:
        parts.chart(what_if, view, label)


with panel:
    all_that_a_plan_changes()
parts.details(patient)
if visitor:
    visitor_parts.files_report(visitor)
