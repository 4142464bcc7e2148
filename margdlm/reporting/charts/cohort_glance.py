"""A cohort at a glance."""

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray

from margdlm.analysis.cohort_glance import DoseMap
from margdlm.data.timeline import Dose
from margdlm.escaping import plotly_text
from margdlm.reporting.charts import style
from margdlm.reporting.wording import dose_words

# A cell is too small for a shape, so the states differ in lightness as well as in hue.
_CELLS = {
    Dose.MISSED: ("Missed", style.MISSED),
    Dose.TAKEN: ("Taken", style.translucent(style.TAKEN, 0.4)),
    Dose.UNKNOWN: ("Unknown", style.NEUTRAL),
    Dose.PAUSED: ("Paused", style.translucent(style.ESTIMATE, 0.7)),
    Dose.NEVER_PRESCRIBED: ("Never prescribed", style.translucent(style.NEUTRAL, 0.15)),
}
_MOST_BARS = 40


def dose_map_figure(doses: DoseMap, height: int = 310) -> go.Figure:
    colours = ["rgba(0,0,0,0)", *(colour for _, colour in _CELLS.values())]
    scale = [[(n + edge) / len(colours), c] for n, c in enumerate(colours) for edge in (0, 1)]
    figure = go.Figure(
        go.Heatmap(
            z=doses.states,
            x0=1,
            y=[plotly_text(patient) for patient in doses.ids],
            zmin=-1.5,
            zmax=len(_CELLS) - 0.5,
            colorscale=scale,
            showscale=False,
            hovertemplate="Patient %{y}, day %{x}<extra></extra>",
        )
    )
    words = dose_words(doses.dose)
    for state, (name, colour) in _CELLS.items():
        if (doses.states == state).any():
            name = {Dose.TAKEN: words.taken, Dose.MISSED: words.missed}.get(state, name)
            marker = {"symbol": "square", "size": 12, "color": colour}
            figure.add_scatter(x=[None], y=[None], mode="markers", marker=marker, name=name)
    shown, days = doses.states.shape
    who = "Patients" if shown == doses.patients else f"{shown:,} of {doses.patients:,} patients"
    cut = f" (the first {days:,} of up to {doses.days:,})" if days < doses.days else ""
    figure.update_xaxes(
        title=f"Day of the patient's record{cut}", showgrid=False, range=[0.5, days + 0.5]
    )
    figure.update_yaxes(
        title=f"{who}, most doses first",
        type="category",
        range=[shown - 0.5, -0.5],
        showticklabels=shown <= 20,
        showgrid=False,
    )
    figure.update_layout(showlegend=True, legend={"itemclick": False, "itemdoubleclick": False})
    return style.finish(figure, height)


def shares_figure(shares: NDArray[np.float64], height: int = 148) -> go.Figure:
    counts = np.bincount(np.minimum(np.floor(shares * 20 + 1e-9), 19).astype(int), minlength=20)
    lows = np.arange(0, 100, 5)
    ranges = [f"{low} to {low + 5}%" for low in lows]
    figure = _bars(lows + 2.5, counts, ranges, "Share of days taken", height)
    return figure.update_xaxes(ticksuffix="%", range=[-1, 101], dtick=50).update_layout(margin_r=20)


def readings_figure(counts: NDArray[np.int64], height: int = 148) -> go.Figure:
    width = int(counts.max()) // _MOST_BARS + 1
    patients = np.bincount(counts // width)
    lows = np.arange(len(patients)) * width
    ranges = [f"{low}" if width == 1 else f"{low} to {low + width - 1}" for low in lows]
    figure = _bars(lows + (width - 1) / 2, patients, ranges, "Readings per patient", height)
    return figure.update_xaxes(dtick=1) if lows[-1] < 10 else figure


def _bars(x: np.ndarray, y: np.ndarray, ranges: list[str], title: str, height: int) -> go.Figure:
    hover = "%{customdata}: %{y:,} patients<extra></extra>"
    bars = go.Bar(x=x, y=y, customdata=ranges, marker_color=style.NEUTRAL, hovertemplate=hover)
    figure = go.Figure(bars).update_xaxes(title={"text": title, "standoff": 4})
    figure.update_yaxes(title="Patients", dtick=1 if y.max() < 4 else None)
    return style.finish(figure, height).update_layout(bargap=0.1, margin={"t": 8})
