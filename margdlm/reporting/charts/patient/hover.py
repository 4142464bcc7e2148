"""What hovering over a day of a patient's chart says."""

from collections import defaultdict
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.medications import Medication
from margdlm.analysis.patient.mixture import Envelope
from margdlm.analysis.patient.targets import CLINIC
from margdlm.analysis.patient.what_if import Future
from margdlm.escaping import plotly_text
from margdlm.reporting.charts.traces import DOSE_WORDS
from margdlm.reporting.patient.cautions import surprise
from margdlm.reporting.patient.readout import Readout, medication_name, plan_name
from margdlm.reporting.wording import outcome_label

# A new plan leaves the past's labels as they are, and years of them are slow to write.
_PAST: WeakKeyDictionary[Patient, dict[tuple[int, bool], list[str]]] = WeakKeyDictionary()


def outcome_hover(
    patient: Patient, k: int, futures: Sequence[Future], focus: Future | None, single: bool
) -> list[str]:
    """A label for each day, past and future."""
    readout = Readout.of(patient.fit)
    heading = f"<b>{plotly_text(outcome_label(patient.timeline.outcomes[k]))}</b>"
    written = _PAST.setdefault(patient, {})
    if (k, single) not in written:
        written[k, single] = _past_labels(patient, k, heading, single)
    ahead = [heading] * (focus.horizon if focus else 0)
    for future in futures:
        means = _levels(readout, k, future.path.mean)[1:]
        if future is focus:
            means = [
                f"{m} ({r})"
                for m, r in zip(means, _ranges(readout, k, future.envelope)[1:], strict=True)
            ]
        name = plotly_text(plan_name(future.plan))
        ahead = [f"{a}<br>{name}: {m}" for a, m in zip(ahead, means, strict=True)]
    return written[k, single] + ahead


def _past_labels(patient: Patient, k: int, heading: str, single: bool) -> list[str]:
    readout = Readout.of(patient.fit)
    envelope = patient.trajectory.envelope
    past = [
        f"{heading} mean {mean} ({within})"
        for mean, within in zip(
            _levels(readout, k, envelope.mean), _ranges(readout, k, envelope), strict=True
        )
    ]
    if surprise(patient):
        past = [heading] * patient.days
    elif single:
        for day, within in enumerate(_ranges(readout, k, patient.trajectory.reading_envelope)):
            past[day] += f"<br>a single reading: {within}"
    read = defaultdict(list)
    record = patient.record
    for day, value, at in zip(record.reading_day, record.values[:, k], record.setting, strict=True):
        if not np.isnan(value) and 0 <= day < patient.days:
            read[day].append(f"{value:.6g}" + " (clinic)" * (at == CLINIC))
    for day, values in read.items():
        past[day] += f"<br>read as {', '.join(values)}"
    return past


def _ranges(readout: Readout, k: int, envelope: Envelope) -> list[str]:
    limits = zip(envelope.q05[:, k].tolist(), envelope.q95[:, k].tolist(), strict=True)
    return [readout.level_range(k, low, high) for low, high in limits]


def _levels(readout: Readout, k: int, means: np.ndarray) -> list[str]:
    return [readout.level(k, mean) for mean in means[:, k].tolist()]


def dose_hover(
    patient: Patient, medication: Medication, doses: NDArray[np.int8], focus: Future | None
) -> list[str]:
    heading = f"<b>{plotly_text(medication_name(medication.column))}</b>"
    words = {int(state): f"{heading} {word}" for state, word in DOSE_WORDS.items()}
    planned = f" ({plotly_text(plan_name(focus.plan).lower())})" if focus else ""
    unit = plotly_text(medication.unit)
    notes = [f" ({v:g} {unit})" if v > 0 else "" for v in medication.amounts.tolist()]
    notes += [planned] * (len(doses) - patient.days)
    return [words[dose] + note for dose, note in zip(doses.tolist(), notes, strict=True)]
