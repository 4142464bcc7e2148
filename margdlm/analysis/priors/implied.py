"""What the priors say before any data, in terms that can be judged."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from margdlm.analysis.effects import Effect, final_effects
from margdlm.data.cohort import is_dose_column
from margdlm.model.design import Design
from margdlm.model.distributions import Distribution, Floats
from margdlm.model.parameters import half_life
from margdlm.model.simulate import draw_from_priors, simulate_means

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
    layout, rng = design.layout, np.random.default_rng(0)
    with np.errstate(all="ignore"):  # Absurd priors overflow, and are then reported as absurd.
        draws = draw_from_priors(design, resolved, rng, _DRAWS)
        effects = {effect: effect.values(draws) for effect in final_effects(layout)}
        half_lives = {
            (outcome, ""): half_life(draws[f"rho[{outcome}]"])
            for outcome in layout.outcomes
            if layout.dynamic
        }
        paths = dict(zip(layout.outcomes, _paths(design, draws, rng), strict=True))
    possible = {outcome: _possible(design, outcome) for outcome in layout.outcomes}
    found = _absurdities(design, draws, paths, possible)
    return Implied(
        effects, half_lives, paths, possible, tuple(a for a in found if a.chance > _TOLERATED)
    )


def _paths(design: Design, draws: Mapping[str, Floats], rng: np.random.Generator) -> Floats:
    """(outcome, draw, day). An input that is no dose stays at the cohort's mean."""
    layout, days = design.layout, DAYS_ON + DAYS_OFF
    doses = np.where(np.arange(days) < DAYS_ON, 1.0, -1.0)
    levels = design.timeline.levels
    inputs = np.column_stack(
        [doses if is_dose_column(j) else np.full(days, levels[j].mean()) for j in layout.inputs]
    )
    # A static model sees only that half of the doses were taken.
    share = float(design.specification.threshold < 0.5) if layout.model == "threshold" else 0.5
    exposure = [share if is_dose_column(j) else levels[j].mean() for j in layout.inputs]
    simulated = simulate_means(
        layout.parameters(draws),
        design.x.mean(axis=0, keepdims=True),
        inputs,
        np.array([0, days]),
        rng,
        np.array([exposure]),
    )
    return np.moveaxis(simulated.means, 2, 0)


def _possible(design: Design, outcome: str) -> tuple[float, float]:
    centre, reach = design.scales.centres[outcome], 100 * design.scales.units[outcome]
    return _POSSIBLE.get(outcome, (centre - reach, centre + reach))


def _absurdities(
    design: Design,
    draws: Mapping[str, Floats],
    paths: Mapping[str, Floats],
    possible: Mapping[str, tuple[float, float]],
) -> Iterator[Absurdity]:
    layout, scales = design.layout, design.scales
    for effect in final_effects(layout):
        most = _LARGEST_EFFECT * scales.units[effect.outcome] / scales.inputs[effect.daily_input]
        beyond = ~(np.abs(effect.values(draws)) <= most)
        yield Absurdity("effect", effect.outcome, effect.daily_input, beyond.mean(), most)
    for outcome, (low, high) in possible.items():
        if layout.dynamic:
            rho = draws[f"rho[{outcome}]"]
            days = np.where(rho >= 0, half_life(rho), np.nan)
            yield Absurdity("alternating", outcome, "", (rho < 0).mean())
            yield Absurdity("short", outcome, "", (days < _HALF_LIVES[0]).mean())
            yield Absurdity("long", outcome, "", ((days > _HALF_LIVES[1]) | (rho == 1)).mean())
        inside = ((paths[outcome] >= low) & (paths[outcome] <= high)).all(axis=1)
        yield Absurdity("level", outcome, "", (~inside).mean())
