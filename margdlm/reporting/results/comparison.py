"""The models side by side, the sweep, and what a comparison left out."""

from collections.abc import Iterator, Sequence

import pandas as pd

from margdlm.analysis.comparison.models import Comparison
from margdlm.analysis.effects import leading_effects
from margdlm.fits.fit import Fit
from margdlm.model.specification import MODELS
from margdlm.reporting.results.effects import labelled
from margdlm.reporting.results.models import OPTION_WORDS
from margdlm.reporting.table import ResultTable, by_outcome

COMPARABLE = (
    "A dynamic model's “always rather than never” and the average model's gamma answer the "
    "same question. But gamma rests on differences between patients alone, stretches a straight "
    "line from no doses to all, and is pulled harder towards 0 by the default prior. The "
    "threshold model's gamma compares two groups whose dosing differs by less, so it is not "
    "comparable with them; nor is the effect of a single dose."
)


def side_by_side(fits: Sequence[Fit]) -> ResultTable:
    ordered = sorted(fits, key=lambda fit: MODELS.index(fit.layout.model))
    data = pd.concat([labelled(fit, leading_effects(fit)) for fit in ordered], ignore_index=True)
    shown = by_outcome(data, {"model": "Model", "label": "Effect"})
    return ResultTable("side_by_side", "The models side by side", data, shown, COMPARABLE)


def sweep_table(data: pd.DataFrame) -> ResultTable:
    text = data.assign(
        split=[f"{100 * p:g}%" for p in data["threshold"]],
        sides=[f"{a:,} / {b:,}" for a, b in zip(data["above"], data["not_above"], strict=True)],
    )
    shown = by_outcome(text, {"split": "Threshold", "sides": "Patients above / not"})
    note = (
        f"gamma of {data['input'].iloc[0]}: patients with a dose on more than this share of days, "
        "against the rest. Patients are counted by their known days. A threshold with no one on a "
        "side is left out."
    )
    return ResultTable("threshold_sweep", "Sweep over the threshold", data, shown, note)


def comparison_notes(comparison: Comparison) -> Iterator[str]:
    """What was left out or changed."""
    if not comparison.complete:
        return
    if comparison.sweep is None:
        yield "There is no sweep: no threshold leaves patients on both of its sides."
    if comparison.obstacle:
        yield f"There are no forecast scores. {comparison.obstacle}"
    if comparison.passed_over:
        yield (
            f"Some folds code their covariates without {'; '.join(comparison.passed_over)}, so "
            "the priors set on those were not used there."
        )


def option_notes(comparison: Comparison) -> Iterator[str]:
    """The first fit's options that the others lack."""
    first, *others = (fit.specification for fit in comparison.fits)
    for option, words in OPTION_WORDS.items():
        chosen = getattr(first, option)
        lacking = [other.model for other in others if getattr(other, option) != chosen]
        if chosen and lacking:
            yield f"Fitted without {words}: {', '.join(lacking)}."


def other_failures(comparison: Comparison) -> list[str]:
    """A sentence for each fit, the first apart, that did not converge."""
    return [
        f"The {model} model did not converge while {stage.lower()}: do not rely on its numbers."
        for model, stage in comparison.unconverged
    ]
