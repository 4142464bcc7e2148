"""Forecasts of held-out patients, added up into scores."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from margdlm.analysis.comparison.held_out import RULES, HeldOut
from margdlm.analysis.forecasts.clustered import clustered_mean
from margdlm.analysis.table import Table
from margdlm.analysis.wording import outcome_label, outcome_unit
from margdlm.model.distributions import Floats

# A lead of fewer standard errors than this is not called a win.
CLEAR = 2.0
_MEASURES = {"log_score": "Log score", "abs_error": "error", "coverage": "90% coverage"}


@dataclass(frozen=True, eq=False)
class Scores:
    """`tables` score the readings that follow an earlier one, if there are enough, then all."""

    tables: tuple[Table, ...]
    headline: str


def score_forecasts(held_out: HeldOut) -> Scores:
    rules = [held_out.forecasts[rule].log_score for rule in RULES]
    later = np.asarray(~np.isnan(rules).any(axis=0))
    models = [name for name in held_out.forecasts if name not in RULES]
    tables = [_table(held_out, models, np.ones(len(later), bool), "all")]
    if len(np.unique(held_out.patient[later])) >= 10:
        tables.insert(0, _table(held_out, list(held_out.forecasts), later, "later"))
    return Scores(tuple(tables), _headline(tables[0].data))


def _losses(held_out: HeldOut, name: str) -> Iterator[tuple[str, str, Floats]]:
    forecasts = held_out.forecasts[name]
    yield "log_score", "", forecasts.log_score
    error = np.abs(held_out.values - forecasts.mean)
    covered = np.where(np.isnan(error), np.nan, np.abs(forecasts.pit - 0.5) <= 0.45)
    for measure, values in (("abs_error", error), ("coverage", covered)):
        for k, outcome in enumerate(held_out.outcomes):
            yield measure, outcome, values[:, k]


def _table(held_out: HeldOut, names: list[str], chosen: NDArray[np.bool_], scope: str) -> Table:
    patient = held_out.patient[chosen]
    names = sorted(names, key=lambda name: -held_out.forecasts[name].log_score[chosen].mean())
    rows = []
    for name in names:
        pairs = zip(_losses(held_out, name), _losses(held_out, names[0]), strict=True)
        for (measure, outcome, values), (_, _, best) in pairs:
            own = clustered_mean(values[chosen], patient)
            difference = clustered_mean((values - best)[chosen], patient)
            rows.append((name, measure, outcome, *own, names[0], *difference))
    heads = ["forecaster", "measure", "outcome", "value", "se"]
    heads += ["against", "difference", "difference_se"]
    data = pd.DataFrame(rows, columns=heads).assign(
        readings=len(patient), patients=len(np.unique(patient))
    )
    which = "readings after a patient's first" if scope == "later" else "all readings"
    units = " and ".join(dict.fromkeys(map(outcome_unit, held_out.outcomes)))
    note = (
        f"{len(patient):,} readings of {len(np.unique(patient)):,} patients, in {held_out.folds} "
        "folds. Each is forecast from that patient's earlier readings and doses up to its day, by "
        "a fit to other patients. The log score is per reading, and higher is better. Error is "
        f"the mean absolute error in {units}. In brackets: the difference from the first row ± its "
        "standard error over patients."
    )
    if scope == "later":
        note += " The two rules take normal errors as wide as they had in the other patients."
    return Table(f"scores_{scope}", f"Forecast scores, {which}", data, _shown(data), note)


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


def _headline(data: pd.DataFrame) -> str:
    scores = data[data["measure"] == "log_score"].set_index("forecaster")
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
