"""Each medication's own effect and speed.

h[t] = keep·h[t-1] + (1 - keep)·dose[t],    keep = 0.5^(1/half_life)
mean += (effect + z·effect_by + own_effect)·h[t] + start·h[0]·keep^t
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np

from margdlm.data.cohort import Cohort, is_dose_column, value_columns
from margdlm.data.report import Finding
from margdlm.data.timeline import ASSIGNED, Dose, Timeline, paused_at_the_edges
from margdlm.errors import InputError
from margdlm.model.components.base import Component, InputEffect, left_out
from margdlm.model.components.two_stages import peak_day, stage_rates
from margdlm.model.distributions import LKJ, Floats, HalfNormal, LogNormal, Normal, Uniform
from margdlm.model.parameters import (
    COEFFICIENT,
    CORRELATION,
    DURATION,
    FRACTION,
    SLOPE,
    SPREAD,
    Columns,
    Covariance,
    Name,
    Parameter,
    Quantity,
    each_outcome,
    rho_from_half_life,
    shared,
)
from margdlm.model.parts import Column, Part, Response, Signal, Slot, Speed
from margdlm.model.records import Past

if TYPE_CHECKING:
    from margdlm.model.layout import Layout
    from margdlm.model.specification import Specification

# What is on board before day 1 is judged from this many days after it.
FIRST_DAYS = 14
# Own effects need this many patients, and a tenth of all, to be read on this many days.
_OWN_PATIENTS, _OWN_DAYS = 10, 8


@dataclass(frozen=True)
class DoseResponse(Component):
    """Attributes:
    started: The inputs of which nothing is on board before day 1.
    free_start: The inputs for which what is on board before day 1 has a coefficient of its own.
    usual_amounts: For each input whose effect grows with its amount, the median amount.
    """

    own_effects: bool = False
    delayed: bool = False
    started: tuple[str, ...] = ()
    free_start: tuple[str, ...] = ()
    effect_by: tuple[str, ...] = ()
    by_amount: bool = False
    usual_amounts: Mapping[str, float] = field(default_factory=dict)

    options = (
        "own_effects",
        "share_covariate",
        "started",
        "effect_by",
        "dose_response",
        "response",
    )
    decides = ("own_effects", "share_covariate")
    daily = True

    EFFECT = Quantity(
        "effect",
        COEFFICIENT,
        Normal(0, 15),
        "Effect",
        "The mean if always rather than never taken, for the average patient.",
        instead_of=("phi", "gamma"),
    )
    LOG_EFFECT = replace(
        EFFECT,
        symbol="log_effect",
        meaning="The mean's logarithm if always rather than never taken, for the average patient.",
        instead_of=("effect", "phi", "gamma"),
    )
    HALF_LIFE = Quantity(
        "half_life",
        DURATION,
        LogNormal(3, 1.2),
        "Half-life",
        "The days until half of the effect has come, or gone.",
        instead_of=("rho",),
        incidental=True,
    )
    STAGE_RATIO = Quantity(
        "stage_ratio",
        FRACTION,
        Uniform(0, 1),
        "Delay",
        "The faster stage's half-life over the slower one's. Near 0 there is no delay.",
        incidental=True,
    )
    SIGMA_EFFECT = Quantity(
        "sigma_effect",
        SPREAD,
        HalfNormal(4),
        "Spread of own effects",
        "The sd of patients' own effects.",
        instead_of=("sigma_phi",),
        incidental=True,
    )
    RHO_EFFECT = Quantity(
        "rho_effect",
        CORRELATION,
        # Even in the angle, since a drug may well move both pressures as one. A prior that doubts
        # it shrinks the spread of own effects, and a patient's range with it.
        LKJ(0.5),
        "Correlation of own effects",
        "Between the outcomes of one patient.",
        incidental=True,
    )
    SIGMA_EFFECT_BY = Quantity(
        "sigma_effect_by",
        SPREAD,
        HalfNormal(3),
        "Size of subgroup differences",
        "The sd of how much the effect differs with a covariate: between two groups, or two sds.",
        instead_of=("effect_by",),
        incidental=True,
    )
    EFFECT_BY = Quantity(
        "effect_by",
        COEFFICIENT,
        Normal(0, 1),
        "Difference in effect",
        "How much the effect differs with this covariate.",
    )
    DOSE_SLOPE = Quantity(
        "dose_slope",
        SLOPE,
        Normal(0.2, 0.3),
        "Growth with the amount",
        "The share by which the effect grows when the amount doubles.",
    )
    START = Quantity(
        "start",
        COEFFICIENT,
        Normal(0, 10),
        "Before day 1",
        "Corrects what is taken to be on board before day 1. It fades as the drug does.",
        incidental=True,
    )

    def completed(self, specification: "Specification", cohort: Cohort) -> "Specification":
        inputs, own = specification.inputs, specification.own_effects
        each = tuple(n for n in value_columns(cohort.adherence) if n.startswith("adherent_"))
        if inputs is None:
            inputs = cohort.defaults.inputs
            if len(each) > 1 and "adherent" in inputs:
                inputs = (*each, *(n for n in inputs if n != "adherent" and n not in each))
        if own is None:
            days = cohort.readings.groupby("patient_id")["day"].nunique()
            own = _supports_own_effects(days.to_numpy())
        share = specification.share_covariate
        if share is None:
            share = any(is_dose_column(name) and name != ASSIGNED for name in inputs)
        return replace(specification, inputs=inputs, own_effects=own, share_covariate=share)

    def chosen(self, specification: "Specification") -> Self:
        inputs = specification.inputs or ()
        if unknown := [name for name in specification.started if name not in inputs]:
            raise InputError(
                f"{unknown[0]!r} is named as started on day 1, but is not among the inputs. "
                f"Choose from {', '.join(inputs)}."
            )
        started = tuple(n for n in inputs if n in specification.started or n == ASSIGNED)
        return replace(
            self,
            own_effects=bool(specification.own_effects),
            delayed=specification.response == "delayed",
            started=started,
            effect_by=specification.effect_by,
            by_amount=specification.dose_response,
        )

    def adapted(self, timeline: Timeline) -> Timeline:
        return paused_at_the_edges(timeline, self.started)

    def suited(self, timeline: Timeline, notes: list[Finding]) -> Self:
        if not self.own_effects and not _supports_own_effects(timeline.reading_day_counts):
            reason = f"too few patients have readings on {_OWN_DAYS} days or more"
            left_out(notes, "patients' own effects", reason)
        if timeline.read_before_noon.any() and timeline.inputs:
            message = "A reading timed before noon is taken to come ahead of that day's dose."
            notes.append(Finding("assumed", message))
        free_start = tuple(n for n in timeline.inputs if self._may_be_on_board(timeline, n).any())
        for name in free_start:
            message = (
                f"Before day 1, {name} is taken to have gone as in each patient's first "
                f"{FIRST_DAYS} days, with a fitted correction. If it began on day 1, say so "
                "(--started)."
            )
            notes.append(Finding("assumed", message))
        amounts = _usual_amounts(timeline, notes) if self.by_amount else {}
        return replace(self, free_start=free_start, usual_amounts=amounts)

    def _may_be_on_board(self, timeline: Timeline, name: str) -> np.ndarray:
        """(patient,) before day 1."""
        first = timeline.day_start[:-1]
        if name in self.started:
            return np.zeros(len(first), bool)
        if name in timeline.levels:
            return np.asarray(timeline.levels[name][first] != 0)
        return np.asarray(timeline.doses[name][first] <= Dose.UNKNOWN)

    def _on_board(self, name: str, past: Past) -> Floats:
        possible = self._may_be_on_board(past.records.timeline, name)[past.patient]
        return np.asarray(past.first(FIRST_DAYS).mean(name) * possible[:, None])

    def parts(self, layout: "Layout") -> Iterator[Part]:
        outcomes = layout.outcomes
        for name in layout.inputs:
            speeds = [shared(self.HALF_LIFE, outcomes, name)]
            speeds += [shared(self.STAGE_RATIO, outcomes, name)] * self.delayed
            slope = shared(self.DOSE_SLOPE, outcomes, name) if name in self.usual_amounts else None
            signal = Signal(
                name,
                before=partial(self._on_board, name),
                after_mornings=True,
                slope=slope,
                amount_of=name,
                usual_amount=self.usual_amounts.get(name, 1.0),
            )
            sampled = (*speeds, slope) if slope else tuple(speeds)
            response = Response(signal, partial(_speed, speeds), sampled, staged=self.delayed)
            spread = each_outcome(self.SIGMA_EFFECT, outcomes, name, per=name)
            yield Column(
                response,
                (Slot(self._effect(layout, name)), *self._differences(layout, name)),
                Covariance(spread, self.RHO_EFFECT) if self.own_effects else None,
            )
            if name in self.free_start:
                fading = replace(response, signal=replace(signal, input=None))
                yield Column(fading, (Slot(each_outcome(self.START, outcomes, name, per=name)),))

    def _effect(self, layout: "Layout", name: str) -> tuple[Parameter, ...]:
        def quantity(outcome: str) -> Quantity:
            effect = self.LOG_EFFECT if outcome in layout.logged else self.EFFECT
            per_unit = "What one more unit, kept up, adds for the average patient."
            return effect if is_dose_column(name) else replace(effect, meaning=per_unit)

        return tuple(Parameter(quantity(k), k, name, per=name) for k in layout.outcomes)

    def _differences(self, layout: "Layout", name: str) -> Iterator[Slot]:
        tau = shared(self.SIGMA_EFFECT_BY, layout.outcomes)
        for place, term in enumerate(layout.coding.terms, start=1):
            if term.source in self.effect_by and term.kind != "missing":
                scale = 2 * term.scale if term.continuous else 1.0
                each = (
                    Parameter(self.EFFECT_BY, k, name, term.name, name, scale, shrunk_by=tau)
                    for k in layout.outcomes
                )
                yield Slot(tuple(each), place, term.fill)

    def derived(self, layout: "Layout") -> dict[Name, Callable[[Columns], Floats]]:
        found: dict[Name, Callable[[Columns], Floats]] = {}
        for name in layout.inputs:
            half_life, ratio, slope = (
                Name(quantity.symbol, layout.outcomes[0], name)
                for quantity in (self.HALF_LIFE, self.STAGE_RATIO, self.DOSE_SLOPE)
            )
            for effect in self._effect(layout, name):
                k = effect.outcome
                if k in layout.logged:
                    found[Name("effect", k, name)] = partial(_own_scale, layout, effect.name)
                if name in self.usual_amounts:
                    found[Name("per_doubling", k, name)] = partial(_doubled, layout, effect, slope)
                if self.delayed:
                    found[Name("peak_day", k, name)] = partial(_peak, half_life, ratio)
        return found

    def effects(self, layout: "Layout") -> Iterator[InputEffect]:
        for name in layout.inputs:
            speed = Name("half_life", layout.outcomes[0], name)
            for effect in self._effect(layout, name):
                column = Name("effect", effect.outcome, name)
                yield InputEffect(name, effect.outcome, column, 1, effect, speed, speed.of)

    @property
    def phrase(self) -> str:
        return "each daily input's effect times the share of it that is on board"

    @property
    def method(self) -> str:
        stages = "two first-order stages in series" if self.delayed else "a first-order recursion"
        sentences = [
            f"What was on board followed the doses through {stages}, with a half-life for each "
            "input that the outcomes shared.",
            f"Nothing of {' or '.join(self.started)} was on board before day 1."
            * bool(self.started),
            f"What was on board before day 1 was judged from the first {FIRST_DAYS} days, with a "
            "free correction." * bool(self.free_start),
            "Each patient had their own effect, drawn from a normal distribution."
            * self.own_effects,
            f"The effect differed by {', '.join(self.effect_by)}, under one shrinkage prior."
            * bool(self.effect_by),
            "A dose counted for more, linearly, with each doubling of its amount."
            * bool(self.usual_amounts),
        ]
        return " ".join(filter(None, sentences))


def _supports_own_effects(reading_days: np.ndarray) -> bool:
    return bool(
        (reading_days >= _OWN_DAYS).sum() >= max(_OWN_PATIENTS, (reading_days > 0).sum() / 10)
    )


def _usual_amounts(timeline: Timeline, notes: list[Finding]) -> dict[str, float]:
    usual = {}
    for name, doses in timeline.doses.items():
        amounts = timeline.amounts.get(name, np.full(len(doses), np.nan))[doses == Dose.TAKEN]
        if len(np.unique(known := amounts[amounts > 0])) < 2:
            left_out(notes, f"the amount of {name}", "fewer than two amounts are recorded")
            continue
        usual[name] = float(np.median(known))
        message = f"The effect of {name} is that of its median amount, {usual[name]:g} a day."
        if lacking := len(amounts) - len(known):
            message += f" {lacking:,} dose(s) with no amount count as that."
        notes.append(Finding("assumed", message))
    if not usual:
        raise InputError(
            "The effect cannot grow with the amount, since no input has two different amounts. Add "
            "a dose column to the adherence file, or turn this off (--dose-response)."
        )
    return usual


def _speed(parameters: list[Parameter], columns: Columns) -> Speed:
    half_life, *ratio = (parameter.of(columns)[None] for parameter in parameters)
    if not ratio:
        keep = rho_from_half_life(half_life)
        return Speed(keep, 1 - keep)
    slow, fast = stage_rates(half_life, ratio[0])
    return Speed(np.exp(-slow), -np.expm1(-slow), np.exp(-fast))


def _peak(half_life: Name, ratio: Name, columns: Columns) -> Floats:
    return peak_day(half_life.of(columns), ratio.of(columns))


def _own_scale(
    layout: "Layout", log_effect: Name, columns: Columns, times: Floats | int = 1
) -> Floats:
    """The change from the average patient's untreated level."""
    k = log_effect.outcome
    level = Name("beta", k, "intercept").of(columns)
    for term in layout.coding.terms:
        level = level + term.fill * Name("beta", k, term.name).of(columns)
    return np.asarray(np.exp(level) * np.expm1(log_effect.of(columns) * times))


def _doubled(layout: "Layout", effect: Parameter, slope: Name, columns: Columns) -> Floats:
    if effect.outcome not in layout.logged:
        return effect.of(columns) * slope.of(columns)
    usual = _own_scale(layout, effect.name, columns)
    return _own_scale(layout, effect.name, columns, 1 + slope.of(columns)) - usual
