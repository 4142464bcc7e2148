"""Estimates with their intervals, one to a row."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from margdlm.escaping import plotly_text
from margdlm.reporting.charts import style
from margdlm.reporting.charts.traces import Sketch, Trace, scatter
from margdlm.reporting.wording import true_minus

_SYMBOLS = ("circle", "diamond", "square", "triangle-up")
_GAP = 0.05


class _Row(NamedTuple):
    label: str
    middle: float
    low: float
    high: float
    panel: str = ""
    series: str = ""


def forest_sketch(
    rows: pd.DataFrame,
    axis_title: str | Mapping[str, str] = "",
    *,
    reference: float | None = 0.0,
    colours: Mapping[str, str] | None = None,
    height: int | None = None,
) -> Sketch:
    """Draw `rows` in their own order, top to bottom. All text is escaped here.

    Args:
        rows: `label`, `middle`, `low`, `high`, and optionally `panel` (side by side, each with its
            own axis) and `series` (several to a row, told apart by colour and shape).
        axis_title: One for all panels, or one for each.
        reference: Where the vertical line stands, if anywhere.
        colours: By series, where the default order will not do.
    """
    records = [_Row(**row) for row in rows.filter(_Row._fields).to_dict("records")]
    labels = list(dict.fromkeys(row.label for row in records))
    panels = list(dict.fromkeys(row.panel for row in records))
    series = list(dict.fromkeys(row.series for row in records))
    # Series that never share a row need no room for each other.
    abreast = len(series) if len({(r.label, r.series) for r in records}) > len(labels) else 1
    offsets = (
        (abreast > 1)
        * (np.arange(len(series)) - (len(series) - 1) / 2)
        * 0.7
        / max(len(series), 2.5)
    )
    traces = []
    for number, name in enumerate(series):
        colour = (colours or {}).get(name, style.SERIES[number % len(style.SERIES)])
        marker = {"color": colour, "size": 9, "symbol": _SYMBOLS[number % len(_SYMBOLS)]}
        own = [row for row in records if row.series == name]
        for place, panel in enumerate(dict.fromkeys(row.panel for row in own)):
            part = [row for row in own if row.panel == panel]
            heights = [labels.index(row.label) + offsets[number] for row in part]
            traces.append(
                _intervals(part, heights, colour)
                | {"marker": marker, "xaxis": f"x{_axis(panels.index(panel))}"}
                | {"name": plotly_text(name), "legendgroup": str(number)}
                | {"showlegend": bool(name) and place == 0}
            )
    # A line for the legend and the buttons that save the chart, and one for the panels' titles.
    top = 8 + 24 * any(panels) + 32 * (any(series) or any(panels))
    legend = {"orientation": "h", "x": 0, "xref": "container", "y": 1, "yref": "container"}
    layout = {
        "height": height or top + 64 + len(labels) * (14 + 14 * abreast),
        "margin": {"l": 8, "r": 8, "t": top, "b": 56},
        "legend": legend | {"yanchor": "top"},
        "yaxis": {
            "tickvals": list(range(len(labels))),
            "ticktext": [plotly_text(label) for label in labels],
            "range": [len(labels) - 0.5, -0.5],
            "showgrid": False,
            "zeroline": False,
            "fixedrange": True,
            "automargin": True,
        },
    }
    return {"data": traces, "layout": layout | _panels(panels, axis_title, reference)}


def _axis(panel: int) -> str:
    return str(panel + 1) if panel else ""


def _panels(
    panels: list[str], axis_title: str | Mapping[str, str], reference: float | None
) -> dict[str, Any]:
    """Laid out by hand: `make_subplots` would take half the time of a prior's preview."""
    layout: dict[str, Any] = {"annotations": [], "shapes": []}
    for number, panel in enumerate(panels):
        left, right = np.array([number, number + 1]) * (1 + _GAP) / len(panels) - [0, _GAP]
        title = axis_title if isinstance(axis_title, str) else axis_title.get(panel, "")
        layout[f"xaxis{_axis(number)}"] = {
            "domain": [left, min(right, 1)],
            "title": {"text": plotly_text(title)},
            "zeroline": False,
        }
        if panel:
            heading = {"text": plotly_text(panel), "font": {"size": 14}, "showarrow": False}
            place = {"x": (left + right) / 2, "xref": "paper", "y": 1, "yref": "paper"}
            layout["annotations"].append(
                heading | place | {"xanchor": "center", "yanchor": "bottom"}
            )
        if reference is not None:
            across = {"x0": reference, "x1": reference, "xref": f"x{_axis(number)}"}
            look = {"type": "line", "line": {"color": style.NEUTRAL, "width": 1}}
            layout["shapes"].append(look | across | {"y0": 0, "y1": 1, "yref": "y domain"})
    return layout


def _intervals(rows: list[_Row], heights: list[float], colour: str) -> Trace:
    return scatter(
        [row.middle for row in rows],
        heights,
        mode="markers",
        error_x={
            "array": [row.high - row.middle for row in rows],
            "arrayminus": [row.middle - row.low for row in rows],
            "color": colour,
            "thickness": 2,
            "width": 0,
        },
        hovertext=[
            f"{plotly_text(row.label)}: "
            + true_minus(f"{row.middle:.3g} ({row.low:.3g} to {row.high:.3g})")
            for row in rows
        ],
        hoverinfo="text+name",
    )
