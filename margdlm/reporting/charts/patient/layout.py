"""The frame of a patient's chart: its axes, its legends, and the labels at the ends of lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from margdlm.analysis.patient.record import PatientRecord
from margdlm.escaping import plotly_text
from margdlm.reporting.charts import style
from margdlm.reporting.patient.readout import Readout, medication_name

_DAY_IN_MS = 86_400_000
# A medication's row is this high on its axis, with room above the doses for their labels.
ROW_PITCH = 1.6
# In pixels.
_ABOVE, _BELOW, _DOSE_ROW, _BETWEEN_PANELS, _LABEL, _CHARACTER = 18, 54, 34, 16, 14, 6
_USUAL_LABEL, _LONGEST_NAME = len("14-day holiday"), 22
FEWEST_DAYS = 7
_LEGEND = {
    "orientation": "h",
    "x": 0,
    "bgcolor": "rgba(0,0,0,0)",
    "font": {"size": 12},
    "tracegroupgap": 0,
    "itemclick": False,
    "itemdoubleclick": False,
}
_PLAIN_AXIS = {"fixedrange": True, "automargin": False, "zeroline": False}


class Label(NamedTuple):
    """Words to the right of a panel, beside the line that ends at `value`."""

    value: float
    text: str
    colour: str


@dataclass(frozen=True)
class OutcomePanel:
    low: float
    high: float
    labels: Sequence[Label]


def x_values(record: PatientRecord, days: Any) -> Any:
    """Dates travel as milliseconds, which are far smaller to send than text."""
    scale = _DAY_IN_MS if record.dated else 1
    return (record.first_day + np.asarray(days, float)) * scale


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def full_height(height: int, panels: int, rows: int) -> int:
    return height + 70 * max(0, panels - 3) + _DOSE_ROW * max(0, rows - 2)


def frame(
    record: PatientRecord,
    readout: Readout,
    panels: Sequence[OutcomePanel],
    medications: Sequence[str],
    days: tuple[int, int],
    height: int,
) -> dict[str, Any]:
    """Plotly's layout, for these first and last days."""
    rows, inside = len(medications), height - _ABOVE - _BELOW
    edges = np.linspace(1, _DOSE_ROW * rows / inside, len(panels) + 1)
    names = [shortened(medication_name(name)) for name in medications]
    labels = [label.text for panel in panels for label in panel.labels]
    left, right = (_CHARACTER * max(map(len, texts), default=0) for texts in (names, labels))
    # As wide for any of the usual plans, so that changing one does not move the past.
    right = max(right, _CHARACTER * _USUAL_LABEL * (days[1] >= record.days))
    layout: dict[str, Any] = {
        "height": height,
        # Margins that already fit: Plotly draws everything again each time it has to widen one.
        "margin": {"l": max(62, left + 20), "r": right + 20, "t": _ABOVE, "b": _BELOW},
        "hoverlabel": {"namelength": -1},
        "hovermode": "x unified",
        "hoversubplots": "axis",
        "hoverdistance": -1,
        "xaxis": _time_axis(record, *days) | {"anchor": f"y{len(panels) + bool(rows)}"},
        "legend": _LEGEND | {"y": -22 / inside, "yanchor": "top"},
        **_future(record, days[1]),
    }
    titles = [readout.title(k) for k in range(len(panels))]
    if (edges[0] - edges[1]) * inside - _BETWEEN_PANELS < 7 * max(map(len, titles)):
        titles = [title.removesuffix(", mmHg") for title in titles]
    for k, (panel, title) in enumerate(zip(panels, titles, strict=True)):
        gap = _BETWEEN_PANELS if k + 1 < len(panels) else 6
        domain = [edges[k + 1] + gap / inside, edges[k]]
        room = 0.07 * (panel.high - panel.low) or 1
        limits = [panel.low - room, panel.high + room]
        layout[f"yaxis{k + 1}"] = {
            "domain": domain,
            "range": limits,
            "title": {"text": plotly_text(title), "font": {"size": 13}, "standoff": 12},
            **_PLAIN_AXIS,
            "nticks": 6,
        }
        apart = _LABEL * np.ptp(limits) / (np.ptp(domain) * inside)
        layout["annotations"] += _end_labels(panel.labels, f"y{k + 1}", apart, limits)
    if rows:
        layout[f"yaxis{len(panels) + 1}"] = _dose_axis(names) | {"domain": [0, edges[-1]]}
    return layout


