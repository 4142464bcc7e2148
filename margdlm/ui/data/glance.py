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
from margdlm.cohort.listing import findings_table, row_ranges, some_patients
from margdlm.cohort.report import Finding, Kind
from margdlm.cohort.writing import cohort_zip
from margdlm.escaping import markdown_text
from margdlm.export.spreadsheets import csv_bytes
from margdlm.ui import state

_GLANCE_KEY = "margdlm.overview"
_KINDS: dict[Kind, str] = {
    "left out": ":red-badge[Left out]",
    "flagged": ":orange-badge[Flagged]",
    "assumed": ":blue-badge[Assumed]",
    "read": ":gray-badge[Read]",
}
_FINDINGS_SHOWN = 30
_ROWS_SHOWN = 12


def current_overview() -> Overview:
    workspace = state.workspace()
    kept = st.session_state.get(_GLANCE_KEY)
    if not kept or kept[1].cohort is not workspace.cohort or kept[0] != workspace.specification:
        kept = workspace.specification, overview(workspace.cohort, workspace.specification)
        st.session_state[_GLANCE_KEY] = kept
    return kept[1]


def headline(glance: Overview) -> None:
    label = "Simulated: " if glance.cohort.simulated else ""
    st.markdown(f"#### {label}{describe(glance.cohort)}")
    if glance.timeline and glance.dose:
        st.markdown(variation(glance.timeline, glance.dose).sentence)
    counts = Counter(finding.kind for finding in glance.findings)
    if notable := [
        f"{counts[kind]:,} {kind}" for kind in _KINDS if counts[kind] and kind != "read"
    ]:
        st.caption(f"Findings in the report below: {', '.join(notable)}.")


def at_a_glance(glance: Overview) -> None:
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
    with spread if glance.dose else doses:
        _chart(readings_figure(timeline.reading_counts), "Patients by their number of readings")


def report(glance: Overview) -> None:
    for kind, badge in _KINDS.items():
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
        and f"patient{'s' * (len(finding.patients) > 1)} {some_patients(finding.patients, 5)}",
    )
    where = markdown_text(" · ".join(str(place) for place in places if place))
    return markdown_text(finding.message) + (f" :gray[{where}]" if where else "")


def _columns_in_use(glance: Overview) -> None:
    chosen = state.workspace().specification.completed(glance.cohort)
    roles = {"Outcomes": chosen.outcomes, "Inputs": chosen.inputs, "Covariates": chosen.covariates}
    said = (f"**{role}:** {markdown_text(', '.join(n or ['none']))}." for role, n in roles.items())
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
