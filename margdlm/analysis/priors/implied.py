"""What the priors say before any data, in terms that can be judged."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from margdlm.analysis.priors.final_effects import final_effects
from margdlm.analysis.wording import outcome_label, outcome_unit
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


@dataclass(frozen=True, eq=False)
class Implied:
    """Simulated from the priors alone.

    Attributes:
        ranges: As text, the central 90% of each effect and half-life.
        paths: By outcome, (draw, day), the mean of an average patient of the cohort who takes
            every dose for `DAYS_ON` days and then none.
        possible: By outcome, the levels outside which a path is absurd.
    """

    ranges: pd.DataFrame
    paths: Mapping[str, Floats]
    possible: Mapping[str, tuple[float, float]]
    warnings: tuple[str, ...]


def implied_by(design: Design, resolved: Mapping[str, Distribution]) -> Implied:
    layout, rng = design.layout, np.random.default_rng(0)
    with np.errstate(all="ignore"):  # Absurd priors overflow, and are then reported as absurd.
        draws = draw_from_priors(design, resolved, rng, _DRAWS)
        quantities = [
            (f"{effect.label}: {effect.contrast}", effect.unit, effect.values(draws))
            for effect in final_effects(layout)
        ]
        quantities += [
            (f"{outcome_label(outcome)}: half-life", "days", half_life(draws[f"rho[{outcome}]"]))
            for outcome in layout.outcomes
            if layout.dynamic
        ]
        paths = dict(zip(layout.outcomes, _paths(design, draws, rng), strict=True))
    rows = [(label, _range(values, unit)) for label, unit, values in quantities]
    possible = {outcome: _possible(design, outcome) for outcome in layout.outcomes}
    return Implied(
        pd.DataFrame(rows, columns=["Before any data", "90% between"]),
        paths,
        possible,
        tuple(_warnings(design, draws, paths, possible)),
    )


def _range(values: Floats, unit: str) -> str:
    ends = np.nanquantile(values, [0.05, 0.95], method="nearest")
    # Two digits are all that the simulation's own error leaves.
    return f"{_rounded(ends[0], 2)} and {_rounded(ends[1], 2)} {unit}"


def _rounded(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,g}"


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


def _warnings(
    design: Design,
    draws: Mapping[str, Floats],
    paths: Mapping[str, Floats],
    possible: Mapping[str, tuple[float, float]],
) -> Iterator[str]:
    layout, scales = design.layout, design.scales
    chances: dict[str, list[tuple[str, float]]] = {}

    def note(absurdity: str, label: str, happens: ArrayLike) -> None:
        if (chance := float(np.mean(np.asarray(happens)))) > _TOLERATED:
            chances.setdefault(absurdity, []).append((label, chance))

    for effect in final_effects(layout):
        most = _LARGEST_EFFECT * scales.units[effect.coefficient.outcome]
        most /= scales.inputs[effect.daily_input]
        beyond = ~(np.abs(effect.values(draws)) <= most)
        note(f"An effect of over {_rounded(most)} {effect.unit}", effect.label, beyond)
    for outcome, (low, high) in possible.items():
        label = outcome_label(outcome)
        if layout.dynamic:
            rho = draws[f"rho[{outcome}]"]
            note("An effect that changes sign every day (rho below 0)", label, rho < 0)
            days = np.where(rho >= 0, half_life(rho), np.nan)
            note("A half-life under 6 hours", label, days < _HALF_LIVES[0])
            note("A half-life over a year", label, (days > _HALF_LIVES[1]) | (rho == 1))
        inside = ((paths[outcome] >= low) & (paths[outcome] <= high)).all(axis=1)
        where = f"{label}, outside {_rounded(low)} to {_rounded(high)} {outcome_unit(outcome)}"
        note("An impossible level", where, ~inside)
    for absurdity, cases in chances.items():
        yield f"{absurdity}: {'; '.join(f'{chance:.0%} ({label})' for label, chance in cases)}."
