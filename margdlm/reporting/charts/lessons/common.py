"""What the lessons' pictures share."""

import numpy as np
import plotly.graph_objects as go

from margdlm.model.distributions import Floats
from margdlm.reporting.charts import style
from margdlm.reporting.charts.traces import Trace, line

HEIGHT = 470
SYSTOLIC = "Simulated systolic BP (mmHg)"


def daily_line(values: Floats, name: str, colour: str, dash: str = "solid") -> Trace:
    """From day 1."""
    days, width = np.arange(1, len(values) + 1), 2 if dash == "dot" else 3
    return line(days, values, colour, width, dash, **named(name))


def named(name: str) -> Trace:
    """What puts a trace in the legend and under the pointer."""
    hover = "Day %{x}: %{y:.1f}"
    return {"name": name, "showlegend": True, "hoverinfo": "all", "hovertemplate": hover}


def steady_range(low: float, high: float, *values: Floats) -> list[float]:
    """An axis that stays put while a slider moves, and grows only for what would fall off it."""
    shown = np.concatenate(values)
    return [min(low, float(shown.min()) - 1), max(high, float(shown.max()) + 1)]


def for_projector(figure: go.Figure, height: int = HEIGHT) -> go.Figure:
    """Larger type, and no zoom for a stray drag to set off."""
    axis = {"fixedrange": True, "tickfont_size": 14, "title_font_size": 15}
    figure.update_xaxes(**axis).update_yaxes(**axis)
    return style.finish(figure, height).update_layout(
        legend_font_size=14, legend_traceorder="normal"
    )
