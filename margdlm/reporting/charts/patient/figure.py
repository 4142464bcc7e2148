"""One patient on one time axis: a panel for each outcome, then a row for each medication."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray

from margdlm.analysis.patient.checks import unlikely_readings, weighs_readings
from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.medications import Medication
from margdlm.analysis.patient.mixture import Envelope
from margdlm.analysis.patient.plans import AS_LATELY, EVERY_DOSE, Plan, typed_plan
from margdlm.analysis.patient.targets import CLINIC, HOME, Targets
from margdlm.analysis.patient.what_if import Future
from margdlm.data.timeline import Dose
from margdlm.reporting.charts import style
from margdlm.reporting.charts.patient.hover import dose_hover, outcome_hover
from margdlm.reporting.charts.patient.layout import (
    FEWEST_DAYS,
    ROW_PITCH,
    Label,
    OutcomePanel,
    frame,
    full_height,
    shortened,
    x_values,
)
from margdlm.reporting.charts.patient.marks import medication_traces, reading_traces, with_legend
from margdlm.reporting.charts.traces import Sketch, Trace, band, line, scatter
from margdlm.reporting.patient.cautions import surprise
from margdlm.reporting.patient.readout import Readout, plan_name


@dataclass(frozen=True)
class View:
    """What the chart shows.

    Attributes:
        focus: Which plan has the envelope and the future doses.
        past_days: How far back the axis starts. None is the whole record.
    """

    focus: int = -1
    single_readings: bool = False
    looking_back: bool = False
    past_days: int | None = None


def patient_sketch(
    patient: Patient, futures: Sequence[Future], targets: Targets, view: View, height: int = 430
) -> Sketch:
    chart = _Chart(patient, futures, targets, view)
    traces = [t for k in range(len(patient.timeline.outcomes)) for t in chart.outcome(k)]
    traces += chart.doses()
    panels = [chart.panel(k) for k in range(len(chart.target))]
    height = full_height(height, len(panels), len(chart.medications))
    rows = [medication.column for medication in chart.medications]
    layout = frame(
        patient.record, Readout.of(patient.fit), panels, rows, (chart.first, chart.end), height
    )
    return {"data": with_legend(traces), "layout": layout}


def plan_figure(patient: Patient, future: str = "") -> go.Figure:
    """The past, and then the days of a typed plan such as "1101", against the usual target."""
    futures, targets = [], Targets.for_bp(patient.timeline.outcomes)
    if len(inputs := typed_plan(patient.timeline, future)):
        futures = [Future(patient, Plan.from_inputs(patient.timeline, inputs), len(inputs))]
    return go.Figure(patient_sketch(patient, futures, targets, View(), 520))


class _Chart:
    def __init__(
        self, patient: Patient, futures: Sequence[Future], targets: Targets, view: View
    ) -> None:
        self.patient, self.target, self.view = patient, targets.on(patient.scale), view
        other = CLINIC if patient.scale == HOME else HOME
        self.limits = {"Home target" if patient.scale == HOME else "Target": self.target}
        if (patient.record.setting == other).any() and targets.on(other) != self.target:
            self.limits[f"{other.capitalize()} target"] = targets.on(other)
        # For a patient whom the fit does not describe, only the data are drawn.
        self.trusted = not surprise(patient)
        futures = futures if self.trusted and patient.timeline.inputs else ()
        self.focus = futures[view.focus] if futures else None
        # Where "as lately" is the plan in focus by another name, one line serves both.
        self.futures = [
            f for f in futures if f is self.focus or not (self.focus and f.same_as(self.focus))
        ]
        self.cost = patient.trajectory.cost_of_missed_doses.mean if view.looking_back else None
        self.last = patient.days - 1
        self.first = max(0, patient.days - (view.past_days or patient.days))
        self.end = self.last + (self.focus.horizon if self.focus else 0)
        self.past, self.ahead = np.arange(patient.days), np.arange(self.last, self.end + 1)
        self.medications = patient.record.medications
        self.single_ahead = None
        if self.focus and view.single_readings:
            self.single_ahead = patient.trajectory.with_reading_error(self.focus.path).envelope()

    def x(self, days: Any) -> Any:
        return x_values(self.patient.record, days)

    def panel(self, k: int) -> OutcomePanel:
        """What the axis must hold, among the days on show, and the labels beside it."""
        trajectory, timeline = self.patient.trajectory, self.patient.timeline
        past = trajectory.reading_envelope if self.view.single_readings else trajectory.envelope
        labels = [
            Label(f.path.mean[-1, k], shortened(plan_name(f.plan)), self._plan_look(f)[0])
            for f in self.futures
        ]
        for name, target in self.limits.items():
            if np.isfinite(limit := target[k]):
                labels.append(Label(limit, f"{name} {limit:g}", style.TARGET))
        held = [past.q05[self.first :, k], past.q95[self.first :, k]]
        held += [timeline.values[timeline.reading_day >= self.first, k]]
        held += [np.array([label.value for label in labels])]
        held += [future.path.mean[:, k] for future in self.futures]
        if self.cost is not None:
            held.append((past.mean - self.cost)[self.first :, k])
        if self.focus:
            ahead = self.single_ahead or self.focus.envelope
            held += [ahead.q05[:, k], ahead.q95[:, k]]
        values = np.concatenate(held)
        return OutcomePanel(float(np.nanmin(values)), float(np.nanmax(values)), labels)

    def outcome(self, k: int) -> Iterator[Trace]:
        traces = list(self._ranges(k)) if self.trusted else []
        across = self.x([-FEWEST_DAYS, self.end + FEWEST_DAYS])
        for target, dash in zip(self.limits.values(), ("solid", "dot"), strict=False):
            if np.isfinite(target[k]):
                traces.append(line(across, [target[k]] * 2, style.TARGET, 1.5, dash))
        for trace in (*traces, *(self._lines(k) if self.trusted else ()), *self._readings(k)):
            yield trace | {"yaxis": f"y{k + 1}"}
        days = np.arange(self.end + 1)
        text = outcome_hover(self.patient, k, self.futures, self.focus, self.view.single_readings)
        yield self._hover(days, self.patient.trajectory.envelope.mean[-1, k], text, f"y{k + 1}")

    def _ranges(self, k: int) -> Iterator[Trace]:
        trajectory = self.patient.trajectory
        if self.view.single_readings:
            key = {"name": "90% range of a single reading"}
            for days, wide in (
                (self.past, trajectory.reading_envelope),
                (self.ahead, self.single_ahead),
            ):
                if wide is not None:
                    limits = wide.q05[:, k], wide.q95[:, k]
                    yield band(self.x(days), *limits, style.NEUTRAL, 0.14, **key)
        name = "50%, 90% range"
        yield from self._envelope(k, self.past, trajectory.envelope, style.ESTIMATE, name)
        if self.focus:
            colour = self._plan_look(self.focus)[0]
            yield from self._envelope(k, self.ahead, self.focus.envelope, colour, "")

    def _envelope(
        self, k: int, days: np.ndarray, envelope: Envelope, colour: str, name: str
    ) -> Iterator[Trace]:
        # A band over a single day would have no width.
        x = self.x(days if len(days) > 1 else days + np.array([-0.3, 0.3]))
        for pair in ((envelope.q05, envelope.q95), (envelope.q25, envelope.q75)):
            low, high = (np.resize(limits[:, k], len(x)) for limits in pair)
            yield band(x, low, high, colour, 0.2, name=name, legendrank=2)

    def _lines(self, k: int) -> Iterator[Trace]:
        mean = self.patient.trajectory.envelope.mean[:, k]
        if self.cost is not None and (cost := self.cost[:, k]).any():
            name = "With no dose missed"
            yield line(
                self.x(self.past), mean - cost, style.TAKEN, 1.5, "3px,2px", name=name, legendrank=6
            )
        width = 2.5 if self.end - self.first < 400 else 1.5
        yield line(self.x(self.past), mean, style.ESTIMATE, width, name="Mean", legendrank=1)
        if self.patient.days == 1:
            yield scatter(self.x([0]), mean, mode="markers", marker={"color": style.ESTIMATE})
        for future in self.futures:
            colour, dash = self._plan_look(future)
            yield line(self.x(self.ahead), future.path.mean[:, k], colour, 2.5, dash)

    def _plan_look(self, future: Future) -> tuple[str, str]:
        if future.plan in (AS_LATELY, EVERY_DOSE):
            return (style.MISSED, "7px,4px") if future.plan == AS_LATELY else (style.TAKEN, "solid")
        others = [f for f in self.futures if f.plan not in (AS_LATELY, EVERY_DOSE)]
        return (style.PLAN, "solid") if future is others[-1] else (style.NEUTRAL, "dashdot")

    def _readings(self, k: int) -> Iterator[Trace]:
        timeline = self.patient.timeline
        days, values = self.x(timeline.reading_day), timeline.values[:, k]
        yield from reading_traces(self.patient.record, k)
        if self.trusted and (odd := unlikely_readings(self.patient)[:, k]).any():
            ring = {
                "symbol": "circle-open",
                "size": 17,
                "color": style.MISSED,
                "line": {"width": 2},
            }
            name = "Little weight" if weighs_readings(self.patient.fit) else "Very unlikely"
            yield scatter(
                days[odd],
                values[odd],
                mode="markers",
                marker=ring,
                cliponaxis=False,
                name=name,
            )

    def doses(self) -> Iterator[Trace]:
        axis, shown = f"y{len(self.target) + 1}", (self.first, self.end)
        for row, medication in enumerate(self.medications):
            doses = np.concatenate([medication.doses, self._planned(medication)]).astype(np.int8)
            yield from medication_traces(self.patient.record, medication, doses, row, shown, axis)
            text = dose_hover(self.patient, medication, doses, self.focus)
            yield self._hover(np.arange(len(doses)), -ROW_PITCH * row, text, axis)

    def _planned(self, medication: Medication) -> NDArray[np.int8]:
        """A fit of all medications as one plans each of them alike."""
        if not self.focus:
            return np.zeros(0, np.int8)
        taken = self.focus.taken.get(medication.column)
        if taken is None and medication.habit.paused:
            return np.full(self.focus.horizon, Dose.PAUSED, np.int8)
        taken = self.focus.taken.get("adherent") if taken is None else taken
        return np.array([] if taken is None else taken, np.int8)

    def _hover(self, days: np.ndarray, y: float, text: list[str], axis: str) -> Trace:
        hover: dict[str, Any] = {
            "text": text,
            "hoverinfo": "all",
            "hovertemplate": "%{text}<extra></extra>",
        }
        return line(self.x(days), np.full(len(days), y), "rgba(0,0,0,0)", 0, yaxis=axis, **hover)
