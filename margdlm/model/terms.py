"""One column of the baseline design, as a rule that can be applied to any patient."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from margdlm.errors import InputError
from margdlm.model.distributions import Floats

TermKind = Literal["binary", "linear", "level", "group", "spline", "missing", "share", "prescribed"]


@dataclass(frozen=True)
class Term:
    """A column of x.

    Attributes:
        source: The covariate, or for `share` and `prescribed` the daily input, that it comes from.
        centre: What is subtracted from a continuous term.
        scale: The amount of the term that its prior is stated for: an sd, or 1 for an indicator.
        fill: The term's value for a patient whose covariate is missing: the cohort's mean.
        levels: The text values that a `level` term stands for.
        knots: The ends (lower excluded) of a `group`, or the three knots of a `spline` term.
            An open upper end is None.
    """

    name: str
    kind: TermKind
    source: str
    centre: float = 0.0
    scale: float = 1.0
    fill: float = 0.0
    levels: tuple[str, ...] = ()
    knots: tuple[float | None, ...] = ()

    @property
    def continuous(self) -> bool:
        return self.kind in ("linear", "spline", "share")

    def uncentred(self, values: "pd.Series[float] | pd.Series[str]") -> Floats:
        """The term for each of its source's values, NaN where they are missing."""
        missing = values.isna().to_numpy()
        if self.kind == "missing":
            return missing.astype(float)
        if self.kind == "level":
            return np.where(missing, np.nan, as_text(values).isin(self.levels))
        x = self._numbers(values)
        if self.kind == "group":
            lower, upper = (np.inf if knot is None else knot for knot in self.knots)
            inside = (x > lower) & (x <= upper)
            return np.where(missing, np.nan, inside)
        if self.kind == "spline":
            return _natural_cubic(x, *np.array(self.knots, float))
        return x

    def apply(self, values: "pd.Series[float] | pd.Series[str]") -> Floats:
        return np.nan_to_num(self.uncentred(values) - self.centre, nan=self.fill)

    def _numbers(self, values: "pd.Series[float] | pd.Series[str]") -> Floats:
        x = pd.to_numeric(values, errors="coerce").to_numpy(float)
        wrong = np.isnan(x) if self.kind != "binary" else ~np.isin(x, (0, 1))
        if (wrong := wrong & values.notna().to_numpy()).any():
            wanted = "yes or no (1 or 0)" if self.kind == "binary" else "a number"
            raise InputError(
                f"The covariate {self.source!r} is '{values[wrong].iloc[0]}' for a patient, but "
                f"the fit took it as {wanted}. Write it as the fitted cohort did, or refit."
            )
        return x


def as_text(values: "pd.Series[float] | pd.Series[str]") -> "pd.Series[str]":
    """Levels as text, so that a file in which they all look like numbers still matches."""
    if pd.api.types.is_numeric_dtype(values):
        return values.map(lambda value: f"{value:.15g}", na_action="ignore")
    return values.astype("str")


def _natural_cubic(x: Floats, knot: float, penultimate: float, last: float) -> Floats:
    """A restricted cubic spline's basis function, which is linear beyond the last knot."""

    def cube(at: float) -> Floats:
        return np.asarray(np.maximum(x - at, 0) ** 3)

    bend = cube(penultimate) * (last - knot) - cube(last) * (penultimate - knot)
    return (cube(knot) - bend / (last - penultimate)) / (last - knot) ** 2
