"""One patient: where BP stands, what missed doses have cost, and what taking them would change."""

import streamlit as st

from margdlm.reporting.patient.answers import tiles
from margdlm.ui.clinic import new_reading
from margdlm.ui.clinic import patient_parts as parts
from margdlm.ui.clinic.clinic_state import clinic_state
from margdlm.ui.clinic.new_patient import patient_button
from margdlm.ui.clinic.what_if_panel import what_if_panel
from margdlm.ui.components.fit_panel import require_clinic_fit

fit = require_clinic_fit()

toolbar = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
with toolbar:
    label = parts.patient_picker(fit)
patient = clinic_state().patient(fit, label)

# The answer and the picture come first on the page, but depend on the plans beside them.
layout = st.grid(3, min_column_width=365)
story = layout.cell(column_span=2).container(gap="xsmall")
with layout.container(border=True, gap="xsmall", key="what_if"):
    what_if = what_if_panel(patient)

with toolbar:
    parts.queue_steps(what_if, label)
    parts.describe(patient, label)
    view = parts.view_control(what_if)
    new_reading.reading_button(patient, label)
    patient_button(fit)
    parts.handout_button(what_if, label)
with story:
    parts.alerts(patient)
    parts.show_tiles(list(tiles(what_if)))
    with st.container(gap=None, key="answer"):
        parts.lead(what_if, label)
        parts.notes(patient, label)
        new_reading.added_note(patient, label)
    parts.chart(what_if, view, label)
parts.details(patient)
parts.files_report(label)
