"""Which model to fit, on which columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import pandas as pd

from margdlm.data.cohort import Cohort
from margdlm.data.timeline import READING_WINDOW
from margdlm.errors import InputError

DYNAMIC_MODELS = ("personal", "published")
MODELS = (*DYNAMIC_MODELS, "average", "threshold")
MAX_OUTCOMES = 4

CovariateForm = Literal["linear", "quartiles", "spline"]


@dataclass(frozen=True)
class Specification:
    """The user's choices. A column list left as None means the cohort's default.

    Attributes:
        forms: How a continuous covariate enters, where it is not linear.
        references: The reference level of a text covariate, where it is not the commonest.
        share_covariate: Add each patient's share of adherent days as a covariate.
        own_effects: Give each patient their own phi, under a hierarchical prior.
        threshold: The share of adherent days that the `threshold` model splits at.
        reading_window: Days outside the monitored period within which a reading is kept.
        where: Conditions, such as age>=65, that the fitted part of the cohort meets.
    """

    model: str = "personal"
    outcomes: tuple[str, ...] | None = None
    inputs: tuple[str, ...] | None = None
    covariates: tuple[str, ...] | None = None
    forms: Mapping[str, CovariateForm] = field(default_factory=dict)
    references: Mapping[str, str] = field(default_factory=dict)
    share_covariate: bool = False
    own_effects: bool = False
    threshold: float = 0.8
    reading_window: int = READING_WINDOW
    where: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise InputError(f"There is no model {self.model!r}. Choose from {', '.join(MODELS)}.")
        for role in ("outcomes", "inputs", "covariates"):
            names = getattr(self, role) or ()
            if repeated := [name for name in names if names.count(name) > 1]:
                raise InputError(f"{repeated[0]!r} is twice among the {role}. Name it once.")
        if len(self.outcomes or ()) > MAX_OUTCOMES:
            raise InputError(
                f"A fit takes one to {MAX_OUTCOMES} outcomes, and there are more: "
                f"{', '.join(self.outcomes or ())}. Choose among them with --outcomes."
            )
        for name, form in self.forms.items():
            if form not in get_args(CovariateForm):
                raise InputError(
                    f"The covariate {name!r} cannot enter as {form!r}. Choose from "
                    f"{', '.join(get_args(CovariateForm))}."
                )
        if not 0 < self.threshold < 1:
            raise InputError(
                f"The threshold {self.threshold:g} is not a share of days. Give a number between "
                "0 and 1, such as 0.8."
            )
        if self.reading_window < 0:
            raise InputError(f"The reading window is {self.reading_window} days. Give 0 or more.")
        if not self.dynamic and (self.own_effects or self.share_covariate):
            raise InputError(
                f"The {self.model} model has no daily effect, so it takes neither patients' own "
                "effects nor their share of adherent days as a covariate. Turn those off, or "
                "choose personal or published."
            )

    @property
    def dynamic(self) -> bool:
        return self.model in DYNAMIC_MODELS

    @property
    def title(self) -> str:
        """A fit's name, until the user gives it another."""
        return ", ".join((self.model, *self.where))

    def completed(self, cohort: Cohort) -> "Specification":
        """These choices, with the cohort's defaults wherever none was made."""
        defaults = cohort.defaults
        return replace(
            self,
            outcomes=_chosen(self.outcomes, defaults.outcomes, cohort.readings),
            inputs=_chosen(self.inputs, defaults.inputs, cohort.adherence),
            covariates=_chosen(self.covariates, defaults.covariates, cohort.patients),
            forms={_spelled(name, cohort.patients): v for name, v in self.forms.items()},
            references={_spelled(name, cohort.patients): v for name, v in self.references.items()},
        )


def _chosen(
    names: tuple[str, ...] | None, default: tuple[str, ...], table: pd.DataFrame
) -> tuple[str, ...]:
    return default if names is None else tuple(_spelled(name, table) for name in names)


def _spelled(name: str, table: pd.DataFrame) -> str:
    """The column as the cohort spells it, since reading may have changed its letter case."""
    alike = [column for column in table.columns if column.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else name
