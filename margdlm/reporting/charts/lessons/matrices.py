"""The covariance of every day, beside the little of it that the readings need."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from margdlm.model.distributions import Floats
from margdlm.reporting.charts import style
from margdlm.reporting.charts.lessons.common import HEIGHT, for_projector
from margdlm.reporting.charts.traces import Trace

_MOST_WITH_NUMBERS = 8


def matrices_chart(states: Floats, readings: Floats, days: Sequence[int]) -> go.Figure:
    titles = [
        f"Every day's state: {len(states)} × {len(states)}",
        f"Reading days, plus reading noise: {len(days)} × {len(days)}",
    ]
    figure = make_subplots(cols=2, subplot_titles=titles, horizontal_spacing=0.1)
    every_day, labels = np.arange(1, len(states) + 1), [str(day) for day in days]
    figure.add_heatmap(x=every_day, y=every_day, row=1, col=1, **_shaded(states, 0.7))
    across, down = zip(*product(days, days), strict=True)
    kept = {"symbol": "square-open", "color": style.MISSED, "size": 11, "line_width": 2}
    figure.add_scatter(
        x=across, y=down, mode="markers", marker=kept, hoverinfo="skip", row=1, col=1
    )
    # Paler, so that its numbers can be read in either theme.
    figure.add_heatmap(x=labels, y=labels, xgap=2, ygap=2, row=1, col=2, **_shaded(readings, 0.35))
    if len(days) <= _MOST_WITH_NUMBERS:
        for (row, column), value in np.ndenumerate(readings):
            figure.add_annotation(
                x=column, y=row, text=f"{value:.2f}", showarrow=False, xref="x2", yref="y2"
            )
    figure.update_annotations(font_size=15)
    figure.update_xaxes(title_text="Day", showgrid=False)
    figure.update_yaxes(showgrid=False)
    figure.update_layout(
        showlegend=False,
        xaxis_range=[0.5, len(states) + 0.5],
        yaxis={"range": [len(states) + 0.5, 0.5], "title": "Day"},
        xaxis2_type="category",
        yaxis2={"type": "category", "autorange": "reversed"},
    )
    return for_projector(figure, HEIGHT - 60)


def _shaded(matrix: Floats, strongest: float) -> Trace:
    """On its own scale: reading noise can be hundreds of times the states' variance."""
    return {
        "z": matrix,
        "colorscale": [style.translucent(style.ESTIMATE, opacity) for opacity in (0.04, strongest)],
        "zmin": 0,
        "zmax": max(float(matrix.max()), 1e-9),
        "showscale": False,
        "hovertemplate": "Days %{x} and %{y}: %{z:.2f} mmHg²<extra></extra>",
    }
