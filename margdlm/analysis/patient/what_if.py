"""Plans side by side, for one patient."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from margdlm.analysis import own_scale
from margdlm.analysis.patient.checks import uninformed
from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.estimate import Estimate
from margdlm.analysis.patient.mixture import Envelope, JointMixture, Mixture
from margdlm.analysis.patient.plans import (
    EVERY_DOSE,
    LONGEST_HORIZON,
    NO_DOSES,
    STRIP_DAYS,
    Plan,
    spread_evenly,
)
from margdlm.analysis.patient.targets import Target, Targets
from margdlm.caching import cached_property
from margdlm.model.distributions import Floats

MOST_OF_THE_BENEFIT = 0.8


class Future:
    """One plan, up to one horizon. Each part is computed when first asked for.

    Attributes:
        taken: For each medication, (future day,) doses. For a share of days, an illustration.
    """

    def __init__(self, patient: Patient, plan: Plan, horizon: int) -> None:
        self.patient, self.plan, self.horizon = patient, plan, horizon
        self.taken = {n: spread_evenly(c) for n, c in plan.chances(patient, horizon).items()}
        self.inputs = plan.inputs(patient, horizon)
        self._changes: WeakKeyDictionary[Future, Estimate] = WeakKeyDictionary()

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
        if other not in self._changes:
            change = self.patient.trajectory.difference_at_horizon(self.inputs, other.inputs)
            self._changes[other] = Estimate.of(change)
        return self._changes[other]

    def differs_in(self, other: "Future") -> list[str]:
        """The medications that the two plans take differently."""
        differs = (self.inputs != other.inputs).any(axis=0)
        return [name for name, d in zip(self.patient.timeline.inputs, differs, strict=True) if d]

    def days_to_benefit(self, other: "Future") -> int | None:
        """When this plan first shows most of its long-run lead over `other`, in every outcome.

        None if it takes no more doses in the end, or does not get there within a year. Leads are
        medians, since the long run can have no mean.
        """
        mine, theirs = (f.plan.inputs(self.patient, LONGEST_HORIZON) for f in (self, other))
        if (mine - theirs)[-2 * STRIP_DAYS :].sum() < 1 or not long_run_is_known(self.patient):
            return None
        final = np.median(_final_lead(self.patient, mine, theirs), axis=-1)
        for days in (STRIP_DAYS, LONGEST_HORIZON):
            leads = self.patient.trajectory.leads(
                mine[:days], theirs[:days], np.arange(1, days + 1)
            )
            reached = np.median(leads, axis=-1) * np.sign(final) >= MOST_OF_THE_BENEFIT * abs(final)
            if reached.any(axis=0).all():
                return int(reached.argmax(axis=0).max()) + 1
        return None


@dataclass(frozen=True, eq=False)
class WhatIf:
    """`futures[0]` is what the others are measured against. `every_dose` may be among them."""

    patient: Patient
    futures: Sequence[Future]
    targets: Targets
    every_dose: Future

    @classmethod
    def of(
        cls,
        patient: Patient,
        plans: Sequence[Plan],
        horizon: int,
        targets: Targets,
        *earlier: "WhatIf",
    ) -> "WhatIf":
        """Whatever an `earlier` one worked out for the same plans is used again."""
        known = list(dict.fromkeys(f for each in earlier for f in (*each.futures, each.every_dose)))
        known = [each for each in known if each.patient is patient and each.horizon == horizon]

        def future_of(plan: Plan) -> Future:
            # Taken out, so that a plan chosen twice is two futures.
            at = next((at for at, each in enumerate(known) if each.plan == plan), None)
            return Future(patient, plan, horizon) if at is None else known.pop(at)

        futures = list(map(future_of, plans))
        shown = next((future for future in futures if future.plan == EVERY_DOSE), None)
        return cls(patient, futures, targets, shown or future_of(EVERY_DOSE))

    @property
    def target(self) -> Target:
        """That of the estimate."""
        return self.targets.on(self.patient.scale)

    @property
    def horizon(self) -> int:
        return self.futures[0].horizon

    @property
    def gain(self) -> Estimate:
        """Every dose less the first plan, at the horizon."""
        return self.every_dose.change_from(self.futures[0])

    @property
    def gain_is_unclear(self) -> bool:
        """Whether it may matter either way, or rests on the priors for every drug in question."""
        in_question = self.every_dose.differs_in(self.futures[0]) or list(self.patient.habits)
        fit, gain = self.patient.fit, self.gain
        units = own_scale.units(fit.layout, fit.scales)
        slight = (np.maximum(-gain.low, gain.high) < units).all()
        unsure = gain.sign_uncertain.all() and not slight
        return bool(unsure) or uninformed(fit, in_question) == in_question


def _final_lead(patient: Patient, plan: Floats, other: Floats) -> Floats:
    """(outcome, draw) `plan` less `other`, were each to go on as in its last four weeks."""
    return patient.trajectory.final_lead(
        *(each[-STRIP_DAYS:].mean(axis=0) for each in (plan, other))
    )


def long_run_is_known(patient: Patient) -> bool:
    """No study has seen the long run if a year of doses may well bring under half their effect."""
    always, never = (plan.inputs(patient, LONGEST_HORIZON) for plan in (EVERY_DOSE, NO_DOSES))
    final = _final_lead(patient, always, never)
    to_come = final - patient.trajectory.leads(always, never, np.array([LONGEST_HORIZON]))[0]
    return bool(((abs(to_come) > abs(final) / 2).mean(axis=-1) <= 0.05).all())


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
