"""Every chart in the app.

`st.plotly_chart` builds a changed chart anew, and draws it more than once as it does. That alone
takes longer than a changed plan or prior may.
"""

import json
from base64 import b64encode
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import numpy as np
import plotly
import plotly.graph_objects as go
import streamlit as st
from plotly.utils import PlotlyJSONEncoder
from starlette.requests import Request
from starlette.responses import FileResponse
from starlette.routing import Route

from margdlm.reporting.charts import style
from margdlm.reporting.charts.saving import SAVING_SCRIPT
from margdlm.reporting.charts.traces import Sketch

_LIBRARY = f"_plotly-{plotly.__version__}.js"
_HEIGHT = 450


def _scripts(*names: str) -> str:
    return "".join(files(__package__).joinpath(f"{name}.js").read_text("utf-8") for name in names)


_chart = st.components.v2.component(
    "margdlm_chart",
    js=SAVING_SCRIPT + _scripts("chart_marks", "chart_patch", "chart"),
    isolate_styles=False,  # Plotly keeps its styles in the document.
)
_loader = st.components.v2.component("margdlm_chart_loader", js=_scripts("chart_loader"))


def _library(_: Request) -> FileResponse:
    return FileResponse(
        str(files("plotly") / "package_data" / "plotly.min.js"),
        media_type="text/javascript",
        headers={"Cache-Control": "private, max-age=31536000, immutable"},
    )


# Beside whichever page asks for it, since the app may be served under a prefix.
LIBRARY_ROUTE = Route(f"/{{prefix:path}}{_LIBRARY}", _library)


class _Encoder(PlotlyJSONEncoder):
    def default(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype == "<f8" and value.ndim == 1:
            return {"dtype": "f8", "bdata": b64encode(value.tobytes()).decode()}
        return super().default(value)


def load_charts_ahead() -> None:
    """On a page that leads to a chart: the browser takes half a second to load Plotly."""
    _loader(data=_LIBRARY, key="chart_loader")


def show_chart(
    figure: go.Figure | Sketch,
    alt: str,
    key: str,
    *,
    numbers: str = "",
    patched: bool = False,
    on_click: Callable[[Any], None] | None = None,
) -> None:
    """Draw `figure` over the chart that last had this key.

    Args:
        key: Its last part, after any dot, names the files that the chart is saved as.
        numbers: The CSV to save, in place of the plotted points. It keeps the buttons in view.
        patched: Draw changed lines, bands, marks and end labels ahead of Plotly.
        on_click: Is given the `customdata` of a clicked point.
    """

    def picked() -> None:
        if on_click and (click := st.session_state[key].picked):
            on_click(click["point"])

    sketch = figure if isinstance(figure, dict) else figure.to_dict()
    data = {
        "figure": json.dumps(sketch, cls=_Encoder),
        "config": style.CONFIG | {"displayModeBar": True if numbers else "hover"},
        "name": key.rpartition(".")[2],
        "numbers": numbers,
        "patched": patched,
        "alt": alt,
        "clickable": on_click is not None,
        "library": _LIBRARY,
    }
    height = sketch["layout"].get("height") or _HEIGHT
    _chart(key=key, data=data, height=height, on_picked_change=picked)
