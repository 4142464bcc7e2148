"""What adherence does, in one fit. Light enough for `margdlm fit` to import."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from margdlm.data.cohort import is_dose_column
from margdlm.fits.fit import Fit
from margdlm.model.components.base import InputEffect
from margdlm.model.distributions import Floats
from margdlm.model.layout import Layout
from margdlm.model.parameters import Columns, Name
from margdlm.model.simulate import step_response

_BESIDE_AN_EFFECT = ("peak_day", "per_doubling", "sigma_phi", "sigma_effect")
_ENDS = ("estimate", "q05", "q95")
_NO_FINITE_MEAN = ("long_run", "always_vs_never", "half_life", "peak_day")


def summarise(draws: Floats, *, median: bool = False) -> dict[str, float]:
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95])
    return {
        "estimate": float(middle if median else np.mean(draws)),
        "q05": float(low),
        "q95": float(high),
        "p_negative": float(np.mean(draws < 0)),
    }


def column(fit: Fit, name: Name) -> Floats:
    return fit.draws[str(name)].to_numpy(float)


def effect_rows(fit: Fit) -> pd.DataFrame:
    """One row for each quantity, input and outcome."""
    rows = [
        {
            "model": fit.specification.model,
            "quantity": quantity,
            "input": name,
            "outcome": outcome,
            **summarise(draws, median=quantity in _NO_FINITE_MEAN),
        }
        for outcome in fit.layout.outcomes
        for quantity, name, draws in _quantities(fit, outcome)
    ]
    return pd.DataFrame(rows)


def _quantities(fit: Fit, outcome: str) -> Iterator[tuple[str, str, Floats]]:
    layout, own = fit.layout, [effect for effect in fit.layout.effects if effect.outcome == outcome]
    # Where the inputs share one speed, its half-life is given once.
    shared = own[0].speed is not None and own[0].speed.other is None
    for effect in own:
        name, coefficient = effect.input, effect.coefficient.name
        if _quantity(effect) == "always_vs_never":
            yield "always_vs_never", name, effect.of(fit.draws)
        if effect.factor != 1:
            yield "taken_vs_missed", name, effect.factor * column(fit, coefficient)
        if effect.column.symbol == "long_run":
            yield "phi", name, column(fit, coefficient)
        if effect.column.symbol == "long_run" or _quantity(effect) != "always_vs_never":
            yield effect.column.symbol, name, column(fit, effect.column)
        if effect.half_life and not shared:
            yield "half_life", name, effect.half_life(fit.draws)
        for symbol in _BESIDE_AN_EFFECT:
            if Name(symbol, outcome, name) in layout.names:
                yield symbol, name, column(fit, Name(symbol, outcome, name))
    if shared and own[0].half_life:
        yield "half_life", "", own[0].half_life(fit.draws)


def _quantity(effect: InputEffect) -> str:
    return (
        "always_vs_never" if effect.speed and is_dose_column(effect.input) else effect.column.symbol
    )


@dataclass(frozen=True)
class Effect:
    """What an input does to an outcome in the end: `factor` times the draws of `column`.

    Attributes:
        coefficient: The parameter behind it, which is what a prior is put on.
        quantity: Its key in `effect_rows`.
    """

    column: str
    factor: float
    coefficient: Name
    daily_input: str
    quantity: str

    @property
    def outcome(self) -> str:
        return self.coefficient.outcome

    def values(self, draws: Columns) -> Floats:
        return self.factor * np.asarray(draws[self.column], float)


def final_effects(layout: Layout) -> list[Effect]:
    """For each outcome and input, the effect that answers "what does adherence do?"."""
    return [
        Effect(str(e.column), e.factor, e.coefficient.name, e.input, _quantity(e))
        for e in layout.effects
    ]


def leading_effects(fit: Fit) -> pd.DataFrame:
    """The rows of `effect_rows` that are final effects."""
    rows = effect_rows(fit)
    final = {(effect.quantity, effect.daily_input) for effect in final_effects(fit.layout)}
    return rows[[key in final for key in zip(rows["quantity"], rows["input"], strict=True)]]


def effect_of_size(layout: Layout, effect: InputEffect, draws: Columns, size: Floats) -> Floats:
    """A (..., draw) change from untreated on the model's scale, on the outcome's own."""
    if effect.outcome not in layout.logged:
        return size
    return np.asarray(effect.of(draws) / np.expm1(effect.coefficient.of(draws)) * np.expm1(size))


def change_from_full(layout: Layout, effect: InputEffect, draws: Columns, lost: Floats) -> Floats:
    """The same, when `lost` of the full effect has gone."""
    if effect.outcome not in layout.logged:
        return -lost
    left = effect.coefficient.of(draws) - lost
    return effect_of_size(layout, effect, draws, left) - effect.of(draws)


def response_curves(fit: Fit, name: str, days: int | None = None) -> pd.DataFrame:
    """The change in the average patient's mean, `day` days after an input goes on for good.

    The columns that start with `stop_` are of its going off, after being on for good.
    """
    effects = [effect for effect in fit.layout.effects if effect.input == name]
    halves = [float(np.median(e.half_life(fit.draws))) for e in effects if e.half_life]
    if days is None:
        days = int(np.clip(5 * max(halves), 14, 365))
    steps, frames = step_response(fit.system(), name, days), []
    for k, (effect, half) in enumerate(zip(effects, halves, strict=True)):
        curve = {"input": name, "outcome": effect.outcome, "day": np.arange(days + 1)}
        for prefix, change in (("", effect_of_size), ("stop_", change_from_full)):
            draws = change(fit.layout, effect, fit.draws, steps[:, :, k].T)
            ends = np.quantile(draws, [0.5, 0.05, 0.95], axis=1)
            curve |= {prefix + end: row for end, row in zip(_ENDS, ends, strict=True)}
        frames.append(pd.DataFrame(curve).assign(half_life=half))
    return pd.concat(frames, ignore_index=True)
