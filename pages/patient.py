"""One patient: where BP stands, whether missed doses explain it, and what taking them would do."""

import streamlit as st

from margdlm.analysis.patient.one_person import has_bp
from margdlm.reporting.patient.answers import tiles
from margdlm.ui.clinic import new_reading, visitor_parts
from margdlm.ui.clinic import patient_parts as parts
from margdlm.ui.clinic.clinic_state import clinic_state
from margdlm.ui.clinic.one_patient import begin_entry, one_patient_entry
from margdlm.ui.clinic.what_if_panel import what_if_panel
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

# The answer and the picture come first on the page, but depend on the plans beside them.
layout = st.grid(3, min_column_width=365)
story = layout.cell(column_span=2).container(gap="xsmall")
with layout.container(border=True, gap="xsmall", key="what_if"):
    what_if = what_if_panel(patient)

with about:
    if not visitor:
        parts.queue_steps(what_if, label)
    parts.describe(patient, label)
with actions:
    view = parts.view_control(what_if)
    new_reading.reading_button(patient, label)
    parts.handout_button(what_if, label)
with story:
    parts.alerts(patient)
    parts.show_tiles(list(tiles(what_if)))
    with st.container(gap=None, key="answer"):
        parts.lead(what_if)
        parts.notes(patient, label)
        new_reading.added_note(patient, label)
        if visitor:
            visitor_parts.setting_control(visitor)
    parts.chart(what_if, view, label)
parts.details(patient)
if visitor:
    visitor_parts.files_report(visitor)
