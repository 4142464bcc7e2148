"""A prior over its posterior, what the priors imply, and the tipping point."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from margdlm.analysis.densities import Curve, posterior_curve, prior_curve
from margdlm.analysis.priors.implied import DAYS_ON, Implied
from margdlm.analysis.priors.tipping import Tipping
from margdlm.escaping import plotly_text
from margdlm.fits.reweighting import Preview
from margdlm.reporting.charts import style
from margdlm.reporting.charts.traces import Sketch, band, scatter
from margdlm.reporting.priors.cards import Card
from margdlm.reporting.wording import outcome_label, outcome_unit

_PATHS = 15


def density_sketch(
    card: Card, draws: pd.DataFrame | None, preview: Preview | None, height: int
) -> Sketch:
    curves: dict[str, Curve] = {}
    if draws is not None and card.column in draws:
        curves["Posterior"] = posterior_curve(card.values(draws))
    if preview is not None:
        curves["Preview"] = posterior_curve(card.values(preview.draws), preview.weights)
    curves = {"Prior": prior_curve(card.marginal, list(curves.values())), **curves}
    looks: Mapping[str, dict[str, object]] = {
        "Prior": {"line": {"color": style.NEUTRAL, "dash": "dash"}},
        "Posterior": {
            "line": {"color": style.ESTIMATE},
            "fill": "tozeroy",
            "fillcolor": style.translucent(style.ESTIMATE),
        },
        "Preview": {"line": {"color": style.PLAN, "width": 3}},
    }
    traces = [
        scatter(x, y, name=name, mode="lines", hoverinfo="x+name", showlegend=True, **looks[name])
        for name, (x, y) in curves.items()
    ]
    title = plotly_text(card.label + (f" ({card.unit})" if card.unit else ""))
    layout = style.FRAME | {
        "height": height,
        # A margin that already fits: Plotly draws everything again if it has to widen one.
        "margin": {"l": 8, "r": 8, "t": 32, "b": 56},
        "xaxis": {"title": {"text": title}, "automargin": False},
        "yaxis": {"visible": False, "range": [0, 1.05], "fixedrange": True},
        "showlegend": True,
    }
    return {"data": traces, "layout": layout}


def paths_chart(implied: Implied, height: int = 300) -> go.Figure:
    figure = make_subplots(cols=len(implied.paths), horizontal_spacing=0.13)
    for column, (outcome, paths) in enumerate(implied.paths.items(), start=1):
        days = np.arange(1, paths.shape[1] + 1)
        low, high = np.nanquantile(paths, [0.05, 0.95], axis=0, method="nearest")
        # One trace for all paths, with a gap after each.
        broken = np.column_stack([paths[:_PATHS], np.full(_PATHS, np.nan)]).ravel()
        shared = {"showlegend": column == 1, "mode": "lines", "hoverinfo": "skip"}
        lowest, highest = implied.possible[outcome]
        traces = [
            band(days, low, high, style.NEUTRAL, 0.2, name="90% of paths", showlegend=column == 1),
            go.Scatter(
                x=np.tile([*days, days[-1]], _PATHS),
                y=broken,
                line={"color": style.ESTIMATE, "width": 1},
                name="Simulated paths",
                **shared,
            ),
            go.Scatter(
                x=[1, days[-1], None, 1, days[-1]],
                y=[lowest, lowest, None, highest, highest],
                line={"color": style.TARGET, "dash": "dash"},
                name="Possible levels",
                **shared,
            ),
        ]
        figure.add_traces(traces, rows=1, cols=column)
        figure.add_vline(DAYS_ON + 0.5, line={"color": style.NEUTRAL, "width": 1}, col=column)
        title = f"{outcome_label(outcome)} ({outcome_unit(outcome)})"
        figure.update_yaxes(title_text=plotly_text(title), col=column)
    figure.update_xaxes(title_text="Day")
    return style.finish(figure, height)


def tipping_chart(tipping: Tipping, label: str, height: int = 320) -> go.Figure:
    curve, unit = tipping.curve, plotly_text(outcome_unit(tipping.effect.outcome))
    limit, low, high = (curve[column].to_numpy(float) for column in ("limit", "low", "high"))
    refitted = curve[curve["refitted"]]
    figure = go.Figure(
        [
            band(limit, low, high, style.ESTIMATE, 0.2, name="90% interval", showlegend=True),
            go.Scatter(
                x=limit,
                y=curve["middle"],
                mode="lines",
                line={"color": style.ESTIMATE},
                name="Median",
                customdata=curve[["sd", "low", "high"]],
                hovertemplate="Prior sd %{customdata[0]:.2g}: %{y:.3g} (%{customdata[1]:.3g} to "
                "%{customdata[2]:.3g})<extra></extra>",
            ),
            go.Scatter(
                x=refitted["limit"],
                y=refitted["middle"],
                mode="markers",
                marker={"color": style.ESTIMATE, "size": 8},
                name="Refitted, not reweighted",
                hoverinfo="skip",
            ),
        ]
    )
    if tipping.limit is not None:
        marker = {"color": style.TARGET, "size": 13, "symbol": "diamond"}
        figure.add_scatter(
            x=[tipping.limit], y=[0], mode="markers", marker=marker, name="Tipping point"
        )
    figure.add_hline(0, line={"color": style.NEUTRAL, "width": 1})
    ticks = [step * 10.0**power for power in range(-9, 9) for step in (1, 2, 5)]
    figure.update_xaxes(
        type="log",
        autorange="reversed",
        tickvals=ticks,
        ticktext=[f"±{tick:g}" for tick in ticks],
        title_text=f"Where the prior puts 90% of the effect ({unit}): more sceptical to the right",
    )
    figure.update_yaxes(title_text=f"{plotly_text(label)} ({unit})")
    return style.finish(figure, height)
