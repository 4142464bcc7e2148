"""Outcomes, targets and doses in a clinician's words. All text is plain."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from margdlm.analysis import own_scale
from margdlm.analysis.patient.estimate import Estimate
from margdlm.analysis.patient.plans import Pattern, Plan
from margdlm.analysis.patient.targets import BP, LIKELY, UNLIKELY, Target
from margdlm.fits.fit import Fit
from margdlm.model.distributions import Floats
from margdlm.reporting.wording import outcome_label, outcome_word, signed


@dataclass(frozen=True)
class Readout:
    """How one fit's outcomes are named and rounded. Values of several are written as 143/88.

    Attributes:
        decimals: For each outcome, those of a level. A difference has one more.
    """

    outcomes: tuple[str, ...]
    decimals: tuple[int, ...]

    @classmethod
    def of(cls, fit: Fit) -> "Readout":
        units = own_scale.units(fit.layout, fit.scales)
        return cls(fit.layout.outcomes, tuple(max(0, -int(np.floor(np.log10(u)))) for u in units))

    @property
    def name(self) -> str:
        """Such as "BP", "systolic" or "weight", to follow "mean"."""
        if self.outcomes == BP:
            return "BP"
        return "/".join(self.word(k) for k in range(len(self.outcomes)))

    @property
    def unit(self) -> str:
        """To follow a number, with its space."""
        return " mmHg" if set(self.outcomes) <= set(BP) else ""

    def word(self, k: int) -> str:
        return outcome_word(self.outcomes[k])

    def short(self, k: int) -> str:
        return {"sbp": "Sys", "dbp": "Dia"}.get(self.outcomes[k], self.outcomes[k])

    def words(self, chosen: np.ndarray, joint: str) -> str:
        """The outcomes where `chosen` is true, such as "systolic or diastolic"."""
        return f" {joint} ".join(self.word(k) for k, is_chosen in enumerate(chosen) if is_chosen)

    def title(self, k: int) -> str:
        name = self.outcomes[k]
        return f"{outcome_label(name)}, mmHg" if name in BP else name

    def level(self, k: int, value: float) -> str:
        return signed(value, self.decimals[k], "") if math.isfinite(value) else "–"

    def change(self, k: int, value: float, sign: str = "+") -> str:
        return signed(value, self.decimals[k] + 1, sign)

    def levels(self, values: Iterable[float]) -> str:
        return "/".join(self.level(k, value) for k, value in enumerate(values))

    def changes(self, values: Iterable[float], sign: str = "+") -> str:
        return "/".join(self.change(k, value, sign) for k, value in enumerate(values))

    def size(self, changes: Floats) -> Floats:
        """(..., outcome) in units of a level's last digit: for BP, mmHg."""
        return abs(changes) * 10.0 ** np.array(self.decimals)

    def level_range(self, k: int, low: float, high: float) -> str:
        return f"{self.level(k, low)}{' to ' if low < 0 else '–'}{self.level(k, high)}"

    def level_ranges(self, estimate: Estimate) -> list[str]:
        pairs = enumerate(zip(estimate.low, estimate.high, strict=True))
        return [self.level_range(k, *pair) for k, pair in pairs]

    def change_ranges(self, estimate: Estimate) -> list[str]:
        pairs = enumerate(zip(estimate.low, estimate.high, strict=True))
        return [f"{self.change(k, low)} to {self.change(k, high)}" for k, (low, high) in pairs]

    def with_range(self, estimate: Estimate) -> str:
        return f"{self.levels(estimate.value)} ({' / '.join(self.level_ranges(estimate))})"

    def target(self, target: Target) -> str:
        return "/".join(f"{limit:g}" if np.isfinite(limit) else "–" for limit in target).rstrip(
            "/–"
        )


def percent(chance: float) -> str:
    """Never 0% or 100%: no model is that sure."""
    return "<1%" if chance < 0.005 else ">99%" if chance >= 0.995 else f"{chance:.0%}"


def medication_name(column: str) -> str:
    names = {"adherent": "Doses", "on_active_drug": "Active drug"}
    return names.get(column, column.removeprefix("adherent_"))


def by_chance(chance: float, likely: str, open_question: str, unlikely: str) -> str:
    """The words for a chance, as it is shown: in whole percent."""
    shown = round(chance, 2)
    return likely if shown >= LIKELY else unlikely if shown <= UNLIKELY else open_question


def enough_in_words(chance: float) -> str:
    return by_chance(
        chance, "is likely to be enough", "may not be enough", "is unlikely to be enough"
    )


def plan_name(plan: Plan) -> str:
    if isinstance(plan.patterns, Pattern):
        return pattern_name(plan.patterns)
    names = {column: pattern_name(pattern) for column, pattern in plan.patterns.items()}
    changed = [column for column, pattern in plan.patterns.items() if pattern.kind != "lately"]
    if len(set(names.values())) == 1:
        return next(iter(names.values()))
    if len(changed) == 1:
        return f"{medication_name(changed[0])}: {names[changed[0]].lower()}"
    return "By medication"


def pattern_name(pattern: Pattern) -> str:
    return {
        "lately": "As lately",
        "every": "Every dose",
        "none": "No doses",
        "share": f"{pattern.share:.0%} of days",
        "weekends": "Weekends off",
        "holiday": f"{pattern.holiday}-day holiday",
        "own": "My own plan",
    }[pattern.kind]
