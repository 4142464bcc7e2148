"""Plans side by side, for one patient."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from margdlm.analysis.patient import cautions
from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.mixture import Envelope, JointMixture, Mixture
from margdlm.analysis.patient.plans import (
    EVERY_DOSE,
    LONGEST_HORIZON,
    NO_DOSES,
    STRIP_DAYS,
    Plan,
    spread_evenly,
)
from margdlm.analysis.patient.readout import Estimate, Readout, Target, has_target, percent
from margdlm.analysis.wording import counted
from margdlm.caching import cached_property
from margdlm.model.distributions import Floats
from margdlm.model.parameters import half_life

LIKELY, _UNLIKELY = 0.7, 0.3
MOST_OF_THE_BENEFIT = 0.8
# Where a half-life may well be longer than this many days, no study has seen the long run.
_LONGEST_HALF_LIFE = 365
# As a `Readout.size`.
_NOTICEABLE = 0.5


class Future:
    """One plan, up to one horizon. Each part is computed when first asked for.

    Attributes:
        taken: For each medication, (future day,) doses. For a share of days, an illustration.
    """

    def __init__(self, patient: Patient, plan: Plan, horizon: int) -> None:
        self.patient, self.plan, self.horizon = patient, plan, horizon
        self.taken = {n: spread_evenly(c) for n, c in plan.chances(patient, horizon).items()}
        self.inputs = plan.inputs(patient, horizon)

    @cached_property
    def path(self) -> Mixture:
        """(day, outcome) from the patient's last day, so that it joins the past."""
        return self.patient.trajectory.onward(self.inputs)

    @cached_property
    def envelope(self) -> Envelope:
        return self.path.envelope()

    @cached_property
    def end(self) -> JointMixture:
        return self.patient.trajectory.at_horizon(self.inputs)

    @cached_property
    def level(self) -> Estimate:
        return Estimate.of(self.end.marginals)

    @cached_property
    def gap_to_every_dose(self) -> Floats:
        """(future day, outcome) this plan's mean less that of every dose."""
        every_dose = EVERY_DOSE.inputs(self.patient, self.horizon)
        return self.patient.trajectory.difference(self.inputs, every_dose).mean

    def same_as(self, other: "Future") -> bool:
        return np.array_equal(self.inputs, other.inputs)

    def change_from(self, other: "Future") -> Estimate:
        return Estimate.of(self.patient.trajectory.difference_at_horizon(self.inputs, other.inputs))

    def days_to_benefit(self, other: "Future") -> int | None:
        """When this plan first shows most of its eventual lead over `other`, in every outcome.

        None if it takes no more doses in the end, or has not settled within a year.
        """
        mine, theirs = (f.plan.inputs(self.patient, LONGEST_HORIZON) for f in (self, other))
        if (mine - theirs)[-2 * STRIP_DAYS :].sum() < 1 or not long_run_is_known(self.patient):
            return None
        lead = self.patient.trajectory.difference(mine, theirs).mean
        eventual = lead[-STRIP_DAYS:].mean(axis=0)
        reached = lead * np.sign(eventual) >= MOST_OF_THE_BENEFIT * abs(eventual)
        return int(reached.argmax(axis=0).max()) + 1


@dataclass(frozen=True, eq=False)
class WhatIf:
    """`futures[0]` is what the others are measured against."""

    patient: Patient
    futures: Sequence[Future]
    target: Target

    @classmethod
    def of(cls, patient: Patient, plans: Sequence[Plan], horizon: int, target: Target) -> "WhatIf":
        return cls(patient, [Future(patient, plan, horizon) for plan in plans], target)

    @property
    def horizon(self) -> int:
        return self.futures[0].horizon

    @cached_property
    def every_dose(self) -> Future:
        shown = (future for future in self.futures if future.plan == EVERY_DOSE)
        return next(shown, None) or Future(self.patient, EVERY_DOSE, self.horizon)

    @cached_property
    def gain(self) -> Estimate:
        """Every dose less the first plan, at the horizon."""
        return self.every_dose.change_from(self.futures[0])

    def enough(self) -> str:
        """Whether every dose is likely to reach the target. No lesser plan is ever judged."""
        if not has_target(self.target):
            return ""
        chance = self.every_dose.end.chance_below(self.target)
        verdict = enough_in_words(chance)
        target = Readout.of(self.patient.fit).target(self.target)
        unread = ", going by the cohort alone" * (cautions.reading_age(self.patient) is None)
        return (
            f"Every dose {verdict}: {percent(chance)} chance of being below {target} in "
            f"{counted(self.horizon, 'day')}{unread}."
        )

    def on_the_way(self) -> Iterator[str]:
        """For each plan whose last day flatters it, the day it is furthest from every dose."""
        patient, readout = self.patient, Readout.of(self.patient.fit)
        for future in self.futures[1:]:
            if future.same_as(self.every_dose):
                continue
            gap = future.gap_to_every_dose
            shown = readout.size(gap).max(axis=1)
            if shown[day := int(shown.argmax())] - shown[-1] >= _NOTICEABLE:
                yield (
                    f"{future.plan.name} is furthest from every dose on "
                    f"{patient.day_name(patient.days + day)}: about "
                    f"{readout.changes(gap[day])}{readout.unit}."
                )

    def cautions(self) -> list[str]:
        return list(dict.fromkeys(self._cautions()))

    def _cautions(self) -> Iterator[str]:
        fit = self.patient.fit
        if not fit.verdict.converged:
            yield cautions.NOT_CONVERGED
        for future in self.futures[1:]:
            yield from cautions.effect_cautions(fit, future.change_from(self.futures[0]))
        beyond = [c for f in self.futures for c in cautions.beyond_the_cohort(fit, f.taken)]
        followed = round(fit.counts.days / fit.counts.patients)
        if not beyond and self.horizon > followed:
            beyond = [
                f"Beyond what the cohort did: it was followed for {followed} days on average."
            ]
        yield from beyond


def by_chance(chance: float, likely: str, open_question: str, unlikely: str) -> str:
    """The words for a chance, as it is shown: in whole percent."""
    shown = round(chance, 2)
    return likely if shown >= LIKELY else unlikely if shown <= _UNLIKELY else open_question


def enough_in_words(chance: float) -> str:
    return by_chance(
        chance, "is likely to be enough", "may not be enough", "is unlikely to be enough"
    )


def long_run_is_known(patient: Patient) -> bool:
    slow = np.quantile(np.minimum(half_life(patient.space.rho), 1e9), 0.95, axis=1)
    return bool((np.abs(slow) <= _LONGEST_HALF_LIFE).all())


def long_run_levels(patient: Patient) -> tuple[Estimate, Estimate] | None:
    """Medians and ranges under always and under never, where the fit can tell."""
    if not long_run_is_known(patient):
        return None
    always, never = (
        Estimate(
            *patient.trajectory.long_run(plan.inputs(patient, 1)[0]).quantiles(0.5, 0.05, 0.95)
        )
        for plan in (EVERY_DOSE, NO_DOSES)
    )
    return always, never
