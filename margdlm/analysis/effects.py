"""What adherence does, in one fit. Light enough for `margdlm fit` to import."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from margdlm.data.cohort import is_dose_column
from margdlm.fits.fit import Fit
from margdlm.model.distributions import Floats
from margdlm.model.parameters import Columns, Layout, Name, half_life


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


def contrast_size(name: str) -> int:
    """How far a daily input moves in an effect: from missed (-1) to taken (+1), or one unit."""
    return 2 if is_dose_column(name) else 1


def effect_rows(fit: Fit) -> pd.DataFrame:
    """One row for each quantity, input and outcome."""
    rows = [
        {
            "model": fit.specification.model,
            "quantity": quantity,
            "input": name,
            "outcome": outcome,
            **summarise(draws, median=quantity in ("long_run", "always_vs_never", "half_life")),
        }
        for outcome in fit.layout.outcomes
        for quantity, name, draws in _quantities(fit, outcome)
    ]
    return pd.DataFrame(rows)


def _quantities(fit: Fit, outcome: str) -> Iterator[tuple[str, str, Floats]]:
    layout = fit.layout
    for name in layout.inputs:
        if not layout.dynamic:
            yield "gamma", name, column(fit, layout.gamma(outcome, name))
            continue
        phi, long_run = (column(fit, Name(s, outcome, name)) for s in ("phi", "long_run"))
        if is_dose_column(name):
            yield "always_vs_never", name, contrast_size(name) * long_run
            yield "taken_vs_missed", name, contrast_size(name) * phi
        yield "phi", name, phi
        yield "long_run", name, long_run
        if layout.own_effects:
            yield "sigma_phi", name, column(fit, Name("sigma_phi", outcome, name))
    if layout.dynamic:
        yield "half_life", "", half_life(column(fit, Name("rho", outcome)))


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
    effects = []
    for name in layout.linear_names:
        source = name.other or layout.inputs[0]
        if name.symbol == "gamma":
            effects.append(Effect(str(name), 1, name, source, "gamma"))
        elif name.symbol == "phi":
            quantity = "always_vs_never" if is_dose_column(source) else "long_run"
            long_run = str(name._replace(symbol="long_run"))
            effects.append(Effect(long_run, contrast_size(source), name, source, quantity))
    return effects


def leading_effects(fit: Fit) -> pd.DataFrame:
    """The rows of `effect_rows` that are final effects."""
    rows = effect_rows(fit)
    final = {(effect.quantity, effect.daily_input) for effect in final_effects(fit.layout)}
    return rows[[key in final for key in zip(rows["quantity"], rows["input"], strict=True)]]


def response_curves(fit: Fit, name: str, days: int | None = None) -> pd.DataFrame:
    """The change in the mean, `day` days after a dynamic fit's input goes on for good.

    Starting after never taking adds 2 phi (1 - rho^day) / (1 - rho). Stopping is its mirror image.
    """
    rhos = {k: column(fit, Name("rho", k)) for k in fit.layout.outcomes}
    if days is None:
        slowest = max(float(np.median(half_life(rho))) for rho in rhos.values())
        days = int(np.clip(5 * slowest, 14, 365))
    frames = []
    for outcome, rho in rhos.items():
        step = column(fit, Name("phi", outcome, name)) * contrast_size(name)
        daily = step[:, None] * rho[:, None] ** np.arange(days)
        change = np.pad(daily.cumsum(axis=1), ((0, 0), (1, 0)))
        low, middle, high = np.quantile(change, [0.05, 0.5, 0.95], axis=0)
        curve = {"day": np.arange(days + 1), "estimate": middle, "q05": low, "q95": high}
        half = np.median(half_life(rho))
        frames.append(pd.DataFrame({"input": name, "outcome": outcome, **curve, "half_life": half}))
    return pd.concat(frames, ignore_index=True)
