"""Simulated studies, against the truth that made them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from margdlm.analysis.lessons.first_visits import Explanation
from margdlm.analysis.lessons.planning import (
    EFFECT,
    HALF_LIFE,
    NOISE,
    PriorAndPosterior,
    StudyResult,
)
from margdlm.analysis.lessons.two_speeds import TWO_SPEEDS, Speeds
from margdlm.reporting.charts import style
from margdlm.reporting.charts.forest import forest_sketch
from margdlm.reporting.charts.lessons.common import HEIGHT, SYSTOLIC, daily_line, for_projector

_EFFECT_AXIS = f"{EFFECT} (mmHg)"
# Windows that stay put, so that a larger study is seen to give a narrower curve.
_AXES = {
    EFFECT: (_EFFECT_AXIS, -35, 20),
    HALF_LIFE: (f"{HALF_LIFE} (days)", 0, 25),
    NOISE: (f"{NOISE} (mmHg)", 9, 17),
}
_DAYS_OFF = 30
_TRUTH_LINE = {"color": style.TARGET, "width": 3}


def posterior_chart(panels: Mapping[str, PriorAndPosterior]) -> go.Figure:
    figure = make_subplots(cols=len(panels), column_widths=[2, 1, 1], horizontal_spacing=0.05)
    for column, (name, (prior, posterior, truth)) in enumerate(panels.items(), start=1):
        title, low, high = _AXES[name]
        dashed = {"color": style.NEUTRAL, "dash": "dash"}
        traces = [go.Scatter(x=prior.x, y=prior.height, name="Prior", line=dashed)]
        if posterior:
            filled = {"fill": "tozeroy", "fillcolor": style.translucent(style.ESTIMATE)}
            x, y = posterior
            traces.append(
                go.Scatter(x=x, y=y, name="Posterior", line_color=style.ESTIMATE, **filled)
            )
            bulk = x[y > 0.1]
            low, high = min(low, bulk[0]), max(high, bulk[-1])
        traces.append(go.Scatter(x=[truth, truth], y=[0, 1.05], name="Truth", line=_TRUTH_LINE))
        for trace in traces:
            trace.update(
                mode="lines", hoverinfo="x+name", showlegend=column == 1, legendgroup=trace.name
            )
        figure.add_traces(traces, rows=1, cols=column)
        figure.update_xaxes(title_text=title, range=[low, high], col=column)
    figure.update_yaxes(visible=False, range=[0, 1.05])
    return for_projector(figure, HEIGHT - 50)


def repeats_chart(trials: Sequence[StudyResult], effect: float) -> go.Figure:
    figure = go.Figure()
    kinds = {
        "Wholly below 0": (style.ESTIMATE, "circle", -1),
        "Includes 0": (style.NEUTRAL, "circle-open", 0),
        "Wholly above 0": (style.PLAN, "diamond", 1),
    }
    for name, (colour, symbol, side) in kinds.items():
        own = {n: trial for n, trial in enumerate(trials, start=1) if trial.side == side}
        middle, low, high = (
            np.array([getattr(trial, end) for trial in own.values()])
            for end in ("middle", "low", "high")
        )
        figure.add_scatter(
            x=list(own),
            y=middle,
            name=name,
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 10},
            error_y={
                "array": high - middle,
                "arrayminus": middle - low,
                "color": colour,
                "width": 0,
            },
            hovertemplate="Study %{x}: %{y:.1f}<extra></extra>",
        )
    ends = [0.5, max(len(trials), 20) + 0.5]
    figure.add_scatter(x=ends, y=[effect, effect], name="Truth", mode="lines", line=_TRUTH_LINE)
    figure.add_hline(0, line={"color": style.NEUTRAL, "width": 1})
    figure.update_xaxes(title_text="Simulated study, with its 90% interval", range=ends)
    figure.update_yaxes(title_text=_EFFECT_AXIS)
    return for_projector(figure, HEIGHT - 50)


def explanations_chart(truth: Explanation, explanations: Mapping[str, Explanation]) -> go.Figure:
    """What each model makes of patients who take every dose, and of those who take none."""
    titles = ["The truth", *(f"The {model} model" for model in explanations)]
    figure = make_subplots(
        cols=len(titles), shared_yaxes=True, subplot_titles=titles, horizontal_spacing=0.03
    )
    for column, explanation in enumerate([truth, *explanations.values()], start=1):
        first = {"showlegend": column == 1}
        traces = [
            daily_line(explanation.path(taken=True), "Takes every dose", style.TAKEN) | first,
            daily_line(explanation.path(taken=False), "Takes none", style.MISSED, "dash") | first,
        ]
        figure.add_traces(traces, rows=1, cols=column)
    figure.update_annotations(font_size=15)
    figure.update_xaxes(title_text="Day", title_standoff=4)
    figure.update_yaxes(title_text=SYSTOLIC.replace(" BP", "<br>BP"), col=1)
    return for_projector(figure, HEIGHT - 180).update_layout(legend_y=1.12, margin_t=56)


def stopping_chart(truth: Speeds, found: Mapping[str, Speeds]) -> go.Figure:
    styles = [(style.MISSED, "dash"), (style.ESTIMATE, "dot")]
    traces = [daily_line(truth.rise(_DAYS_OFF)[1:], "Truth", style.TARGET)] + [
        daily_line(speeds.rise(_DAYS_OFF)[1:], model, *look)
        for (model, speeds), look in zip(found.items(), styles, strict=True)
    ]
    figure = go.Figure(traces).update_traces(line_width=4, selector={"name": TWO_SPEEDS})
    figure.update_xaxes(title_text="Days after the doses stop")
    figure.update_yaxes(title_text="Rise in BP (mmHg)", range=[0, 17])
    return for_projector(figure, HEIGHT - 170)


def verdicts_chart(
    truth: float,
    explanations: Mapping[str, Explanation | Speeds],
    fitted: Mapping[str, StudyResult],
) -> go.Figure:
    rows = [
        (
            model,
            "On average",
            explanation.effect,
            explanation.effect - explanation.margin,
            explanation.effect + explanation.margin,
        )
        for model, explanation in explanations.items()
    ]
    rows += [(model, "One study, fitted", t.middle, t.low, t.high) for model, t in fitted.items()]
    sketch = forest_sketch(
        pd.DataFrame(rows, columns=["label", "series", "middle", "low", "high"]),
        f"{_EFFECT_AXIS}, with 90% intervals",
        colours={"On average": style.ESTIMATE, "One study, fitted": style.PLAN},
    )
    figure = go.Figure(sketch).add_scatter(
        x=[truth] * 2, y=[-0.5, 1.5], name="Truth", mode="lines", line=_TRUTH_LINE
    )
    return for_projector(figure, 180).update_layout(legend={"xref": "paper", "yref": "paper"})