def diary_frame(record: PatientRecord, medications: Sequence[str]) -> dict[str, Any]:
    names = [shortened(medication_name(name)) for name in medications]
    inside = (_DOSE_ROW + 12) * len(names)
    return {
        "height": inside + _BELOW + 10,
        "margin": {"l": _CHARACTER * max(map(len, names)) + 20, "r": 20, "t": 10, "b": _BELOW},
        "xaxis": _time_axis(record, 0, record.days - 1),
        "yaxis": _dose_axis(names),
        "legend": _LEGEND | {"y": -22 / inside, "yanchor": "top"},
    }


def _dose_axis(names: Sequence[str]) -> dict[str, Any]:
    return {
        "range": [1.1 - ROW_PITCH * len(names), 1.1],
        "tickvals": [-ROW_PITCH * row for row in range(len(names))],
        "ticktext": [plotly_text(name) for name in names],
        "showgrid": False,
        **_PLAIN_AXIS,
    }


def _time_axis(record: PatientRecord, first: int, end: int) -> dict[str, Any]:
    # Over a few days, ticks would fall on hours and repeat their dates.
    margin = max(0.7, (end - first) / 120, (FEWEST_DAYS - (end - first)) / 2)
    axis: dict[str, Any] = {"range": x_values(record, [first - margin, end + margin]).tolist()}
    axis |= _PLAIN_AXIS | {"fixedrange": False}
    axis |= {"spikethickness": -1, "spikedash": "solid", "spikecolor": style.NEUTRAL}
    if not record.dated:
        return axis | {"tickprefix": "day ", "tickformat": "d", "hoverformat": "d"}
    return axis | {
        "type": "date",
        "hoverformat": "%a %-d %b %Y",
        "tickformatstops": [
            {"dtickrange": [None, 20 * _DAY_IN_MS], "value": "%-d %b"},
            {"dtickrange": [20 * _DAY_IN_MS, None], "value": "%b %Y"},
        ],
    }


def _future(record: PatientRecord, end: int) -> dict[str, Any]:
    """A rule at the last day, with its date, and a tint over the days after it."""
    if end < record.days:
        return {"annotations": []}
    today, beyond = x_values(record, [record.days - 1, end + 30]).tolist()
    down = {"yref": "paper", "y0": 0, "y1": 1, "x0": today, "layer": "below"}
    tint = {"fillcolor": style.translucent(style.NEUTRAL, 0.07), "line": {"width": 0}}
    date = {"text": record.day_name(record.days - 1, year=True), "font": {"size": 11}}
    place = {"x": today, "y": 1, "yref": "paper", "yanchor": "bottom", "yshift": -1}
    return {
        "shapes": [
            {"type": "rect", "x1": beyond, **down, **tint},
            {"type": "line", "x1": today, **down, "line": {"color": style.NEUTRAL, "width": 1}},
        ],
        "annotations": [{**date, **place, "showarrow": False}],
    }


def _end_labels(
    labels: Sequence[Label], axis: str, apart: float, limits: Sequence[float]
) -> list[dict[str, Any]]:
    if not (labels := sorted(labels)):
        return []
    values, steps = np.array([label.value for label in labels]), apart * np.arange(len(labels))
    # The mean of pushing labels up until none overlap, and of pushing them down.
    up = np.maximum.accumulate(values - steps)
    down = np.minimum.accumulate((values - steps)[::-1])[::-1]
    heights = np.clip((up + down) / 2, limits[0], limits[1] - steps[-1]) + steps
    place = {"x": 1, "xref": "paper", "xanchor": "left", "yref": axis, "showarrow": False}
    return [
        {
            "text": f'<span style="color:{label.colour}">◀</span> {plotly_text(label.text)}',
            "y": height,
            "font": {"size": 12},
            **place,
        }
        for label, height in zip(labels, heights.tolist(), strict=True)
    ]
