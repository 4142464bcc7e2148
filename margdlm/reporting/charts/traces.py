"""Lines, bands and dose marks, as traces that can go on any figure."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from margdlm.data.timeline import Dose
from margdlm.reporting.charts import style

# Plain dictionaries, which Plotly checks once, when the figure is made.
Trace = dict[str, Any]
# A figure's `data` and `layout`, for a page that cannot spare the time to make a `go.Figure`.
Sketch = dict[str, Any]

DOSE_WORDS = {
    Dose.TAKEN: "taken",
    Dose.MISSED: "missed",
    Dose.UNKNOWN: "unknown",
    Dose.PAUSED: "paused",
}
# Where marks are too close to show their shapes, each kind gets a lane of its own.
_LANES = {Dose.TAKEN: 0.28, Dose.MISSED: -0.28, Dose.UNKNOWN: 0.0, Dose.PAUSED: 0.0}


def scatter(x: ArrayLike, y: ArrayLike, **trace: Any) -> Trace:
    """A trace that stays out of the legend and the hover label, unless told otherwise."""
    return {"type": "scatter", "x": x, "y": y, "showlegend": False, "hoverinfo": "skip", **trace}


def line(
    x: ArrayLike, y: ArrayLike, colour: str, width: float = 2, dash: str = "solid", **trace: Any
) -> Trace:
    return scatter(
        x, y, mode="lines", line={"color": colour, "width": width, "dash": dash}, **trace
    )


def band(
    x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, opacity: float, **trace: Any
) -> Trace:
    x, low, high = np.asarray(x), np.asarray(low), np.asarray(high)
    fill = {"fill": "toself", "fillcolor": style.translucent(colour, opacity)}
    there_and_back = np.concatenate([x, x[::-1]])
    return line(there_and_back, np.concatenate([high, low[::-1]]), colour, 0, **fill, **trace)


def dose_traces(
    x: ArrayLike,
    doses: NDArray[np.int8],
    y: float,
    size: float = 8,
    lanes: bool = False,
    **trace: Any,
) -> list[Trace]:
    """One trace for each kind of day among `doses`, in a row at height `y`."""
    return [
        scatter(
            np.asarray(x)[days],
            np.full(days.sum(), y + _LANES[state] * lanes),
            mode="markers",
            marker={**style.DOSE_MARKERS[word], "size": size, "line": {"width": _stroke(state)}},
            name=word,
            **trace,
        )
        for state, word in DOSE_WORDS.items()
        if (days := doses == state).any()
    ]


def _stroke(state: Dose) -> float:
    return 0 if state == Dose.TAKEN else 1.2
