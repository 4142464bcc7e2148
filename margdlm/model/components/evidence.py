"""Priors that carry published evidence, for one patient with no cohort. `docs/model.md` cites it.

The spread between people is that of the patient's own effects, so the filter does the updating.
"""

from dataclasses import dataclass, replace
from typing import Self

from margdlm.data.report import Finding
from margdlm.data.timeline import Place, Timeline
from margdlm.model.components.base import Component
from margdlm.model.distributions import Distribution, Fixed, LogNormal, Normal, TanhNormal
from margdlm.model.parameters import Parameter

# Systolic and diastolic, in mmHg.
_MEANS = {"beta": (145, 88), "effect": (-9, -5.5), "offset": (5, 5)}
_BETWEEN_PEOPLE = {"sigma_delta": (25, 15), "sigma_effect": (4.5, 3), "sigma_offset": (10, 6)}
_MEDIAN_SDS = {
    "sigma_drift": (4, 3),
    "sigma_day": (2.5, 1.5),
    "sigma_eps": (7, 5.5),
    "sigma_clinic": (10.5, 8.25),
}
_SHARED: dict[str, Distribution] = {
    "half_life": LogNormal(4, 0.7),
    "drift_half_life": LogNormal(45, 0.8),
    "rho_delta": Fixed(0.6),
    "rho_effect": Fixed(0.7),
    "rho_offset": Fixed(0.0),
    "rho_drift": TanhNormal(0.8, 0.3),
    "rho_day": TanhNormal(0.5, 0.3),
    "rho_eps": TanhNormal(0.65, 0.3),
    "rho_clinic": TanhNormal(0.65, 0.3),
}
OUTCOMES = ("sbp", "dbp")
_LOG_SD = 0.5
# A mean is known. A narrower prior than this would cost the likelihood its digits.
_KNOWN = 0.01


@dataclass(frozen=True)
class Evidence(Component):
    clinic_only: bool = False

    def suited(self, timeline: Timeline, notes: list[Finding]) -> Self:
        places = set(timeline.reading_place.tolist())
        return replace(self, clinic_only=Place.CLINIC in places and Place.HOME not in places)

    def default_prior(self, parameter: Parameter) -> Distribution | None:
        symbol, k = parameter.quantity.symbol, OUTCOMES.index(parameter.outcome)
        if symbol == "sigma_eps" and self.clinic_only:
            symbol = "sigma_clinic"
        if symbol in _MEANS:
            return Normal(_MEANS[symbol][k], _KNOWN)
        if symbol in _BETWEEN_PEOPLE:
            return Fixed(_BETWEEN_PEOPLE[symbol][k])
        if symbol in _MEDIAN_SDS:
            return LogNormal(_MEDIAN_SDS[symbol][k], _LOG_SD)
        return _SHARED.get(symbol)

    @property
    def method(self) -> str:
        return "With no cohort, the priors carried the evidence of published trials."
