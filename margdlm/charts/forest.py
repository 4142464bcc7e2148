"""Estimates with their intervals, one to a row."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from margdlm.analysis.wording import true_minus
from margdlm.charts import style
from margdlm.escaping import plotly_text

_SYMBOLS = ("circle", "diamond", "square", "triangle-up")


def forest_plot(
    rows: pd.DataFrame,
    axis_title: str | Mapping[str, str] = "",
    *,
    reference: float | None = 0.0,
    colours: Mapping[str, str] | None = None,
    height: int | None = None,
) -> go.Figure:
    """Draw `rows` in their own order, top to bottom. All text is escaped here.

    Args:
        rows: `label`, `middle`, `low`, `high`, and optionally `panel` (side by side, each with its
            own axis) and `series` (several to a row, told apart by colour and shape).
        axis_title: One for all panels, or one for each.
        reference: Where the vertical line stands, if anywhere.
        colours: By series, where the default order will not do.
    """
    rows = rows.assign(panel=rows.get("panel", ""), series=rows.get("series", ""))
    labels, panels, series = (list(dict.fromkeys(rows[c])) for c in ("label", "panel", "series"))
    figure = make_subplots(
        cols=max(len(panels), 1),
        shared_yaxes=True,
        horizontal_spacing=0.05,
        subplot_titles=[plotly_text(panel) for panel in panels],
    )
    offsets = (np.arange(len(series)) - (len(series) - 1) / 2) * 0.7 / max(len(series), 2.5)
    for number, name in enumerate(series):
        colour = (colours or {}).get(name, style.SERIES[number % len(style.SERIES)])
        own = rows[rows["series"] == name]
        for place, (panel, part) in enumerate(own.groupby("panel", sort=False)):
            trace = _intervals(part, part["label"].map(labels.index) + offsets[number], colour)
            trace.update(
                name=plotly_text(name),
                legendgroup=str(number),
                showlegend=bool(name) and place == 0,
                marker_symbol=_SYMBOLS[number % len(_SYMBOLS)],
            )
            figure.add_trace(trace, row=1, col=panels.index(panel) + 1)
    for column, panel in enumerate(panels, start=1):
        title = axis_title if isinstance(axis_title, str) else axis_title.get(panel, "")
        figure.update_xaxes(title_text=plotly_text(title), zeroline=False, row=1, col=column)
        if reference is not None:
            figure.add_vline(reference, line={"color": style.NEUTRAL, "width": 1}, col=column)
    figure.update_yaxes(
        tickvals=list(range(len(labels))),
        ticktext=[plotly_text(label) for label in labels],
        range=[len(labels) - 0.5, -0.5],
        showgrid=False,
        zeroline=False,
        fixedrange=True,
        automargin=True,
    )
    figure.update_annotations(font_size=14)
    top = 8 + 24 * any(panels) + 32 * any(series)
    height = height or top + 56 + len(labels) * (14 + 14 * len(series))
    figure.update_layout(
        height=height,
        margin={"l": 8, "r": 8, "t": top, "b": 48},
        legend={"orientation": "h", "x": 0, "xref": "container", "y": 1, "yref": "container"},
        legend_yanchor="top",
    )
    return figure


def _intervals(part: pd.DataFrame, y: "pd.Series[float]", colour: str) -> go.Scatter:
    middle, low, high = (part[column].to_numpy(float) for column in ("middle", "low", "high"))
    return go.Scatter(
        x=middle.tolist(),
        y=y.tolist(),
        mode="markers",
        marker={"color": colour, "size": 9},
        error_x={
            "array": (high - middle).tolist(),
            "arrayminus": (middle - low).tolist(),
            "color": colour,
            "thickness": 2,
            "width": 0,
        },
        hovertext=[
            f"{plotly_text(label)}: " + true_minus(f"{m:.3g} ({a:.3g} to {b:.3g})")
            for label, m, a, b in zip(part["label"], middle, low, high, strict=True)
        ],
        hoverinfo="text+name",
    )
