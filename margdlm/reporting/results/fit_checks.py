"""The checks of a model's fit, in words."""

import numpy as np
import pandas as pd

from margdlm.analysis.results.residuals import STANDARD_ERRORS, FitCheck
from margdlm.reporting.table import ResultTable
from margdlm.reporting.wording import outcome_label

_AXES = {"day": "time", "level": "level", "adherence": "recent doses", "": ""}
# What is checked, and what is wrong if it fails.
_CHECKS = {
    "within": ("Share within the {expected:.0%} range", "{expected:.0%} ranges are too {width}"),
    "far_out": ("Share outside the 99.8% range", "too many readings are far out"),
    "mean": ("Mean", "forecasts are off on average"),
    "skew": ("Share above the mean, less share below", "residuals are skewed"),
    "trend": ("Trend with {axis}", "residuals drift with {axis}"),
    "bend": ("Bend with {axis}", "residuals bend with {axis}"),
    "spread": ("Change of spread with {axis}", "the spread changes with {axis}"),
    "lag": ("Correlation with the residual before", "a patient's successive residuals are related"),
}


def _worded(check: FitCheck) -> pd.DataFrame:
    words = [
        [
            text.format(
                expected=row["expected"],
                axis=_AXES[row["axis"]],
                width="narrow" if row["value"] < row["expected"] else "wide",
            )
            for text in _CHECKS[row["check"]]
        ]
        for row in check.checks.to_dict("records")
    ]
    names, problems = zip(*words, strict=True)
    return check.checks.drop(columns="axis").assign(check=names, problem=problems)


def problems(check: FitCheck) -> tuple[str, ...]:
    """A phrase for each check that failed."""
    checks = _worded(check)
    return tuple(
        f"{problem} ({', '.join(map(outcome_label, rows['outcome']))})"
        for problem, rows in checks[checks["failed"]].groupby("problem", sort=False)
    )


def check_headline(check: FitCheck) -> str:
    held = f"90% ranges hold {check.covered:.0%} of the readings."
    if check.failed:
        return f"The model misses something: {'; '.join(problems(check))}. Its {held}"
    if check.enough:
        return f"No check finds a misfit, and the model's {held}"
    return f"The cohort is too small for the checks to tell much. The model's {held}"


def check_table(check: FitCheck) -> ResultTable:
    data = _worded(check).drop(columns="problem")
    shown: dict[str, dict[str, str]] = {}
    for row in data.to_dict("records"):
        text = f"{row['value']:z.3f} ± {row['se']:.3f}" + (" FAILS" if row["failed"] else "")
        line = shown.setdefault(
            row["check"], {"Check": row["check"], "If the model fits": f"{row['expected']:g}"}
        )
        line[outcome_label(row["outcome"])] = "too few data" if np.isnan(row["se"]) else text
    note = (
        "Each reading is set against its forecast from the patient's earlier readings, in forecast "
        f"sds. ± is a standard error over patients. A check fails when it is over "
        f"{STANDARD_ERRORS} standard errors off, and by enough to matter. A small cohort can pass "
        "with a poor model."
    )
    if check.sampled:
        note += f" The checks use a random {check.sampled:,} of the patients."
    return ResultTable(
        "fit_checks", "Checks of fit", data, pd.DataFrame(list(shown.values())), note
    )
