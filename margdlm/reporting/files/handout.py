"""One page to print for the conversation with a patient. It needs no script and no network.

It shows one future, that of every dose: any plan that skips doses would read as advice to skip.
"""

from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from margdlm.analysis.patient.checks import rests_on_trials
from margdlm.analysis.patient.clinic import only
from margdlm.analysis.patient.estimate import Estimate
from margdlm.analysis.patient.habits import LATELY
from margdlm.analysis.patient.targets import HOME, has_target
from margdlm.analysis.patient.what_if import WhatIf
from margdlm.data.cohort import ONLY_PATIENT, Cohort
from margdlm.reporting.charts import style
from margdlm.reporting.charts.traces import DOSE_WORDS
from margdlm.reporting.patient import cautions
from margdlm.reporting.patient.answers import tiles
from margdlm.reporting.patient.measured import alerts, medication_words
from margdlm.reporting.patient.readout import Readout, enough_in_words, medication_name
from margdlm.reporting.wording import counted

_LEFT, _RIGHT = 44, 690
_CHARTS_HEIGHT = 320
_MOST_PAST_DAYS = 180


def handout(what_if: WhatIf, cohort: Cohort) -> bytes:
    patient, readout = what_if.patient, Readout.of(what_if.patient.fit)
    reason = cautions.surprise(patient)
    warnings = [
        "Simulated data: this is not a real patient." * cohort.simulated,
        *cautions.fit_cautions(patient.fit, cohort),
        *cautions.subgroup_caution(patient.fit, only(cohort, patient.id)),
        reason,
        *cautions.patient_cautions(patient),
    ]
    subject = "blood pressure" if readout.unit else readout.name
    if forecast := not reason and bool(patient.habits):
        warnings += cautions.effect_cautions(what_if.every_dose, what_if.futures[0])
        warnings += cautions.beyond_the_cohort(patient.fit, what_if.every_dose.taken)
    source = files(__package__).joinpath("handout.html.j2").read_text("utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(source)
    page = template.render(
        subject=subject,
        patient=patient.id * (patient.id != ONLY_PATIENT),
        day=patient.day_name(patient.days - 1, year=True),
        warnings=list(filter(None, warnings)),
        alerts=list(alerts(patient.record, readout)),
        answers=[*_measured(what_if), *([] if reason else _answers(what_if, subject))],
        panels=[_panel(what_if, k, forecast) for k in range(len(readout.outcomes))],
        trusted=not reason,
        forecast=forecast,
        strips={
            medication_name(each.column): [DOSE_WORDS[dose] for dose in each.doses[-LATELY:]]
            for each in patient.record.medications
        },
        medications=[medication_words(patient.record, each) for each in patient.record.medications],
        at_home=HOME in patient.record.setting,
        from_trials=rests_on_trials(patient.fit),
        style=style,
    )
    return page.encode()


def _measured(what_if: WhatIf) -> list[tuple[str, str, str]]:
    """The page's first tile, with its second in words."""
    first, *others = (tile for tile in tiles(what_if) if tile.key not in ("doses", "mean"))
    lines = [*first.lines, *(f"{tile.label}: {tile.value}, {tile.lines[0]}" for tile in others)]
    words = " ".join(f"{line[0].upper()}{line[1:].replace(' ·', ',')}." for line in lines if line)
    return [(first.label, first.value, words)]


def _answers(what_if: WhatIf, subject: str) -> list[tuple[str, str, str]]:
    """Each a heading, a figure and a sentence."""
    patient, readout = what_if.patient, Readout.of(what_if.patient.fit)

    def between(level: Estimate) -> str:
        return f"between {readout.levels(level.low)} and {readout.levels(level.high)}"

    now, place = (
        Estimate.of(patient.trajectory.today.marginals),
        " at home" * (patient.scale == HOME),
    )
    words = f"Your usual {subject}{place} is probably {between(now)}."
    if has_target(what_if.target):
        words += f" The target is below {readout.target(what_if.target)}."
    answers = [("Where you are", f"About {readout.levels(now.value)}", words)]
    if not patient.habits:
        return answers
    heading, ahead = "If you take every dose", what_if.every_dose
    if what_if.gain_is_unclear and not ahead.same_as(what_if.futures[0]):
        return [*answers, (heading, "Not clear", "We cannot tell how much this would change.")]
    words = f"After {counted(what_if.horizon, 'day')}, {_gain(what_if)}."
    if has_target(what_if.target):
        words += f" That {enough_in_words(ahead.end.chance_below(what_if.target))} for the target."
    return [*answers, (heading, f"About {readout.levels(ahead.level.value)}", words)]


def _gain(what_if: WhatIf) -> str:
    """The page's own change against "as lately"."""
    readout, gain = Readout.of(what_if.patient.fit), what_if.gain.value
    if what_if.every_dose.same_as(what_if.futures[0]):
        return "going on as you have been"
    if np.ptp(np.sign(gain)):
        return f"a change of {readout.changes(gain)} from going on as you have been"
    side = "higher" if gain[0] > 0 else "lower"
    return f"{readout.changes(abs(gain), '')} {side} than if you go on as you have been"


def _panel(what_if: WhatIf, k: int, forecast: bool) -> dict[str, Any]:
    """One outcome's chart, in the coordinates of its SVG."""
    patient, readout = what_if.patient, Readout.of(what_if.patient.fit)
    first, last = max(0, patient.days - _MOST_PAST_DAYS), patient.days - 1
    end = last + what_if.horizon * forecast
    spans = [(np.arange(first, last + 1), patient.trajectory.envelope, slice(first, None))]
    if forecast:
        spans.append((np.arange(last, end + 1), what_if.every_dose.envelope, slice(None)))
    days, values = patient.record.reading_day, patient.record.values[:, k]
    home = patient.record.setting == HOME
    shown = (days >= first) & (days <= last) & ~np.isnan(values)
    target = [limit for limit in what_if.target[k : k + 1] if np.isfinite(limit)]
    limits = [q[rows, k] for _, envelope, rows in spans for q in (envelope.q05, envelope.q95)]
    everything = np.concatenate([*limits, values[shown], target])
    height = min(220, _CHARTS_HEIGHT // len(readout.outcomes))

    def x(day: Any) -> Any:
        return np.round(_LEFT + (_RIGHT - _LEFT) * (day - first) / max(1, end - first), 1)

    def y(value: Any) -> Any:
        return np.round(
            np.interp(value, (everything.min(), everything.max()), (height - 24, 22)), 1
        )

    def points(days: np.ndarray, values: np.ndarray) -> str:
        return " ".join(f"{a},{b}" for a, b in zip(x(days), y(values), strict=True))

    return {
        "title": {"sbp": "Top number", "dbp": "Bottom number"}.get(readout.outcomes[k])
        or readout.outcomes[k],
        "height": height,
        "paths": [
            {
                "band": f"{points(at, e.q95[rows, k])} {points(at[::-1], e.q05[rows, k][::-1])}",
                "mean": points(at, e.mean[rows, k]),
            }
            for at, e, rows in spans
        ],
        "readings": list(zip(x(days[shown]), y(values[shown]), home[shown], strict=True)),
        "target": [y(limit) for limit in target],
        "ticks": [(y(tick), f"{tick:g}") for tick in _round_values(everything)],
        "today": x(last),
        "dates": [
            (x(day), anchor, patient.day_name(day))
            for day, anchor in {end: "end", first: "start", last: "middle"}.items()
            if day == last or abs(x(day) - x(last)) > 60
        ],
    }


def _round_values(values: np.ndarray) -> np.ndarray:
    rough = max(np.ptp(values), 1e-9) / 5
    steps = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10])
    step = steps[steps >= rough][0]
    return np.arange(np.ceil(values.min() / step), np.floor(values.max() / step) + 1) * step
