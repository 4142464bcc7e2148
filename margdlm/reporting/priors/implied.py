"""What the priors say before any data, in words."""

import numpy as np
import pandas as pd

from margdlm.analysis.priors.implied import Implied
from margdlm.model.distributions import Floats
from margdlm.model.layout import Layout
from margdlm.reporting.results.effects import contrast, effect_label, of_input
from margdlm.reporting.wording import outcome_label, outcome_unit

_ABSURDITIES = {
    "effect": "An effect of over {limit} {unit}",
    "alternating": "An effect that changes sign every day (rho below 0)",
    "short": "A half-life under 6 hours",
    "long": "A half-life over a year",
    "level": "An impossible level",
}


def implied_ranges(layout: Layout, implied: Implied) -> pd.DataFrame:
    """The central 90% of each effect and half-life, as text."""
    rows = [
        (f"{effect_label(layout, e)}: {contrast(layout, e)}", _range(v, outcome_unit(e.outcome)))
        for e, v in implied.effects.items()
    ]
    rows += [
        (
            f"Half-life{of_input(layout, name)}"
            if name
            else f"{outcome_label(outcome)}: half-life",
            _range(values, "days"),
        )
        for (outcome, name), values in implied.half_lives.items()
    ]
    return pd.DataFrame(rows, columns=["Before any data", "90% between"])


def implied_warnings(layout: Layout, implied: Implied) -> list[str]:
    cases: dict[str, list[str]] = {}
    for found in implied.absurdities:
        unit = outcome_unit(found.outcome)
        where = _subject(layout, found.outcome, found.daily_input)
        if found.kind == "level":
            low, high = map(_rounded, implied.possible[found.outcome])
            where += f", outside {low} to {high} {unit}"
        what = _ABSURDITIES[found.kind].format(limit=_rounded(found.limit), unit=unit)
        cases.setdefault(what, []).append(f"{found.chance:.0%} ({where})")
    return [f"{what}: {'; '.join(chances)}." for what, chances in cases.items()]


def _subject(layout: Layout, outcome: str, daily_input: str) -> str:
    return outcome_label(outcome) + (daily_input and of_input(layout, daily_input))


def _range(values: Floats, unit: str) -> str:
    ends = np.nanquantile(values, [0.05, 0.95], method="nearest")
    # Two digits are all that the simulation's own error leaves.
    return f"{_rounded(ends[0], 2)} and {_rounded(ends[1], 2)} {unit}"


def _rounded(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,g}"
