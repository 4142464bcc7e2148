"""Checks of the sampler (trace, rank, pair) and of the model (residuals, QQ, coverage)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from margdlm.analysis.results.residuals import RECENT_DAYS
from margdlm.escaping import plotly_text
from margdlm.model.distributions import Floats
from margdlm.reporting.charts import style
from margdlm.reporting.charts.traces import band
from margdlm.reporting.wording import outcome_label

_MOST_POINTS = 500
_RANK_BINS = 20
_NORMAL_95TH = 1.645
_GUIDE = {"color": style.NEUTRAL, "width": 1, "dash": "dot"}


def trace_and_rank_chart(draws: Mapping[str, Floats]) -> go.Figure:
    """A row for each parameter's (chain, walker, step) draws: traces, and ranks by chain."""
    titles = [f"{plotly_text(name)}: {kind}" for name in draws for kind in ("trace", "ranks")]
    figure = make_subplots(
        len(draws),
        2,
        subplot_titles=titles,
        column_widths=[3, 2],
        vertical_spacing=0.36 / len(draws),
    )
    for row, values in enumerate(draws.values(), start=1):
        chains, walkers, steps = values.shape
        ranks = values.ravel().argsort().argsort().reshape(chains, -1) * _RANK_BINS // values.size
        # Every walker at one step, then every walker at the next, so that a drift shows.
        by_step = values.swapaxes(1, 2).reshape(chains, -1)
        shown = np.unique(np.linspace(0, walkers * steps - 1, _MOST_POINTS).astype(int))
        for chain in range(chains):
            colour = style.SERIES[chain % len(style.SERIES)]
            shared = {"name": f"Chain {chain + 1}", "legendgroup": str(chain), "mode": "lines"}
            trace = go.Scatter(
                x=(shown / walkers).astype(np.float32),
                y=by_step[chain, shown].astype(np.float32),
                line={"color": colour, "width": 1},
                opacity=0.7,
                showlegend=row == 1,
                **shared,
            )
            heights = np.bincount(ranks[chain], minlength=_RANK_BINS) * _RANK_BINS / ranks.shape[1]
            histogram = go.Scatter(
                x=(np.arange(_RANK_BINS) + 0.5) / _RANK_BINS,
                y=heights,
                line={"color": colour, "shape": "hvh"},
                showlegend=False,
                **shared,
            )
            figure.add_traces([trace, histogram], rows=row, cols=[1, 2])
    figure.update_yaxes(rangemode="tozero", col=2)
    figure.update_xaxes(tickformat=".0%", col=2)
    figure.update_xaxes(title_text="Kept step", row=len(draws), col=1)
    figure.update_xaxes(title_text="Rank among all draws; flat at 1 is good", row=len(draws), col=2)
    return style.finish_panels(figure.update_annotations(font_size=13), 110 + 160 * len(draws))


def pair_chart(draws: pd.DataFrame, names: Sequence[str]) -> go.Figure:
    """The lower triangle, for two or more parameters."""
    size = len(names) - 1
    shown = draws.iloc[:: max(1, len(draws) // (2 * _MOST_POINTS))][list(names)].astype(np.float32)
    figure = make_subplots(
        size,
        size,
        shared_xaxes=True,
        shared_yaxes=True,
        horizontal_spacing=0.06,
        vertical_spacing=0.06,
    )
    for row in range(1, size + 1):
        for column in range(1, row + 1):
            points = go.Scatter(
                x=shown[names[column - 1]],
                y=shown[names[row]],
                mode="markers",
                marker={"color": style.ESTIMATE, "size": 3, "opacity": 0.4},
                hoverinfo="x+y",
                showlegend=False,
            )
            figure.add_trace(points, row=row, col=column)
        figure.update_yaxes(title_text=plotly_text(names[row]), row=row, col=1)
        figure.update_xaxes(title_text=plotly_text(names[row - 1]), row=size, col=row)
    return style.finish(figure, 120 + 170 * size)


def residual_chart(bins: pd.DataFrame, input_name: str, dose: bool) -> go.Figure:
    """Binned, so that it reads at any size of cohort and shows no single reading."""
    recent = "Share taken" if dose else f"Mean {plotly_text(input_name)}"
    axes = {
        "day": "Day of the patient's record",
        "level": "Forecast level",
        "adherence": f"{recent}, last {RECENT_DAYS} days",
    }
    outcomes = list(dict.fromkeys(bins["outcome"]))
    figure = make_subplots(len(outcomes), 3, shared_yaxes=True, horizontal_spacing=0.03)
    for row, outcome in enumerate(outcomes, start=1):
        for column, (axis, title) in enumerate(axes.items(), start=1):
            part = bins[(bins["outcome"] == outcome) & (bins["axis"] == axis)]
            first, at = row == column == 1, part["at"].tolist()
            spread = band(at, part["q05"], part["q95"], style.ESTIMATE, 0.2)
            spread.update(name="Middle 90%: should reach the dotted lines", showlegend=first)
            means = go.Scatter(
                x=at,
                y=part["mean"].tolist(),
                error_y={"array": (2 * part["se"].fillna(0)).tolist(), "width": 0},
                mode="lines+markers",
                line={"color": style.ESTIMATE},
                name="Mean ± 2 standard errors: should be 0",
                showlegend=first,
                text=part["readings"].tolist(),
                hovertemplate="%{y:.2f}, of %{text} readings<extra></extra>",
            )
            figure.add_traces([spread, means], rows=row, cols=column)
            figure.update_xaxes(title_text=title, row=len(outcomes), col=column)
        figure.update_yaxes(
            title_text=f"{plotly_text(outcome_label(outcome))}, sds", row=row, col=1
        )
    for level in (-_NORMAL_95TH, 0, _NORMAL_95TH):
        figure.add_hline(level, line=_GUIDE)
    return style.finish_panels(figure, 90 + 170 * len(outcomes)).update_layout(margin_t=36)


def calibration_chart(quantiles: pd.DataFrame, coverage: pd.DataFrame) -> go.Figure:
    figure = make_subplots(cols=2, subplot_titles=["QQ plot", "Coverage of predicted readings"])
    for column, points in enumerate((quantiles, coverage), start=1):
        ends = [points["expected"].min(), points["expected"].max()]
        diagonal = go.Scatter(x=ends, y=ends, mode="lines", line=_GUIDE, showlegend=False)
        figure.add_trace(diagonal, row=1, col=column)
        for number, (outcome, part) in enumerate(points.groupby("outcome", sort=False)):
            trace = go.Scatter(
                x=part["expected"].tolist(),
                y=part["found"].tolist(),
                mode="markers",
                marker={"color": style.SERIES[number], "symbol": number, "size": 6},
                name=plotly_text(outcome_label(str(outcome))),
                legendgroup=str(number),
                showlegend=column == 1,
            )
            figure.add_trace(trace, row=1, col=column)
    figure.update_xaxes(title_text="Normal quantile", col=1)
    figure.update_yaxes(title_text="Standardised residual", col=1)
    figure.update_xaxes(title_text="Range's stated chance", tickformat=".0%", col=2)
    figure.update_yaxes(title_text="Readings within it", tickformat=".0%", col=2)
    return style.finish_panels(figure.update_annotations(font_size=14), 340)
