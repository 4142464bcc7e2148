"""The open cohort at a glance, and its report."""

from collections import Counter
from functools import partial

import plotly.graph_objects as go
import streamlit as st

from margdlm.analysis.cohort_glance import (
    Overview,
    describe,
    dose_map,
    overview,
    steps_table,
    variation,
)
from margdlm.charts import style
from margdlm.charts.cohort_glance import dose_map_figure, readings_figure, shares_figure
from margdlm.cohort.listing import findings_table, in_words, row_ranges, some_names
from margdlm.cohort.report import Finding, Kind
from margdlm.cohort.writing import cohort_zip
from margdlm.escaping import markdown_text
from margdlm.export.spreadsheets import csv_bytes
from margdlm.ui import state
from margdlm.ui.navigation import link_to

_GLANCE_KEY = "margdlm.overview"
_COLOURS: dict[Kind, str] = {
    "left out": "red",
    "flagged": "orange",
    "assumed": "blue",
    "read": "gray",
}
_FINDINGS_SHOWN = 30
_ROWS_SHOWN = 6


def current_overview() -> Overview:
    workspace = state.workspace()
    kept = st.session_state.get(_GLANCE_KEY)
    if not kept or kept[1].cohort is not workspace.cohort or kept[0] != workspace.specification:
        kept = workspace.specification, overview(workspace.cohort, workspace.specification)
        st.session_state[_GLANCE_KEY] = kept
    return kept[1]


def headline(glance: Overview) -> None:
    label = "Simulated: " if glance.cohort.simulated else ""
    counts = Counter(finding.kind for finding in glance.findings)
    badges = [
        f":{colour}-badge[{counts[kind]:,} {kind}]"
        for kind, colour in _COLOURS.items()
        if counts[kind] and kind != "read"
    ]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"#### {label}{describe(glance.cohort)}", width="content")
        if badges:
            st.markdown(f":gray[Report:] {' '.join(badges)}", width="content")


def next_steps() -> None:
    workspace = state.workspace()
    if workspace.current is not None:
        with st.container(horizontal=True):
            if workspace.clinic is not None:
                link_to("patient", "See a patient")
            link_to("results", "See the results")


def at_a_glance(glance: Overview) -> None:
    if glance.timeline and glance.dose and not glance.obstacle:
        st.markdown(variation(glance.timeline, glance.dose).sentence)
    counts, doses, spread = st.columns([4, 6, 3], gap="medium")
    with counts:
        steps = steps_table(glance.steps).rename(columns={"Step": "From read to analysed"})
        st.table(steps, border="horizontal", hide_index=True)
        _columns_in_use(glance)
        _download(glance)
    if (timeline := glance.timeline) is None:
        return
    if glance.dose:
        with doses:
            figure = dose_map_figure(dose_map(timeline, glance.dose))
            _chart(figure, "Each patient's days, coloured as taken, missed or unknown")
        with spread:
            figure = shares_figure(variation(timeline, glance.dose).shares)
            _chart(figure, "Patients by their share of days taken")
    if glance.obstacle:
        return
    with spread if glance.dose else doses:
        _chart(readings_figure(timeline.reading_counts), "Patients by their number of readings")


def report(glance: Overview) -> None:
    for kind, colour in _COLOURS.items():
        badge = f":{colour}-badge[{kind.capitalize()}]"
        findings = [finding for finding in glance.findings if finding.kind == kind]
        lines = [f"{badge} {_finding(finding)}" for finding in findings[:_FINDINGS_SHOWN]]
        if more := len(findings) - len(lines):
            lines.append(f"{badge} And {more:,} more, which the download lists.")
        if lines:
            st.markdown("  \n".join(lines))
    st.download_button(
        "Download every finding, row and id",
        lambda: csv_bytes(findings_table(glance.findings)),
        _file_name(glance, "findings.csv"),
        "text/csv",
        on_click="ignore",
        icon=":material/download:",
    )


def _finding(finding: Finding) -> str:
    places = (
        finding.file,
        finding.rows
        and f"row{'s' * (len(finding.rows) > 1)} {row_ranges(finding.rows, _ROWS_SHOWN)}",
        finding.patients
        and f"patient{'s' * (len(finding.patients) > 1)} {some_names(finding.patients, 5)}",
    )
    where = markdown_text(" · ".join(str(place) for place in places if place))
    return markdown_text(in_words(finding)) + (f" :gray[{where}]" if where else "")


def _columns_in_use(glance: Overview) -> None:
    chosen = state.workspace().specification.completed(glance.cohort)
    roles = {"Outcomes": chosen.outcomes, "Inputs": chosen.inputs, "Covariates": chosen.covariates}
    said = (
        f"**{role}:** {markdown_text(some_names(n or ['none'], 8))}." for role, n in roles.items()
    )
    st.caption(" ".join(said) + " Choose others on the Priors page.")


def _download(glance: Overview) -> None:
    st.download_button(
        "Download the cleaned cohort",
        partial(cohort_zip, glance.cohort),
        _file_name(glance, "cohort.zip"),
        "application/zip",
        on_click="ignore",
        icon=":material/download:",
        help="The plain form: three CSV files that read back as this same cohort.",
    )


def _file_name(glance: Overview, name: str) -> str:
    return f"simulated-{name}" if glance.cohort.simulated else name


def _chart(figure: go.Figure, alt: str) -> None:
    st.plotly_chart(figure, config=style.CONFIG, alt=alt)
