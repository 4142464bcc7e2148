"""One palette with fixed meanings, and the look that every figure shares.

The hues are Okabe and Ito's, which colour-blind readers can tell apart, moved to a middle
lightness so that each has a contrast of 3:1 or more on the light and on the dark background.
Text, grid and background colours are left unset: the app's theme supplies them.
"""

import plotly.graph_objects as go

_BLUE, _VERMILION, _GREEN = "#2584C7", "#D55E00", "#009E73"
_PURPLE, _OCHRE, _GREY = "#C265A0", "#B58900", "#7F8794"

ESTIMATE = _BLUE  # Whatever the model infers: a posterior, the mean BP and its envelope.
TAKEN = _GREEN  # A dose taken, and the future in which all are.
MISSED = _VERMILION  # A dose missed, and the future in which they go on being missed.
PLAN = _PURPLE  # The user's own what-if: a plan of doses, or a prior being tried.
TARGET = _OCHRE  # What to compare against: a BP target, or a simulation's truth.
NEUTRAL = _GREY  # Readings, unknown days, priors, baselines and reference lines.

# For things with no meaning of their own, such as the fits in a comparison.
SERIES = (_BLUE, _VERMILION, _GREEN, _PURPLE, _OCHRE, _GREY)

# Days differ by shape as well as by colour.
DOSE_MARKERS = {
    "taken": {"symbol": "circle", "color": TAKEN},
    "missed": {"symbol": "circle-open", "color": MISSED},
    "unknown": {"symbol": "x-thin-open", "color": NEUTRAL},
    "paused": {"symbol": "line-ew-open", "color": NEUTRAL},
}

# Plotly's own toolbar links to its maker's site and can offer to upload the chart there.
CONFIG = {"displaylogo": False, "modeBarButtons": [["resetScale2d"]]}

# Tight margins, and the legend in a row above.
FRAME = {
    "margin": {"l": 8, "r": 8, "t": 32, "b": 8},
    "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "title": {"text": ""}},
    "hoverlabel": {"namelength": -1},
}


def translucent(colour: str, opacity: float = 0.2) -> str:
    """A palette colour as the fill of a band."""
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity:g})"


def finish(figure: go.Figure, height: int | None = None) -> go.Figure:
    """Give a figure the shared look."""
    figure.update_layout(FRAME, height=height)
    figure.update_xaxes(automargin=True, zeroline=False)
    figure.update_yaxes(automargin=True, zeroline=False)
    return figure


def on_paper(figure: go.Figure) -> go.Figure:
    """A copy for use outside the app, in a report or a notebook: dark text on white."""
    return go.Figure(figure).update_layout(template="plotly_white")


def finish_panels(figure: go.Figure, height: int) -> go.Figure:
    """The shared look, with the legend above the panels' titles."""
    legend = {"xref": "container", "yref": "container", "y": 1, "yanchor": "top"}
    return finish(figure, height).update_layout(margin_t=56, legend=legend)


def mark_simulated(figure: go.Figure) -> None:
    """Within the figure, so that the label goes wherever the picture does."""
    taken = figure.layout.margin.r or 8  # A patient's chart has labels there.
    figure.update_layout(margin_r=taken + 12)
    figure.add_annotation(
        text="Simulated data",
        font={"size": 11, "color": NEUTRAL},
        textangle=90,
        showarrow=False,
        x=1,
        xref="paper",
        xanchor="left",
        xshift=taken - 8,
        y=0.5,
        yref="paper",
    )
