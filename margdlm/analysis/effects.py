"""What adherence does, in one fit. Light enough for `margdlm fit` to import."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from margdlm.analysis.table import Table, by_outcome
from margdlm.analysis.wording import interval_decimals, outcome_unit, outcome_word
from margdlm.data.cohort import is_dose_column
from margdlm.fits.fit import Fit
from margdlm.model.distributions import Floats
from margdlm.model.parameters import Name, half_life

ESTIMATES = (
    "Posterior means with central 90% intervals. Long-run effects and half-lives can have no "
    "finite mean, so theirs are medians."
)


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
    """One row for each quantity, input and outcome. `quantity` is a key, and `label` its words."""
    rows = [
        {
            "model": fit.specification.model,
            "quantity": quantity,
            "label": f"{name}: {label}" if name and fit.layout.inputs != ("adherent",) else label,
            "input": name,
            "outcome": outcome,
            **summarise(draws, median=quantity in ("long_run", "always_vs_never", "half_life")),
        }
        for outcome in fit.layout.outcomes
        for quantity, name, label, draws in _quantities(fit, outcome)
    ]
    return pd.DataFrame(rows)


def _quantities(fit: Fit, outcome: str) -> Iterator[tuple[str, str, str, Floats]]:
    layout = fit.layout
    for name in layout.inputs:
        dose = is_dose_column(name)
        if not layout.dynamic:
            yield "gamma", name, _static_label(fit, dose), column(fit, layout.gamma(outcome, name))
            continue
        phi, long_run = (column(fit, Name(s, outcome, name)) for s in ("phi", "long_run"))
        if dose:
            always, taken = (contrast_size(name) * draws for draws in (long_run, phi))
            yield "always_vs_never", name, "Always rather than never, in the long run", always
            yield "taken_vs_missed", name, "A dose taken rather than missed", taken
        unit = "" if dose else " per unit"
        yield "phi", name, f"Daily effect{unit}, phi", phi
        yield "long_run", name, f"Long-run effect{unit}, phi/(1-rho)", long_run
        if layout.own_effects:
            spread = column(fit, Name("sigma_phi", outcome, name))
            yield "sigma_phi", name, "Spread of patients' own phi", spread
    if layout.dynamic:
        yield "half_life", "", "Half-life, in days", half_life(column(fit, Name("rho", outcome)))


def _static_label(fit: Fit, dose: bool) -> str:
    if not dose:
        return "Per unit of the patient's mean, gamma"
    if fit.specification.model == "average":
        return "Adherent on all days rather than none, gamma"
    return f"Adherent on over {100 * fit.specification.threshold:g}% of days or not, gamma"


def main_effects(fit: Fit) -> Table:
    data = effect_rows(fit)
    title = f"Main effects, {fit.specification.model} model"
    return Table("main_effects", title, data, by_outcome(data, {"label": "Effect"}), ESTIMATES)


def leading_effects(fit: Fit) -> pd.DataFrame:
    """For each input and outcome, the effect that answers "what does adherence do?"."""
    rows = effect_rows(fit)
    per_unit = (rows["quantity"] == "long_run") & ~rows["input"].map(is_dose_column)
    return rows[rows["quantity"].isin(("always_vs_never", "gamma")) | per_unit]


def headline(fit: Fit) -> str:
    """The first input's effect in a sentence. It claims an association, never a cause."""
    name = fit.layout.inputs[0]
    if name in fit.verdict.uninformed:
        return f"These data add next to nothing to the priors on the effect of {name}."
    rows = leading_effects(fit)
    parts = [_change(row) for row in rows[rows["input"] == name].to_dict("records")]
    of = "" if name == "adherent" else f" ({name})"
    if not is_dose_column(name):
        subject = f"One more unit of {name}, kept up,"
    elif fit.specification.model == "threshold":
        subject = f"Adhering{of} on over {100 * fit.specification.threshold:g}% of days"
    else:
        subject = f"Always rather than never adhering{of}"
    return f"{subject} goes with {' and '.join(parts)}."


def _change(row: dict[Any, Any]) -> str:
    outcome, unit = row["outcome"], outcome_unit(row["outcome"])
    label = outcome_word(outcome)
    coarse = unit == "mmHg" and row["q95"] - row["q05"] >= 0.5
    coarse &= min(abs(row["q05"]), abs(row["q95"])) >= 0.05  # An end of 0.0 would hide its side.
    form = f"+z.{1 if coarse else interval_decimals(row['q05'], row['q95'])}f"
    estimate, low, high = (format(row[key], form) for key in ("estimate", "q05", "q95"))
    amount = f"{estimate} mmHg" if unit == "mmHg" else estimate
    if row["q05"] < 0 < row["q95"]:
        return f"no clear change in {label} ({amount}; 90%: {low} to {high})"
    return f"{amount} {label} (90%: {low} to {high})"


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
