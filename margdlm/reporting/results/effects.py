"""What adherence does, in words. Light enough for `margdlm fit` to import."""

from typing import Any

import pandas as pd

from margdlm.analysis.effects import Effect, effect_rows, leading_effects
from margdlm.data.cohort import is_dose_column
from margdlm.fits.fit import Fit
from margdlm.model.components.exposure import Exposure
from margdlm.model.layout import Layout
from margdlm.reporting.table import ResultTable, by_outcome
from margdlm.reporting.wording import (
    capitalised,
    change_parts,
    dose_words,
    outcome_label,
    outcome_word,
)

ESTIMATES = (
    "Posterior means with central 90% intervals. Long-run effects and half-lives can have no "
    "finite mean, so theirs are medians."
)


def headlines(fit: Fit) -> list[str]:
    return [headline(fit, name) for name in fit.layout.inputs]


def headline(fit: Fit, name: str = "") -> str:
    """An input's effect, by default the first's. It claims an association, never a cause."""
    name = name or fit.layout.inputs[0]
    if name in fit.verdict.uninformed:
        return f"These data add next to nothing to the priors on the effect of {name}."
    rows = leading_effects(fit)
    parts = [_change(row) for row in rows[rows["input"] == name].to_dict("records")]
    of, words = of_input(fit.layout, name), dose_words(name)
    if not is_dose_column(name):
        subject = f"One more unit of {name}, kept up,"
    elif _threshold(fit.layout):
        subject = (
            f"Being {words.being_on}{of} on over {100 * fit.specification.threshold:g}% of days"
        )
    else:
        subject = capitalised(words.always) + of
    return f"{subject} goes with {' and '.join(parts)}."


def _threshold(layout: Layout) -> float | None:
    return exposure.threshold if (exposure := layout.find(Exposure)) else None


def _change(row: dict[Any, Any]) -> str:
    amount, interval = change_parts(row["outcome"], row["estimate"], row["q05"], row["q95"])
    if row["q05"] < 0 < row["q95"]:
        return f"no clear change in {outcome_word(row['outcome'])} ({amount}; {interval})"
    return f"{amount} {outcome_word(row['outcome'])} ({interval})"


def model_title(fit: Fit) -> str:
    where = fit.specification.where
    return f"{fit.layout.model} model" + f", where {' and '.join(where)}" * bool(where)


def input_name(layout: Layout, name: str) -> str:
    """A medication goes by its own name, unless another input has that name."""
    short = name.removeprefix("adherent_")
    return name if short in layout.inputs else short


def of_input(layout: Layout, name: str) -> str:
    alone = layout.inputs in (("adherent",), ("on_active_drug",))
    return "" if alone else f" ({input_name(layout, name)})"


def effect_label(layout: Layout, effect: Effect) -> str:
    return outcome_label(effect.outcome) + of_input(layout, effect.daily_input)


def contrast(layout: Layout, effect: Effect) -> str:
    """What is compared with what, to follow "the effect of"."""
    words = dose_words(effect.daily_input)
    if not is_dose_column(effect.daily_input):
        return "one more unit, kept up"
    if _threshold(layout):
        return f"being {words.being_on} above the threshold"
    return words.always


def labelled(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of `effect_rows`, with each quantity's words beside its key."""
    labels = [
        f"{name}: " * bool(name and of_input(fit.layout, name)) + _label(fit, quantity, name)
        for quantity, name in zip(rows["quantity"], rows["input"], strict=True)
    ]
    rows = rows.copy()
    rows.insert(2, "label", labels)
    return rows


def _label(fit: Fit, quantity: str, name: str) -> str:
    unit = "" if is_dose_column(name) else " per unit"
    return {
        "always_vs_never": "Always rather than never, in the long run",
        "taken_vs_missed": dose_words(name).one_day,
        "phi": f"Daily effect{unit}, phi",
        "long_run": f"Long-run effect{unit}, phi/(1-rho)",
        "sigma_phi": "Spread of patients' own phi",
        "effect": f"Effect{unit}, kept up",
        "sigma_effect": "Spread of patients' own effects",
        "per_doubling": "Change in the effect when the amount doubles",
        "peak_day": "Days from one dose to its peak",
        "half_life": "Half-life, in days",
        "gamma": _static_label(fit, name),
    }[quantity]


def _static_label(fit: Fit, name: str) -> str:
    if not is_dose_column(name):
        return "Per unit of the patient's mean, gamma"
    being_on = capitalised(dose_words(name).being_on)
    if not _threshold(fit.layout):
        return f"{being_on} on all days rather than none, gamma"
    return f"{being_on} on over {100 * fit.specification.threshold:g}% of days or not, gamma"


def log_note(fit: Fit) -> str:
    """To follow the note of any table that holds coefficients or sds."""
    return (
        f" The {fit.layout.model} model fits the logarithm of {' and '.join(fit.layout.logged)}: "
        "its effects are on the outcome's own scale, and its covariates and sds in log units."
    ) * bool(fit.layout.logged)


def main_effects(fit: Fit) -> ResultTable:
    data = labelled(fit, effect_rows(fit))
    title = f"Main effects, {model_title(fit)}"
    return ResultTable(
        "main_effects",
        title,
        data,
        by_outcome(data, {"label": "Effect"}),
        ESTIMATES + log_note(fit),
    )
