"""The open cohort at a glance, and its report."""

from collections import Counter
from functools import partial

import streamlit as st

from margdlm.analysis.cohort_glance import (
    Overview,
    dose_map,
    overview,
    variation,
)
from margdlm.data.listing import findings_table, in_words, row_ranges, some_names
from margdlm.data.report import Finding, Kind
from margdlm.escaping import markdown_text
from margdlm.readers.writing import cohort_zip
from margdlm.reporting.charts.cohort_glance import dose_map_figure, readings_figure, shares_figure
from margdlm.reporting.cohort_glance import describe, flow_table, variation_sentence
from margdlm.reporting.files.spreadsheets import csv_bytes
from margdlm.ui.components.chart import show_chart
from margdlm.ui.components.show import offer_download, show_lead, show_text_table
from margdlm.ui.control_names import naming_controls
from margdlm.ui.navigation import link_to
from margdlm.ui.visitor import state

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
    chosen = workspace.specification
    return workspace.remember("overview", chosen, partial(overview, workspace.cohort, chosen))


def headline(glance: Overview) -> None:
    label = "Simulated: " if glance.cohort.simulated else ""
    counts = Counter(finding.kind for finding in glance.findings)
    badges = [
        f":{colour}-badge[{counts[kind]:,} {kind}]"
        for kind, colour in _COLOURS.items()
        if counts[kind] and kind != "read"
    ]
    with st.container(gap=None):
        show_lead(label + describe(glance))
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
        st.markdown(markdown_text(variation_sentence(variation(glance.timeline, glance.dose))))
    counts, doses, spread = st.columns([4, 6, 3], gap="medium")
    with counts:
        steps = flow_table(glance)
        show_text_table(steps.shown.rename(columns={"Step": steps.title}), steps.title)
        _download(glance)
    if (timeline := glance.timeline) is None:
        return
    if glance.dose:
        with doses:
            figure = dose_map_figure(dose_map(timeline, glance.dose))
            show_chart(figure, "Each patient's days, coloured as taken, missed or unknown", "days")
        with spread:
            figure = shares_figure(variation(timeline, glance.dose).shares)
            show_chart(figure, "Patients by their share of days taken", "shares")
    if glance.obstacle:
        return
    with spread if glance.dose else doses:
        figure = readings_figure(timeline.reading_counts)
        show_chart(figure, "Patients by their number of readings", "reading_counts")


def report(glance: Overview) -> None:
    for kind, colour in _COLOURS.items():
        badge = f":{colour}-badge[{kind.capitalize()}]"
        findings = [finding for finding in glance.findings if finding.kind == kind]
        lines = [f"{badge} {_finding(finding)}" for finding in findings[:_FINDINGS_SHOWN]]
        if more := len(findings) - len(lines):
            lines.append(f"{badge} And {more:,} more, which the download lists.")
        if lines:
            st.markdown("  \n".join(lines))
    offer_download(
        "Download every finding, row and id",
        partial(_findings_csv, glance),
        "findings.csv",
        simulated=glance.cohort.simulated,
        mime="text/csv",
    )


def _findings_csv(glance: Overview) -> bytes:
    table = findings_table(glance.findings)
    return csv_bytes(table.assign(finding=table["finding"].map(naming_controls)))


def _finding(finding: Finding) -> str:
    places = (
        finding.file,
        finding.rows
        and f"row{'s' * (len(finding.rows) > 1)} {row_ranges(finding.rows, _ROWS_SHOWN)}",
        finding.patients
        and f"patient{'s' * (len(finding.patients) > 1)} {some_names(finding.patients, 5)}",
    )
    where = markdown_text(" · ".join(str(place) for place in places if place))
    return markdown_text(naming_controls(in_words(finding))) + (f" :gray[{where}]" if where else "")


def _download(glance: Overview) -> None:
    offer_download(
        "Download the cleaned cohort",
        partial(cohort_zip, glance.cohort),
        "cohort.zip",
        simulated=glance.cohort.simulated,
        mime="application/zip",
        help="The plain form: three CSV files that read back as this same cohort.",
    )
