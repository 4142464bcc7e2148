"""Adherence against the mean outcome, a mark for each patient."""

from urllib.parse import quote

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from margdlm.analysis.patient.habits import LATELY
from margdlm.analysis.patient.targets import Targets
from margdlm.analysis.worklist import ranking
from margdlm.data.timeline import Dose
from margdlm.escaping import plotly_text
from margdlm.reporting.charts import style
from margdlm.reporting.patient.readout import Readout

# Shares take few values, so marks are spread sideways, by less than one day in four weeks.
_NUDGE = 0.028
_MARKERS = {
    ranking.ABOVE_MISSING: ("circle-open", style.MISSED),
    ranking.ABOVE_TAKING: ("triangle-up", style.PLAN),
    ranking.BELOW: ("circle", style.ESTIMATE),
    ranking.MISSING: ("circle-open", style.MISSED),
    ranking.TAKING: ("circle", style.TAKEN),
    ranking.UNCLEAR: ("x-thin-open", style.NEUTRAL),
}
# Each day's mark, as an SVG path from its centre, with its stroke's colour and width.
_DAY_WIDTH = 8
_DAY_MARKS = {
    Dose.TAKEN: ("h0", style.TAKEN, 6.6),
    Dose.MISSED: ("m-2.7 0a2.7 2.7 0 1 0 5.4 0a2.7 2.7 0 1 0-5.4 0", style.MISSED, 1.1),
    Dose.UNKNOWN: ("m-2-2l4 4m0-4l-4 4", style.NEUTRAL, 1.1),
    Dose.PAUSED: ("m-2 0h4", style.NEUTRAL, 1.1),
}


def strip_image(doses: bytes) -> str:
    """A row's `recent_doses` in the chart's own marks, as a data URI."""
    paths = ""
    for state, (mark, colour, width) in _DAY_MARKS.items():
        days = (day for day, dose in enumerate(doses, LATELY - len(doses)) if dose == state)
        if outline := "".join(f"M{_DAY_WIDTH * day + 4} 12{mark}" for day in days):
            paths += f"<path d='{outline}' stroke='{colour}' stroke-width='{width}'/>"
    svg = (
        f"<svg xmlns='http://www.w3.org/2000/svg' width='{_DAY_WIDTH * LATELY}' height='23' "
        f"fill='none' stroke-linecap='round'>{paths}</svg>"
    )
    return "data:image/svg+xml," + quote(svg, safe=" '=/:")


def worklist_figure(table: pd.DataFrame, readout: Readout, targets: Targets) -> go.Figure:
    """The first outcome. Each point's `customdata` is its row's label in `table`."""
    means = table[[f"mean_{name}" for name in readout.outcomes]]
    figure = go.Figure()
    for group, (symbol, colour) in _MARKERS.items():
        rows = table[table["group"] == group]
        levels = map(readout.levels, means.loc[rows.index].to_numpy())
        figure.add_scatter(
            x=rows["share_taken_lately"] + _NUDGE * (rows.index.to_numpy() * 0.618 % 1 - 0.5),
            y=means.loc[rows.index].iloc[:, 0],
            customdata=rows.index.tolist(),
            text=[
                f"<b>{plotly_text(name)}</b><br>mean {level}<br>took {share:.0%} lately"
                for name, level, share in zip(
                    rows["patient_id"], levels, rows["share_taken_lately"], strict=True
                )
            ],
            hovertemplate="%{text}<extra></extra>",
            name=group,
            mode="markers",
            marker={
                "symbol": symbol,
                "color": colour,
                "size": (8 if "Above" in group else 5) if len(table) < 1500 else 4,
                "opacity": 0.75,
                "line_width": 1.3 * symbol.endswith("open"),
            },
        )
    figure.add_vline(ranking.ADHERENT, line={"color": style.NEUTRAL, "width": 1, "dash": "dot"})
    for limit in filter(np.isfinite, {targets.on(scale)[0] for scale in table["scale"].unique()}):
        figure.add_hline(limit, line={"color": style.TARGET, "width": 1.5})
    figure.update_xaxes(
        title="Days with doses taken, lately", tickformat=".0%", range=[-0.04, 1.04]
    )
    figure.update_yaxes(
        title=plotly_text(f"Mean {readout.word(0)}{readout.unit.replace(' ', ', ')}")
    )
    return style.finish(figure, 443).update_layout(showlegend=True, legend_font_size=12)
