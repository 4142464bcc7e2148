"""The paper's two simpler models, in which adherence is one number for a whole record."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Self

from margdlm.data.cohort import is_dose_column
from margdlm.model.components.base import Component, InputEffect
from margdlm.model.distributions import Floats, Normal
from margdlm.model.parameters import COEFFICIENT, Parameter, Quantity, each_outcome
from margdlm.model.parts import Column, Part, Response, Signal, Slot
from margdlm.model.records import Past

if TYPE_CHECKING:
    from margdlm.model.layout import Layout
    from margdlm.model.specification import Specification


@dataclass(frozen=True)
class Exposure(Component):
    """The share of days taken or, given a `threshold`, whether the share is above it."""

    threshold: float | None = None

    def takes(self, option: str) -> bool:
        return option == "threshold" and self.threshold is not None

    GAMMA = Quantity(
        "gamma",
        COEFFICIENT,
        Normal(0, 5),
        "Effect",
        "The difference in level between patients who adhere and who do not.",
    )

    def chosen(self, specification: "Specification") -> Self:
        return self if self.threshold is None else replace(self, threshold=specification.threshold)

    def parts(self, layout: "Layout") -> Iterator[Part]:
        for name in layout.inputs:
            constant = Response(Signal(before=partial(self._exposure, name)))
            yield Column(constant, (Slot(self._gamma(layout, name)),))

    def _exposure(self, name: str, past: Past) -> Floats:
        mean = past.mean(name)
        if self.threshold is None or not is_dose_column(name):
            return mean
        return (mean > self.threshold).astype(float)

    def _gamma(self, layout: "Layout", name: str) -> tuple[Parameter, ...]:
        per_unit = "The difference in level for one more unit of a patient's mean."
        gamma = self.GAMMA if is_dose_column(name) else replace(self.GAMMA, meaning=per_unit)
        return each_outcome(gamma, layout.outcomes, name if len(layout.inputs) > 1 else None, name)

    def effects(self, layout: "Layout") -> Iterator[InputEffect]:
        for name in layout.inputs:
            for gamma in self._gamma(layout, name):
                yield InputEffect(name, gamma.outcome, gamma.name, 1, gamma)

    @property
    def phrase(self) -> str:
        if self.threshold is None:
            return "an effect of the patient's share of adherent days"
        return f"an effect of whether the share of adherent days exceeds {self.threshold:g}"
