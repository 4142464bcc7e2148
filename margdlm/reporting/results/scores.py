"""Held-out scores, as tables and a sentence."""

import numpy as np
import pandas as pd

from margdlm.analysis.comparison.held_out import RULES
from margdlm.analysis.comparison.scores import Scores
from margdlm.reporting.table import ResultTable
from margdlm.reporting.wording import outcome_label, outcome_unit

# A lead of fewer standard errors than this is not called a win.
CLEAR = 2.0
_MEASURES = {"log_score": "Log score", "abs_error": "error", "coverage": "90% coverage"}


def score_tables(scores: Scores) -> list[ResultTable]:
    return [_table(data, scope, scores.folds) for scope, data in scores.by_scope.items()]


def _table(data: pd.DataFrame, scope: str, folds: int) -> ResultTable:
    which = "readings after a patient's first" if scope == "later" else "all readings"
    units = " and ".join(dict.fromkeys(map(outcome_unit, filter(None, data["outcome"]))))
    readings, patients = data.loc[0, ["readings", "patients"]]
    note = (
        f"{readings:,} readings of {patients:,} patients, in {folds} "
        "folds. Each is forecast from that patient's earlier readings and doses up to its day, by "
        "a fit to other patients. The log score is per reading, and higher is better. Error is "
        f"the mean absolute error in {units}. In brackets: the difference from the first row ± its "
        "standard error over patients."
    )
    if scope == "later":
        note += " The two rules take normal errors as wide as they had in the other patients."
    return ResultTable(f"scores_{scope}", f"Forecast scores, {which}", data, _shown(data), note)


def _shown(data: pd.DataFrame) -> pd.DataFrame:
    lines: dict[str, dict[str, str]] = {}
    for row in data.to_dict("records"):
        name, measure = row["forecaster"], row["measure"]
        small = measure == "abs_error" and 0 < row["value"] < 1
        digits = (
            2 - int(np.floor(np.log10(row["value"]))) if small else 2 + (measure == "log_score")
        )
        text = format(row["value"], ".1%" if measure == "coverage" else f".{digits}f")
        if measure != "coverage" and name != row["against"]:
            text += f" ({row['difference']:+z.{digits}f} ± {row['difference_se']:.{digits}f})"
        head = f"{outcome_label(row['outcome'])} {_MEASURES[measure]}".strip()
        lines.setdefault(name, {"Forecaster": name})[head] = text
    return pd.DataFrame(list(lines.values()))


def scores_headline(found: Scores) -> str:
    scores = found.leading.query("measure == 'log_score'").set_index("forecaster")
    best, rest = str(scores.index[0]), scores.iloc[1:]
    close = list(rest.index[-rest["difference"] <= CLEAR * rest["difference_se"]])
    subject = f"The rule “{best}”" if best in RULES else f"The {best} model"
    if close:
        *first, last = (f"“{name}”" if name in RULES else name for name in close)
        others = f"{', '.join(first)} and {last}" if first else last
        return (
            f"No clear winner: {subject[0].lower()}{subject[1:]} has the best log score, "
            f"but {others} {'is' if len(close) == 1 else 'are'} within {CLEAR:g} "
            "standard errors of it."
        )
    second = rest.iloc[0]
    return (
        f"{subject} forecasts held-out patients best: its log score leads {rest.index[0]} by "
        f"{-second['difference']:.3f} a reading (standard error {second['difference_se']:.3f})."
    )
