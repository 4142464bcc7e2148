"""Simulated patients, day by day, over their doses."""

import numpy as np
import plotly.graph_objects as go

from margdlm.analysis.lessons import patterns
from margdlm.analysis.lessons.one_patient import BASELINE, DAYS, READING_DAYS, SimulatedMonth
from margdlm.analysis.lessons.two_speeds import READ_ON, ExamplePatient
from margdlm.analysis.patient.mixture import Envelope
from margdlm.reporting.charts import style
from margdlm.reporting.charts.lessons.common import (
    HEIGHT,
    SYSTOLIC,
    daily_line,
    for_projector,
    named,
    steady_range,
)
from margdlm.reporting.charts.traces import Trace, band, dose_traces, scatter

_TRUTH = "True mean BP"


def month_chart(month: SimulatedMonth) -> go.Figure:
    baseline = np.full(DAYS, BASELINE)
    traces = [
        daily_line(month.mean, _TRUTH, style.TARGET),
        _readings(month, len(READING_DAYS)),
        daily_line(baseline, "Level at half adherence", style.NEUTRAL, "dot"),
    ]
    levels = steady_range(120, 138, month.mean, month.readings)
    return _over_doses(traces, {"Doses": month.doses}, levels, height=HEIGHT - 60)


def envelope_chart(
    month: SimulatedMonth, envelope: Envelope, count: int, *, reveal: bool
) -> go.Figure:
    days, low, high = np.arange(1, DAYS + 1), envelope.q05[:, 0], envelope.q95[:, 0]
    traces = [
        band(days, low, high, style.ESTIMATE, 0.2, name="90% envelope", showlegend=True),
        daily_line(envelope.mean[:, 0], "Best estimate", style.ESTIMATE),
        _readings(month, count),
    ]
    if reveal:
        traces.append(daily_line(month.mean, _TRUTH, style.TARGET, "dash"))
    # Only what is on show may move the axis, or it would give the truth away.
    levels = steady_range(114, 142, *(np.asarray(trace["y"], float) for trace in traces))
    return _over_doses(traces, {"Doses": month.doses}, levels)


def patterns_chart(
    first: patterns.DoseCourse, second: patterns.DoseCourse, static: float, day: int
) -> go.Figure:
    visits = scatter(
        [day, day],
        [first.mean[day - 1], second.mean[day - 1]],
        mode="lines+markers",
        line={"color": style.NEUTRAL},
        marker={"size": 11, "symbol": ["circle", "diamond"]},
        **named("Clinic visit"),
    )
    traces = [
        daily_line(first.mean, "A", style.ESTIMATE),
        daily_line(second.mean, "B", style.PLAN, "dash"),
        daily_line(np.full(patterns.DAYS, static), "Static model, for both", style.NEUTRAL, "dot"),
        visits,
    ]
    return _over_doses(traces, {"A": first.doses, "B": second.doses}, [125, 135])


def drift_chart(patient: ExamplePatient) -> go.Figure:
    marker = {"color": style.NEUTRAL, "size": 6, "symbol": "diamond"}
    traces = [
        scatter(READ_ON + 1, patient.readings, mode="markers", marker=marker, **named("Readings")),
        daily_line(patient.mean, "True mean", style.TARGET),
        daily_line(patient.drift, "With every dose", style.TAKEN, "dot"),
    ]
    middle = round(patient.drift.mean(), -1)
    levels = steady_range(middle - 20, middle + 25, patient.readings)
    figure = _over_doses(traces, {"Doses": patient.doses}, levels, height=HEIGHT - 170)
    figure.update_traces(showlegend=False, marker_size=5, selector={"yaxis": "y2"})
    return figure.update_layout(yaxis_title=SYSTOLIC.replace(" BP", "<br>BP"))


def _readings(month: SimulatedMonth, count: int) -> Trace:
    return scatter(
        READING_DAYS[:count],
        month.readings[:count],
        mode="markers",
        marker={"color": style.NEUTRAL, "size": 11, "symbol": "diamond"},
        **named("Readings"),
    )


def _over_doses(
    traces: list[Trace],
    doses: dict[str, np.ndarray],
    levels: list[float],
    height: int = HEIGHT,
) -> go.Figure:
    """One time axis, with a strip of doses for each patient beneath the levels."""
    figure = go.Figure(traces)
    for row, taken in enumerate(doses.values()):
        days = np.arange(1, len(taken) + 1)
        size = 12 if len(days) <= DAYS else 8
        figure.add_traces(dose_traces(days, taken, row, size, yaxis="y2", showlegend=row == 0))
    strip = 0.04 + 0.05 * len(doses)
    figure.update_layout(
        xaxis={"title": "Day", "anchor": "y2", "range": [0.3, len(days) + 0.7]},
        yaxis={"title": SYSTOLIC, "range": levels, "domain": [strip + 0.03, 1]},
        yaxis2={
            "domain": [0, strip],
            "range": [len(doses) - 0.4, -0.6],
            "tickvals": list(range(len(doses))),
            "ticktext": list(doses),
            "showgrid": False,
        },
    )
    return for_projector(figure, height)
