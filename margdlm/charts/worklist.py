"""Adherence against the mean outcome, a mark for each patient."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from margdlm.analysis import worklist
from margdlm.analysis.readout import Readout, Target
from margdlm.charts import style
from margdlm.escaping import plotly_text

# Shares take few values, so marks are spread sideways, by less than one day in four weeks.
_NUDGE = 0.028
_MARKERS = {
    worklist.ABOVE_MISSING: ("circle-open", style.MISSED),
    worklist.ABOVE_TAKING: ("triangle-up", style.PLAN),
    worklist.BELOW: ("circle", style.ESTIMATE),
    worklist.MISSING: ("circle-open", style.MISSED),
    worklist.TAKING: ("circle", style.TAKEN),
    worklist.UNCLEAR: ("x-thin-open", style.NEUTRAL),
}


def worklist_figure(table: pd.DataFrame, readout: Readout, target: Target) -> go.Figure:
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
    figure.add_vline(worklist.ADHERENT, line={"color": style.NEUTRAL, "width": 1, "dash": "dot"})
    if np.isfinite(target[0]):
        figure.add_hline(target[0], line={"color": style.TARGET, "width": 1.5})
    figure.update_xaxes(
        title="Days with doses taken, lately", tickformat=".0%", range=[-0.04, 1.04]
    )
    figure.update_yaxes(
        title=plotly_text(f"Mean {readout.word(0)}{readout.unit.replace(' ', ', ')}")
    )
    return style.finish(figure, 443).update_layout(showlegend=True, legend_font_size=12)
