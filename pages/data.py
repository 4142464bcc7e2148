"""Load a cohort, check what was read, and fit it."""

import streamlit as st

from margdlm.ui.components.fit_panel import fit_panel
from margdlm.ui.components.saved_fits import offer_cached_fits
from margdlm.ui.data import controls, glance, questions
from margdlm.ui.data.files import files_and_columns
from margdlm.ui.data.intake import intake, read_if_changed
from margdlm.ui.project import opening as project

ways_in, answer = st.columns([5, 7], gap="medium")
with ways_in:
    controls.uploader(divert=project.open_if_project)
    with controls.other_ways_in():
        project.project_uploader()
with answer:
    project.show_problem()
    read_if_changed()

if problem := intake().problem:
    with answer:
        questions.show_problem(problem)
    if (attempt := intake().attempt) and attempt.tables:
        st.markdown("### Files and columns")
        files_and_columns()
    st.stop()

cohort = glance.current_overview()
with answer:
    glance.headline(cohort)
    fit_panel()
    offer_cached_fits()
with ways_in:
    glance.next_steps()

uploaded = intake().attempt is not None
files, overview, report = st.tabs(
    ["What was understood", "At a glance", "Report"],
    default=None if uploaded else "At a glance",
    key=f"data_tab.{uploaded}",
    on_change="rerun",
)
if overview.open:
    with overview:
        glance.at_a_glance(cohort)
if report.open:
    with report:
        glance.report(cohort)
if files.open:
    with files:
        files_and_columns()
