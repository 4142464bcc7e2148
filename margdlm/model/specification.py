"""Which model to fit, on which columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import pandas as pd

from margdlm.data.cohort import Cohort
from margdlm.data.timeline import READING_WINDOW
from margdlm.errors import InputError
from margdlm.model.catalogue import CATALOGUE, ONE_PATIENT, Model

MODELS = tuple(CATALOGUE)
MAX_OUTCOMES = 4

CovariateForm = Literal["linear", "quartiles", "spline"]
ResponseForm = Literal["direct", "delayed"]
# The options that only some models take: what each is when it is off, and what it is called.
_OPTIONS: dict[str, tuple[object, str]] = {
    "own_effects": (False, "patients' own effects (--own-effects)"),
    "share_covariate": (False, "the share of adherent days as a covariate (--share-covariate)"),
    "started": ((), "medications that start on day 1 (--started)"),
    "effect_by": ((), "an effect that differs by covariates (--effect-by)"),
    "dose_response": (False, "an effect that grows with the amount (--dose-response)"),
    "response": ("direct", "a delayed response (--response)"),
    "log": ((), "outcomes on the log scale (--log)"),
    "weigh_readings": (True, "a choice of weights for wild readings"),
}


@dataclass(frozen=True)
class Specification:
    """The user's choices. One left as None means the default for that model and cohort.

    Attributes:
        forms: How a continuous covariate enters, where it is not linear.
        references: The reference level of a text covariate, where it is not the commonest.
        share_covariate: Add each patient's share of adherent days as a covariate.
        own_effects: Give each patient their own effect, under a hierarchical prior.
        threshold: The share of adherent days that the `threshold` model splits at.
        reading_window: Days outside the monitored period within which a reading is kept.
        where: Conditions, such as age>=65, that the fitted part of the cohort meets.
        started: The inputs that begin on day 1.
        effect_by: The covariates that the effect may differ by.
        dose_response: Let the effect grow with the prescribed amount.
        log: The outcomes that are fitted as their logarithm.
        weigh_readings: Give wild readings less weight.
        alone: The data are one patient's, and the priors carry published evidence.
    """

    model: str = "personal"
    outcomes: tuple[str, ...] | None = None
    inputs: tuple[str, ...] | None = None
    covariates: tuple[str, ...] | None = None
    forms: Mapping[str, CovariateForm] = field(default_factory=dict)
    references: Mapping[str, str] = field(default_factory=dict)
    share_covariate: bool | None = None
    own_effects: bool | None = None
    threshold: float = 0.8
    reading_window: int = READING_WINDOW
    where: tuple[str, ...] = ()
    started: tuple[str, ...] = ()
    effect_by: tuple[str, ...] = ()
    dose_response: bool = False
    response: ResponseForm = "direct"
    log: tuple[str, ...] = ()
    weigh_readings: bool = True
    alone: bool = False

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise InputError(f"There is no model {self.model!r}. Choose from {', '.join(MODELS)}.")
        for role in ("started", "effect_by", "log"):
            given = getattr(self, role) or ()
            object.__setattr__(self, role, (given,) if isinstance(given, str) else tuple(given))
        if self.response not in get_args(ResponseForm):
            raise InputError(
                f"There is no response {self.response!r}. Choose direct or delayed (--response)."
            )
        for role in ("outcomes", "inputs", "covariates", "started", "effect_by", "log"):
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
        for option, (off, words) in _OPTIONS.items():
            if getattr(self, option) not in (off, None) and not self.takes(option):
                others = [name for name in MODELS if Specification(name).takes(option)]
                lacks = "has no daily effect, so it " * (not self.dynamic)
                raise InputError(
                    f"The {self.model} model {lacks}does not take {words}. Turn that off, or "
                    f"choose {' or '.join(others)}."
                )

    @property
    def components(self) -> Model:
        return ONE_PATIENT if self.alone else CATALOGUE[self.model]

    def takes(self, option: str) -> bool:
        """Whether this model acts on an option that only some do."""
        return any(component.takes(option) for component in self.components)

    @property
    def dynamic(self) -> bool:
        """Whether the model follows a patient from day to day."""
        return any(component.daily for component in self.components)

    def for_model(self, model: str) -> "Specification":
        """These choices for another model, less those that it does not take."""
        if model == self.model:
            return self
        other = Specification(model)
        dropped: dict[str, Any] = {o: getattr(other, o) for o in _OPTIONS if not other.takes(o)}
        # What one model chose by default is no choice for another.
        dropped |= dict.fromkeys(self._decided ^ other._decided)
        return replace(self, model=model, **dropped)

    @property
    def _decided(self) -> set[str]:
        return {option for component in self.components for option in component.decides}

    @property
    def title(self) -> str:
        """A fit's name, until the user gives it another."""
        return ", ".join((self.model, *self.where))

    def completed(self, cohort: Cohort) -> "Specification":
        """These choices, with the defaults for this cohort wherever none was made."""
        given = self
        for component in self.components:
            given = component.completed(given, cohort)
        defaults = cohort.defaults
        outcomes = _chosen(given.outcomes, defaults.outcomes, cohort.readings)
        covariates = _chosen(given.covariates, defaults.covariates, cohort.patients)
        effect_by, log = (
            _chosen(self.effect_by, (), cohort.patients),
            _chosen(self.log, (), cohort.readings),
        )
        if stray := [name for name in log if name not in outcomes]:
            raise InputError(
                f"{stray[0]!r} is to be fitted on the log scale, but is not among the outcomes. "
                f"Choose from {', '.join(outcomes)}."
            )
        return replace(
            given,
            outcomes=outcomes,
            inputs=_chosen(given.inputs, defaults.inputs, cohort.adherence),
            # A covariate that changes the effect must be free to change the level too.
            covariates=tuple(dict.fromkeys((*covariates, *effect_by))),
            forms={_spelled(name, cohort.patients): v for name, v in self.forms.items()},
            references={_spelled(name, cohort.patients): v for name, v in self.references.items()},
            share_covariate=bool(given.share_covariate),
            own_effects=bool(given.own_effects),
            started=_chosen(self.started, (), cohort.adherence),
            effect_by=effect_by,
            log=log,
        )


def _chosen(
    names: tuple[str, ...] | None, default: tuple[str, ...], table: pd.DataFrame
) -> tuple[str, ...]:
    return default if names is None else tuple(_spelled(name, table) for name in names)


def _spelled(name: str, table: pd.DataFrame) -> str:
    """The column as the cohort spells it, since reading may have changed its letter case."""
    alike = [column for column in table.columns if column.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else name
