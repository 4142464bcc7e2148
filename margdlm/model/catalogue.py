"""The models. A new term is one class in `components/` and one line here."""

from margdlm.model.components.base import Component
from margdlm.model.components.baseline import Baseline, PatientLevel
from margdlm.model.components.daily_state import DailyState
from margdlm.model.components.dose_response import DoseResponse
from margdlm.model.components.evidence import Evidence
from margdlm.model.components.exposure import Exposure
from margdlm.model.components.measurement import (
    LogScale,
    ReadingError,
    RunsOfDoses,
    Setting,
    WildReadings,
)
from margdlm.model.components.time_on_study import FirstVisit, Trend
from margdlm.model.components.wandering import Day, Drift

Model = tuple[Component, ...]

_RANDOM_INTERCEPT = PatientLevel(correlated=False, flat_priors=True)
_PAPERS_ERROR = ReadingError(flat_priors=True)

CATALOGUE: dict[str, Model] = {
    "layered": (
        Baseline(share_sd=10, marks_assignment=False),
        PatientLevel(),
        DoseResponse(),
        Trend(),
        FirstVisit(),
        Drift(),
        Day(),
        Setting(),
        ReadingError(),
        WildReadings(),
        RunsOfDoses(),
        LogScale(),
    ),
    "personal": (
        Baseline(),
        PatientLevel(flat_priors=True),
        DailyState(start=True, on_half_life=True),
        _PAPERS_ERROR,
        RunsOfDoses(),
    ),
    "published": (Baseline(), DailyState(), _PAPERS_ERROR),
    "average": (Baseline(), _RANDOM_INTERCEPT, Exposure(), _PAPERS_ERROR),
    "threshold": (Baseline(), _RANDOM_INTERCEPT, Exposure(threshold=0.8), _PAPERS_ERROR),
}
RECOMMENDED = "layered"
# Any model is set beside these.
PAPERS_COMPARISON = ("personal", "published", "average", "threshold")

# With no cohort the priors carry the evidence, so no term waits for enough data.
ONE_PATIENT: Model = (
    Baseline(marks_assignment=False),
    PatientLevel(),
    DoseResponse(),
    Drift(least=0),
    Day(least=0, share=0),
    Setting(least=1),
    ReadingError(),
    WildReadings(),
    RunsOfDoses(averaged=True),
    Evidence(),
)

COMPONENTS = {
    type(component).__name__: type(component)
    for model in (*CATALOGUE.values(), ONE_PATIENT)
    for component in model
}
