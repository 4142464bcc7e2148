"""Every patient: who is above target, and for whom missed doses matter most."""

import streamlit as st

from margdlm.reporting.patient.readout import Readout
from margdlm.ui.clinic import worklist_parts as parts
from margdlm.ui.clinic.clinic_state import PatientQueue, clinic_state
from margdlm.ui.clinic.target import target_control
from margdlm.ui.components.fit_panel import require_clinic_fit

parts.follow_click()
fit = require_clinic_fit()
clinic, readout = clinic_state().clinic(fit), Readout.of(fit)

answer = st.container(gap=None, key="answer")
groups = st.container()
tools = st.container(horizontal=True, gap="xsmall")
with tools:
    targets = target_control(readout, clinic.scale, clinic.settings)
    target = targets.on(clinic.scale)
with answer:
    patients = parts.patients(clinic, targets)
    parts.lead(patients, clinic, targets)
with groups:
    group = parts.group_filter(patients)
with tools:
    rows, words = parts.filters(patients, group)
    rows = parts.sorting(rows, readout, target)
    parts.actions(rows, clinic, targets)
clinic_state().queue = PatientQueue(tuple(rows["patient_id"]), words, repr((fit.key, targets)))

if rows.empty:
    st.markdown("No patient matches all of these. Clear a filter.")
    st.stop()
layout = st.grid(3, min_column_width=365)
with layout.cell(column_span=2):
    parts.table(rows, readout, target)
with layout:
    parts.scatter(rows, readout, targets)
parts.key(readout, clinic)
