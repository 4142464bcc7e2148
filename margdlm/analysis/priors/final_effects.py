"""The effects that a reader cares about, as functions of any set of draws."""

from dataclasses import dataclass

import numpy as np

from margdlm.analysis.effects import contrast_size
from margdlm.analysis.wording import outcome_label, outcome_unit
from margdlm.data.cohort import is_dose_column
from margdlm.model.distributions import Floats
from margdlm.model.parameters import Columns, Layout, Name


@dataclass(frozen=True)
class Effect:
    """What an input does to an outcome in the end: `factor` times the draws of `column`.

    Attributes:
        coefficient: The phi or gamma behind it, which is what a prior is put on.
        contrast: What is compared with what, to follow "the effect of".
    """

    column: str
    factor: float
    coefficient: Name
    daily_input: str
    label: str
    contrast: str
    unit: str

    def values(self, draws: Columns) -> Floats:
        return self.factor * np.asarray(draws[self.column], float)


def final_effects(layout: Layout) -> list[Effect]:
    effects = []
    for name in layout.linear_names:
        if name.symbol not in ("phi", "gamma"):
            continue
        source = name.other or layout.inputs[0]
        dose = is_dose_column(source)
        contrast = "always rather than never adhering" if dose else "one more unit, kept up"
        if dose and layout.model == "threshold":
            contrast = "adhering above the threshold"
        column = name._replace(symbol="long_run") if layout.dynamic else name
        label = outcome_label(name.outcome) + of_input(layout, source)
        factor = contrast_size(source) if layout.dynamic else 1
        effects.append(
            Effect(str(column), factor, name, source, label, contrast, outcome_unit(name.outcome))
        )
    return effects


def of_input(layout: Layout, name: str) -> str:
    return "" if layout.inputs == ("adherent",) else f" ({name})"
