"""How much of a medication's effect a run of missed days costs, and how soon it comes back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from margdlm.analysis.effects import change_from_full, summarise
from margdlm.data.cohort import is_dose_column
from margdlm.fits.fit import Fit
from margdlm.model.simulate import step_response

MISSED_DAYS = (1, 2, 3, 7, 14)
# The effect is back when no more than this share of it is still lost.
BACK_WITHIN = 0.1
HORIZON = 120
_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class Forgiveness:
    """Of the average patient, who took every dose before the gap and takes every one after it.

    Attributes:
        gaps: For each `input`, `outcome` and run of `missed` days: the change on its last day;
            `days_back`, the days of doses until the effect is back for good, which is inf beyond
            `HORIZON`; and whether the cohort had `seen` runs as long.
        paths: The median `change` on each `day` since the last dose before the gap.
    """

    gaps: pd.DataFrame
    paths: pd.DataFrame


def forgiveness(fit: Fit) -> Forgiveness | None:
    """None unless the fit follows a medication from day to day, and the data inform its effect."""
    layout, system, gaps, paths = fit.layout, fit.system(_DRAWS), [], []
    for name in filter(is_dose_column, layout.inputs if layout.dynamic else ()):
        if name in fit.verdict.uninformed:
            continue
        steps = step_response(system, name, max(MISSED_DAYS) + HORIZON)
        for k, outcome in enumerate(layout.outcomes):
            effect, step = layout.effect(outcome, name), steps[:, :, k].T
            full = effect.factor * effect.coefficient.of(system.columns)
            full = full if outcome in layout.logged else effect.of(system.columns)
            for missed in MISSED_DAYS:
                # Stopping on day 1, and starting again after the gap.
                lost = step - np.pad(step, ((missed, 0), (0, 0)))[: len(step)]
                change = change_from_full(layout, effect, system.columns, lost)
                short = np.abs(lost[missed : missed + HORIZON]) > BACK_WITHIN * np.abs(full)
                last = (short * np.arange(1, HORIZON + 1)[:, None]).max(axis=0)
                back = np.where(last == HORIZON, np.inf, last)
                ends = np.quantile(back, [0.5, 0.05, 0.95], method="nearest")
                place = {"input": name, "outcome": outcome, "missed": missed}
                gaps.append(
                    place
                    | summarise(change[missed], median=True)
                    | dict(zip(("days_back", "days_back_q05", "days_back_q95"), ends, strict=True))
                    | {"seen": missed <= fit.dosing_seen[name].longest_missed}
                )
                course = {"day": np.arange(len(step)), "change": np.median(change, axis=1)}
                paths.append(pd.DataFrame(place | course))
    return Forgiveness(pd.DataFrame(gaps), pd.concat(paths, ignore_index=True)) if gaps else None
