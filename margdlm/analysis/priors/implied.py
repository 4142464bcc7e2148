"""What the priors say before any data, in terms that can be judged."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from margdlm.analysis.effects import Effect, final_effects
from margdlm.data.timeline import Timeline
from margdlm.model.design import Design
from margdlm.model.distributions import Distribution, Floats
from margdlm.model.layout import Layout
from margdlm.model.records import Records
from margdlm.model.simulate import draw_from_priors, simulate
from margdlm.model.system import System
from margdlm.streams import Purpose, stream

DAYS_ON, DAYS_OFF = 30, 30
_DRAWS = 4000
# What no living patient's mean reaches, in mmHg. Other outcomes get 10 sds about their mean.
_POSSIBLE = {"sbp": (50.0, 280.0), "dbp": (20.0, 180.0)}
_LARGEST_EFFECT = 50
_HALF_LIVES = (0.25, 365.0)
# Priors are called absurd when they give something impossible more than this chance.
_TOLERATED = 0.1


class Absurdity(NamedTuple):
    """`kind` is effect (beyond `limit`), alternating, short, long or level."""

    kind: str
    outcome: str
    daily_input: str
    chance: float
    limit: float = 0.0


@dataclass(frozen=True, eq=False)
class Implied:
    """Simulated from the priors alone.

    Attributes:
        effects: The draws of each final effect.
        half_lives: By outcome and input (or "", where the inputs share one), the draws in days.
        paths: By outcome, (draw, day), the mean of an average patient of the cohort who takes
            every dose for `DAYS_ON` days and then none.
        possible: By outcome, the levels outside which a path is absurd.
    """

    effects: Mapping[Effect, Floats]
    half_lives: Mapping[tuple[str, str], Floats]
    paths: Mapping[str, Floats]
    possible: Mapping[str, tuple[float, float]]
    absurdities: tuple[Absurdity, ...]


def implied_by(design: Design, resolved: Mapping[str, Distribution]) -> Implied:
    layout, rng = design.layout, stream(0, Purpose.PRIOR)
    with np.errstate(all="ignore"):  # Absurd priors overflow, and are then reported as absurd.
        draws = draw_from_priors(layout, design.scales, resolved, rng, _DRAWS)
        effects = {effect: effect.values(draws) for effect in final_effects(layout)}
        half_lives = _half_lives(layout, draws)
        paths = dict(zip(layout.outcomes, _paths(design, draws, rng), strict=True))
    possible = {outcome: _possible(design, outcome) for outcome in layout.outcomes}
    found = _absurdities(design, draws, paths, possible)
    return Implied(
        effects, half_lives, paths, possible, tuple(a for a in found if a.chance > _TOLERATED)
    )


def _paths(design: Design, draws: Mapping[str, Floats], rng: np.random.Generator) -> Floats:
    """(outcome, draw, day). An input that is no dose stays at the cohort's mean."""
    layout, days, levels = design.layout, DAYS_ON + DAYS_OFF, design.timeline.levels
    taken = (np.arange(days) < DAYS_ON).astype(np.int8)
    timeline = replace(
        Timeline.planned(layout.outcomes, dict.fromkeys(design.timeline.doses, taken), [0, days]),
        inputs=layout.inputs,
        levels={name: np.full(days, daily.mean()) for name, daily in levels.items()},
    )
    records = Records(timeline, design.x.mean(axis=0, keepdims=True))
    return np.moveaxis(simulate(System(layout, draws), records, rng).means, 2, 0)


def _half_lives(layout: Layout, draws: Mapping[str, Floats]) -> dict[tuple[str, str], Floats]:
    """One that the outcomes share is given under the first."""
    return {
        (effect.speed.outcome, effect.speed.other or ""): effect.half_life(draws)
        for effect in layout.effects
        if effect.speed and effect.half_life
    }


def _possible(design: Design, outcome: str) -> tuple[float, float]:
    centre, reach = design.scales.centres[outcome], 100 * design.scales.units[outcome]
    if outcome in design.layout.logged:
        return float(np.exp(centre - reach)), float(np.exp(centre + reach))
    return _POSSIBLE.get(outcome, (centre - reach, centre + reach))


def _absurdities(
    design: Design,
    draws: Mapping[str, Floats],
    paths: Mapping[str, Floats],
    possible: Mapping[str, tuple[float, float]],
) -> Iterator[Absurdity]:
    layout, scales = design.layout, design.scales
    for effect in layout.effects:
        most = _LARGEST_EFFECT * scales.size(effect.coefficient)
        if effect.outcome in layout.logged:
            most = np.exp(scales.centres[effect.outcome]) * np.expm1(most)
        beyond = ~(np.abs(effect.of(draws)) <= most)
        yield Absurdity("effect", effect.outcome, effect.input, beyond.mean(), most)
    for effect in {each.speed: each for each in layout.effects}.values():
        if effect.speed and effect.half_life:
            where, speed = (effect.speed.outcome, effect.speed.other or ""), effect.speed.of(draws)
            days = np.where(speed >= 0, effect.half_life(draws), np.nan)
            yield Absurdity("alternating", *where, (speed < 0).mean())
            yield Absurdity("short", *where, (days < _HALF_LIVES[0]).mean())
            yield Absurdity("long", *where, (np.abs(days) > _HALF_LIVES[1]).mean())
    for outcome, (low, high) in possible.items():
        inside = ((paths[outcome] >= low) & (paths[outcome] <= high)).all(axis=1)
        yield Absurdity("level", outcome, "", (~inside).mean())
