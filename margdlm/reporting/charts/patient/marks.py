"""The record itself on a patient's chart: readings, doses and changes of prescription."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from margdlm.analysis.patient.medications import Change, Medication
from margdlm.analysis.patient.record import PatientRecord
from margdlm.analysis.patient.targets import CLINIC, HOME
from margdlm.escaping import plotly_text
from margdlm.reporting.charts import style
from margdlm.reporting.charts.patient.layout import ROW_PITCH, diary_frame, x_values
from margdlm.reporting.charts.traces import Sketch, Trace, dose_traces, scatter
from margdlm.reporting.patient.measured import amount_words

# In pixels.
_PLOT_WIDTH, _CHARACTER = 620, 6
_MOST_DAYS_IN_ONE_LANE = 150
_MANY_READINGS = 60


def reading_traces(record: PatientRecord, k: int) -> Iterator[Trace]:
    """One outcome's readings, in a shape for each setting."""
    unknown = "square" if (record.setting == CLINIC).any() else "diamond"
    for setting, symbol in ((HOME, "circle"), ("", unknown), (CLINIC, "diamond")):
        chosen = (record.setting == setting) & ~np.isnan(record.values[:, k])
        if not (count := int(chosen.sum())):
            continue
        marker: Trace = {
            "symbol": symbol,
            "size": 9 if symbol == "diamond" else 7,
            "color": style.NEUTRAL,
        }
        if count > _MANY_READINGS:
            marker |= {"size": 4 if count < 10 * _MANY_READINGS else 3, "opacity": 0.6}
        yield scatter(
            x_values(record, record.reading_day[chosen]),
            record.values[chosen, k],
            mode="markers",
            marker=marker,
            name=setting.capitalize() or "Reading",
            legendrank=4,
        )


def medication_traces(
    record: PatientRecord,
    medication: Medication,
    doses: NDArray[np.int8],
    row: int,
    shown: tuple[int, int],
    axis: str,
) -> Iterator[Trace]:
    """A row of `doses`, past and planned, under its starts, stops and changes of amount."""
    days, y = shown[1] - shown[0] + 1, -ROW_PITCH * row
    size = float(np.clip(0.85 * _PLOT_WIDTH / days, 3.5, 10))
    changes = medication.changes
    # Nothing is drawn before a medication first falls due.
    late = changes and changes[0].kind == "start"
    drawn = np.arange(changes[0].day if late else 0, len(doses))
    lanes = days > _MOST_DAYS_IN_ONE_LANE
    x = x_values(record, drawn)
    yield from dose_traces(x, doses[drawn], y, size, lanes, yaxis=axis)
    if changes:
        yield scatter(
            x_values(record, [change.day - 0.5 for change in changes]),
            np.full(len(changes), y + 0.7),
            mode="markers+text",
            marker={"symbol": "triangle-down", "size": 7, "color": style.NEUTRAL},
            text=_labels(medication, _PLOT_WIDTH / days),
            textposition="middle right",
            textfont={"size": 11},
            yaxis=axis,
        )


def _labels(medication: Medication, day_width: float) -> list[str]:
    """For each change. Of two that would overlap, the later is named."""
    labels, room_until = [], np.inf
    for change in reversed(medication.changes):
        words = change_label(medication, change)
        fits = change.day + (_CHARACTER * len(words) + 12) / day_width <= room_until
        labels.append(plotly_text(words) if fits else "")
        room_until = change.day if fits else room_until
    return labels[::-1]


def change_label(medication: Medication, change: Change) -> str:
    word = change.kind if change.kind in ("start", "stop") else ""
    return f"{word} {amount_words(medication, change)}".strip()


def diary_sketch(record: PatientRecord) -> Sketch:
    """The doses alone, for a record with no readings."""
    shown, rows = (0, record.days - 1), record.medications
    traces = [
        trace
        for row, each in enumerate(rows)
        for trace in medication_traces(record, each, each.doses, row, shown, "y")
    ]
    names = [each.column for each in rows]
    return {"data": with_legend(traces), "layout": diary_frame(record, names)}


def with_legend(traces: list[Trace]) -> list[Trace]:
    """Each name is listed once."""
    named = set()
    for trace in traces:
        if name := trace.get("name"):
            trace.update(legendgroup=name, showlegend=name not in named)
            named.add(name)
    return traces
