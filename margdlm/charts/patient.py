"""One patient on one time axis: a panel for each outcome, then a row for each medication."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from margdlm.analysis.cautions import surprise, unlikely_readings
from margdlm.analysis.clinic import Patient
from margdlm.analysis.habits import habits_of
from margdlm.analysis.mixture import Envelope
from margdlm.analysis.plans import AS_LATELY, EVERY_DOSE, Plan, typed_plan
from margdlm.analysis.readout import Readout, Target, medication_name
from margdlm.analysis.what_if import Future
from margdlm.charts import style
from margdlm.charts.bands import Trace, band, dose_traces, line, scatter
from margdlm.charts.patient_hover import dose_hover, outcome_hover
from margdlm.cohort.timeline import Dose
from margdlm.escaping import plotly_text

_PLOT_WIDTH = 720
_MOST_DAYS_IN_ONE_LANE = 150
_MANY_READINGS = 60
_DAY_IN_MS = 86_400_000


@dataclass(frozen=True)
class View:
    """What the chart shows.

    Attributes:
        focus: Which plan has the envelope and the future doses.
        past_days: How far back the axis starts. None is the whole record.
    """

    focus: int = -1
    single_readings: bool = False
    looking_back: bool = True
    past_days: int | None = None


def patient_figure(
    patient: Patient, futures: Sequence[Future], target: Target, view: View, height: int = 430
) -> go.Figure:
    chart = _Chart(patient, futures, target, view)
    traces = [t for k in range(len(patient.timeline.outcomes)) for t in chart.outcome(k)]
    traces += chart.doses()
    named = set()
    for trace in traces:
        if name := trace.get("name"):
            trace.update(legendgroup=name, showlegend=name not in named)
            named.add(name)
    layout, height = chart.layout(height)
    figure = style.finish(go.Figure(traces, layout), height)
    return figure.update_layout(legend={"font_size": 12, "tracegroupgap": 0, "itemwidth": 30})


def plan_figure(patient: Patient, future: str = "") -> go.Figure:
    """The past, and then the days of a typed plan such as "1101", against the usual target."""
    futures = []
    if len(inputs := typed_plan(patient.timeline, future)):
        futures = [Future(patient, Plan.from_inputs(patient.timeline, inputs), len(inputs))]
    return patient_figure(patient, futures, Readout.of(patient.fit).bp_target(), View(), 520)


class _Chart:
    def __init__(
        self, patient: Patient, futures: Sequence[Future], target: Target, view: View
    ) -> None:
        self.patient, self.target, self.view = patient, target, view
        self.readout = Readout.of(patient.fit)
        self.trusted = not surprise(patient)
        self.futures = futures if self.trusted else ()
        self.focus = self.futures[view.focus] if self.futures else None
        self.last = patient.days - 1
        self.first = max(0, patient.days - (view.past_days or patient.days))
        self.end = self.last + (self.focus.horizon if self.focus else 0)
        self.past, self.ahead = np.arange(patient.days), np.arange(self.last, self.end + 1)
        self.medications = list(habits_of(patient.timeline))
        self.single_ahead = None
        if self.focus and view.single_readings:
            self.single_ahead = patient.trajectory.with_reading_error(self.focus.path).envelope()

    def x(self, days: Any) -> Any:
        """Dates travel as milliseconds, which are far smaller to send than text."""
        scale = _DAY_IN_MS if self.patient.dated else 1
        return (self.patient.timeline.first_day[0] + np.asarray(days, float)) * scale

    def outcome(self, k: int) -> Iterator[Trace]:
        for trace in (*self._ranges(k), *self._lines(k), *self._readings(k)):
            yield trace | {"yaxis": f"y{k + 1}"}
        days = np.arange(self.end + 1)
        text = outcome_hover(self.patient, k, self.futures, self.focus, self.view.single_readings)
        yield self._hover(days, self.patient.trajectory.envelope.mean[-1, k], text, f"y{k + 1}")

    def _ranges(self, k: int) -> Iterator[Trace]:
        trajectory = self.patient.trajectory
        if self.view.single_readings:
            name = "Range of a single reading, 90%"
            for days, wide in (
                (self.past, trajectory.reading_envelope),
                (self.ahead, self.single_ahead),
            ):
                if wide is not None:
                    limits = wide.q05[:, k], wide.q95[:, k]
                    yield band(self.x(days), *limits, style.NEUTRAL, 0.14, name=name, legendrank=3)
        name = "Range of the mean, 50% and 90%"
        yield from self._envelope(k, self.past, trajectory.envelope, style.ESTIMATE, name)
        if self.focus:
            colour = self._plan_look(self.focus)[0]
            yield from self._envelope(k, self.ahead, self.focus.envelope, colour, "")

    def _envelope(
        self, k: int, days: np.ndarray, envelope: Envelope, colour: str, name: str
    ) -> Iterator[Trace]:
        for low, high in ((envelope.q05, envelope.q95), (envelope.q25, envelope.q75)):
            yield band(self.x(days), low[:, k], high[:, k], colour, 0.17, name=name, legendrank=2)

    def _lines(self, k: int) -> Iterator[Trace]:
        trajectory, across = self.patient.trajectory, self.x([-0.5, self.end + 0.5])
        if np.isfinite(limit := self.target[k]):
            yield line(across, [limit] * 2, style.TARGET, 1.5, name="Target", legendrank=7)
        if self.medications:
            level, name = [trajectory.baseline.mean[k]] * 2, "Level at half adherence"
        else:
            level, name = [trajectory.baseline.mean[k]] * 2, "Level with all inputs at 0"
        yield line(across, level, style.NEUTRAL, 1, "dot", name=name, legendrank=8)
        mean = trajectory.envelope.mean[:, k]
        if self.view.looking_back and (cost := trajectory.cost_of_missed_doses.mean[:, k]).any():
            name = "Had every dose been taken"
            yield line(
                self.x(self.past), mean - cost, style.TAKEN, 1.5, "3px,2px", name=name, legendrank=6
            )
        yield line(self.x(self.past), mean, style.ESTIMATE, 2.5, name="Mean", legendrank=1)
        if self.patient.days == 1:
            yield scatter(self.x([0]), mean, mode="markers", marker={"color": style.ESTIMATE})
        for future in self.futures:
            colour, dash = self._plan_look(future)
            path, name = future.path.mean[:, k], future.plan.name
            yield line(self.x(self.ahead), path, colour, 2.5, dash, name=name, legendrank=5)

    def _plan_look(self, future: Future) -> tuple[str, str]:
        if future.plan in (AS_LATELY, EVERY_DOSE):
            return (style.MISSED, "7px,4px") if future.plan == AS_LATELY else (style.TAKEN, "solid")
        others = [f for f in self.futures if f.plan not in (AS_LATELY, EVERY_DOSE)]
        return (style.PLAN, "solid") if future is others[-1] else (style.NEUTRAL, "dashdot")

    def _readings(self, k: int) -> Iterator[Trace]:
        timeline = self.patient.timeline
        days, values = self.x(timeline.reading_day), timeline.values[:, k]
        marker = {"symbol": "diamond", "size": 9, "color": style.NEUTRAL}
        if len(values) > _MANY_READINGS:
            marker |= {"size": 4 if len(values) < 10 * _MANY_READINGS else 3, "opacity": 0.5}
        if not np.isnan(values).all():
            yield scatter(days, values, mode="markers", marker=marker, name="Reading", legendrank=4)
        if (odd := unlikely_readings(self.patient)[:, k]).any():
            ring = {
                "symbol": "circle-open",
                "size": 17,
                "color": style.MISSED,
                "line": {"width": 2},
            }
            name = "Very unlikely reading"
            yield scatter(days[odd], values[odd], mode="markers", marker=ring, name=name)

    def doses(self) -> Iterator[Trace]:
        shown = self.end - self.first + 1
        axis, days = f"y{len(self.target) + 1}", np.arange(self.end + 1)
        size = float(np.clip(0.85 * _PLOT_WIDTH / shown, 3.5, 10))
        look: dict[str, Any] = {"yaxis": axis, "legend": "legend2"}
        for row, name in enumerate(self.medications):
            doses = self.patient.timeline.doses[name]
            if self.focus:
                planned = self.focus.taken.get(name, np.full(self.focus.horizon, Dose.PAUSED))
                doses = np.concatenate([doses, planned]).astype(np.int8)
            lanes = shown > _MOST_DAYS_IN_ONE_LANE
            yield from dose_traces(self.x(days), doses, -row, size, lanes, **look)
            yield self._hover(days, -row, dose_hover(self.patient, name, doses, self.focus), axis)

    def _hover(self, days: np.ndarray, y: float, text: list[str], axis: str) -> Trace:
        hover = {
            "text": np.array(text),
            "hoverinfo": "all",
            "hovertemplate": "%{text}<extra></extra>",
        }
        return line(self.x(days), np.full(len(days), y), "rgba(0,0,0,0)", 0, yaxis=axis, **hover)

    def layout(self, height: int) -> tuple[dict[str, Any], int]:
        """The layout, and the height that its panels need."""
        outcomes, rows = len(self.target), len(self.medications)
        height += 110 * max(0, outcomes - 2) + 20 * max(0, rows - 2)
        strip = 26 * rows / (height - 100)
        edges = np.linspace(1, strip, outcomes + 1)
        dated, margin = self.patient.dated, max(0.7, (self.end - self.first) / 120)
        layout: dict[str, Any] = {
            "hovermode": "x unified",
            "hoversubplots": "axis",
            "xaxis": {
                "type": "date" if dated else "linear",
                "range": self.x([self.first - margin, self.end + margin]).tolist(),
                "anchor": f"y{outcomes + bool(rows)}",
                "hoverformat": "%a %-d %b %Y" if dated else "d",
                "tickprefix": "" if dated else "day ",
                "tickformatstops": [
                    {"dtickrange": [None, 20 * _DAY_IN_MS], "value": "%-d %b"},
                    {"dtickrange": [20 * _DAY_IN_MS, None], "value": "%b %Y"},
                ]
                * dated,
            },
            "legend2": {
                "orientation": "h",
                "itemsizing": "constant",
                "font": {"size": 12},
                "x": 0, "y": 0, "yref": "container", "yanchor": "bottom",
            },
            **self._future_marks(),
        }
        for k in range(outcomes):
            layout[f"yaxis{k + 1}"] = {
                "domain": [edges[k + 1] + 0.035, edges[k]],
                "title": {"text": plotly_text(self.readout.title(k)), "font": {"size": 13}},
                "fixedrange": True,
                "nticks": 6,
            }
        if rows:
            layout[f"yaxis{outcomes + 1}"] = {
                "domain": [0, strip],
                "range": [0.5 - rows, 0.5],
                "tickvals": [-row for row in range(rows)],
                "ticktext": [plotly_text(medication_name(name)[:16]) for name in self.medications],
                "showgrid": False,
                "fixedrange": True,
            }
        return layout, height

    def _future_marks(self) -> dict[str, Any]:
        if not self.focus:
            return {}
        today, down = float(self.x(self.last)), {"yref": "paper", "y0": 0, "y1": 1}
        shade = {"fillcolor": style.translucent(style.NEUTRAL, 0.07), "line": {"width": 0}}
        rule = {"line": {"color": style.NEUTRAL, "width": 1}}
        return {
            "shapes": [
                {"type": "rect", "x0": today, "x1": float(self.x(self.end + 30)), **down, **shade},
                {"type": "line", "x0": today, "x1": today, **down, **rule},
            ],
            "annotations": [
                {
                    "text": self.patient.day_name(self.last, year=True),
                    "x": today, "xanchor": "right", "y": 1, "yref": "paper", "yanchor": "top",
                    "showarrow": False,
                    "font": {"size": 11},
                }
            ],
        }
