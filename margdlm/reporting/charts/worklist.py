"""Adherence against the mean outcome, a mark for each patient."""

from urllib.parse import quote

import numpy as np
import pandas as pd

from margdlm.analysis.patient.habits import LATELY
from margdlm.analysis.patient.targets import Targets
from margdlm.analysis.worklist import ranking
from margdlm.data.timeline import Dose
from margdlm.escaping import plotly_text
from margdlm.reporting.charts import style
from margdlm.reporting.charts.traces import Sketch, Trace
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


def _quoted(svg: str) -> str:
    return quote(svg, safe=" '=/:")


_OPENING = "data:image/svg+xml," + _quoted(
    f"<svg xmlns='http://www.w3.org/2000/svg' width='{_DAY_WIDTH * LATELY}' height='23' "
    "fill='none' stroke-linecap='round'>"
)
# For each kind of day, its mark at each place, and what ends its path.
_PATHS = {
    int(state): (
        [f"M{_DAY_WIDTH * day + 4} 12{mark}" for day in range(LATELY)],
        _quoted(f"' stroke='{colour}' stroke-width='{width}'/>"),
    )
    for state, (mark, colour, width) in _DAY_MARKS.items()
}


def strip_image(doses: bytes) -> str:
    """A row's `recent_doses` in the chart's own marks, as a data URI."""
    paths = ""
    for state, (marks, ending) in _PATHS.items():
        if state in doses:
            days = enumerate(doses, LATELY - len(doses))
            paths += (
                f"%3Cpath d='{''.join([marks[d] for d, dose in days if dose == state])}{ending}"
            )
    return f"{_OPENING}{paths}%3C/svg%3E"


def worklist_sketch(table: pd.DataFrame, readout: Readout, targets: Targets) -> Sketch:
    """The first outcome. Each point's `customdata` is its row's label in `table`."""
    limits = {targets.on(scale)[0] for scale in table["scale"].unique()}
    dotted = {"color": style.NEUTRAL, "width": 1, "dash": "dot"}
    down = {"x0": ranking.ADHERENT, "x1": ranking.ADHERENT, "yref": "y domain", "y0": 0, "y1": 1}
    across = {"xref": "x domain", "x0": 0, "x1": 1, "line": {"color": style.TARGET, "width": 1.5}}
    title = plotly_text(f"Mean {readout.word(0)}{readout.unit.replace(' ', ', ')}")
    layout = style.FRAME | {
        "height": 443,
        "showlegend": True,
        "shapes": [
            {"type": "line", "line": dotted, **down},
            *({"type": "line", "y0": y, "y1": y, **across} for y in filter(np.isfinite, limits)),
        ],
        "xaxis": {
            "title": {"text": "Days with doses taken, lately"},
            "tickformat": ".0%",
            "range": [-0.04, 1.04],
        },
        "yaxis": {"title": {"text": title}, "zeroline": False},
    }
    return {"data": [_group(table, name, readout) for name in _MARKERS], "layout": layout}


def _group(table: pd.DataFrame, group: str, readout: Readout) -> Trace:
    rows, (symbol, colour) = table[table["group"] == group], _MARKERS[group]
    means = rows[[f"mean_{name}" for name in readout.outcomes]].to_numpy()
    shares = rows["share_taken_lately"].to_numpy()
    points = zip(rows["patient_id"].tolist(), means.tolist(), shares.tolist(), strict=True)
    return {
        "type": "scatter",
        "x": shares + _NUDGE * (rows.index.to_numpy() * 0.618 % 1 - 0.5),
        "y": means[:, 0],
        "customdata": rows.index.tolist(),
        "text": [
            f"<b>{plotly_text(name)}</b><br>mean {readout.levels(mean)}<br>took {share:.0%} lately"
            for name, mean, share in points
        ],
        "hovertemplate": "%{text}<extra></extra>",
        "name": group,
        "mode": "markers",
        "marker": {
            "symbol": symbol,
            "color": colour,
            "size": (8 if "Above" in group else 5) if len(table) < 1500 else 4,
            "opacity": 0.75,
            "line": {"width": 1.3 * symbol.endswith("open")},
        },
    }
