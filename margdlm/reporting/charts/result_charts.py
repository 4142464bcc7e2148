"""A fit's effects, and the models' against each other."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from margdlm.escaping import plotly_text
from margdlm.reporting.charts import style
from margdlm.reporting.charts.forest import forest_sketch
from margdlm.reporting.charts.traces import band
from margdlm.reporting.wording import modelled_unit, outcome_label, outcome_unit


def outcome_panels(outcomes: Sequence[str]) -> go.Figure:
    titles = [plotly_text(outcome_label(outcome)) for outcome in outcomes]
    figure = make_subplots(cols=len(outcomes), subplot_titles=titles, horizontal_spacing=0.08)
    return figure.update_annotations(font_size=14)


def estimates_forest(
    data: pd.DataFrame,
    label: str,
    reference: float | None = 0.0,
    *,
    series: str = "",
    axis_title: str = "",
    logged: Sequence[str] = (),
) -> go.Figure:
    """A table's `data`, with a panel for each outcome and a row for each value of `label`."""
    rows = pd.DataFrame(
        {
            "label": data[label],
            "middle": data["estimate"],
            "low": data["q05"],
            "high": data["q95"],
            "panel": data["outcome"].map(outcome_label),
            "series": data[series] if series else "",
        }
    )
    units = {
        outcome_label(k): f"{modelled_unit(k, logged)}, with 90% interval" for k in data["outcome"]
    }
    colours = dict(zip(rows["series"].unique(), (style.ESTIMATE, style.NEUTRAL), strict=False))
    sketch = forest_sketch(rows, axis_title or units, reference=reference, colours=colours)
    return go.Figure(sketch)


def effects_forest(side_by_side: pd.DataFrame) -> go.Figure:
    short = side_by_side["label"].str.replace(r", (gamma|in the long run)$", "", regex=True)
    figure = estimates_forest(side_by_side.assign(row=side_by_side["model"] + ": " + short), "row")
    # One vast interval, as where rho nears 1, would squeeze the others into dots.
    for column, (_, rows) in enumerate(side_by_side.groupby("outcome", sort=False)):
        widest = rows["model"].iloc[(rows["q95"] - rows["q05"]).argmax()]
        others = rows[rows["model"] != widest]
        ends = [0, *others["q05"], *others["q95"], *rows["estimate"]]
        span = max(ends) - min(ends)
        if len(others) and rows["q95"].max() - rows["q05"].min() > 3 * span:
            axis = list(figure.select_xaxes())[column]
            axis.range = [min(ends) - span / 4, max(ends) + span / 4]
            axis.title.text += f"; {widest} runs off the chart"
    return figure


def response_chart(curves: pd.DataFrame, dose: bool, of_input: str) -> go.Figure:
    """`curves` is of one input. The half-life is marked where it falls within the chart."""
    outcomes = list(dict.fromkeys(curves["outcome"]))
    figure = outcome_panels(outcomes)
    names = ("Starting, after never taking", "Stopping, after always taking")
    names = names if dose else ("One unit more", "One unit less")
    for column, outcome in enumerate(outcomes, start=1):
        curve = curves[curves["outcome"] == outcome]
        day, half = curve["day"].tolist(), float(curve["half_life"].iloc[0])
        lines = zip(
            names, ("", "stop_"), (style.TAKEN, style.MISSED), ("solid", "dash"), strict=True
        )
        for name, prefix, colour, dash in lines:
            low, middle, high = (curve[prefix + c].tolist() for c in ("q05", "estimate", "q95"))
            line = go.Scatter(
                x=day,
                y=middle,
                name=name,
                mode="lines",
                line={"color": colour, "dash": dash},
                showlegend=column == 1,
                hovertemplate="Day %{x}: %{y:+.3g}<extra></extra>",
            )
            figure.add_traces([band(day, low, high, colour, 0.2), line], rows=1, cols=column)
        figure.layout.annotations[column - 1].text += f": half-life {half:,.1f} days"
        if half < day[-1]:
            figure.add_vline(half, line={"color": style.NEUTRAL, "dash": "dot"}, col=column)
        unit = plotly_text(outcome_unit(outcome))
        figure.update_yaxes(title_text=f"Change, {unit} (90% band)", col=column)
    figure.update_xaxes(title_text=plotly_text(f"Days since the change{of_input}"))
    return style.finish_panels(figure, 320)


def sweep_chart(sweep: pd.DataFrame) -> go.Figure:
    outcomes = list(dict.fromkeys(sweep["outcome"]))
    figure = outcome_panels(outcomes)
    for column, outcome in enumerate(outcomes, start=1):
        part = sweep[sweep["outcome"] == outcome]
        points = go.Scatter(
            x=part["threshold"].tolist(),
            y=part["estimate"].tolist(),
            mode="lines+markers",
            line={"color": style.ESTIMATE},
            error_y={
                "array": (part["q95"] - part["estimate"]).tolist(),
                "arrayminus": (part["estimate"] - part["q05"]).tolist(),
                "width": 0,
            },
            hovertemplate="Over %{x:.0%}: %{y:.3g}<extra></extra>",
            showlegend=False,
        )
        figure.add_trace(points, row=1, col=column)
        figure.add_hline(0, line={"color": style.NEUTRAL, "width": 1}, col=column)
        unit = plotly_text(outcome_unit(outcome))
        figure.update_yaxes(title_text=f"gamma, {unit} (90% interval)", col=column)
    figure.update_xaxes(title_text="Threshold: share of days adherent", tickformat=".0%")
    return style.finish_panels(figure, 320)


def scores_chart(scores: pd.DataFrame) -> go.Figure:
    """Each forecaster against the one with the best log score, give or take two standard errors."""
    part = scores[scores["measure"] != "coverage"]
    panel = (part["outcome"].map(outcome_label) + " error").where(
        part["outcome"] != "", "Log score"
    )
    rows = pd.DataFrame(
        {
            "label": part["forecaster"],
            "middle": part["difference"],
            "low": part["difference"] - 2 * part["difference_se"],
            "high": part["difference"] + 2 * part["difference_se"],
            "panel": panel,
        }
    )
    titles = dict.fromkeys(panel, "Difference ± 2 s.e.; left is better")
    return go.Figure(
        forest_sketch(rows, titles | {"Log score": "Difference ± 2 s.e.; right is better"})
    )
