"""The estimates of several fits, or of a fit and a preview, as rows for a forest plot."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from margdlm.analysis.effects import effect_rows, final_effects, summarise
from margdlm.data.cohort import is_dose_column
from margdlm.fits.fit import Fit
from margdlm.fits.reweighting import Preview
from margdlm.model.layout import Layout
from margdlm.reporting.results.effects import effect_label, labelled
from margdlm.reporting.wording import outcome_label, with_interval

GROUPS = ("Effects", "Half-life", "Covariates", "Variation")


def compared_rows(fits: Mapping[str, Fit], group: str) -> pd.DataFrame:
    """Rows for `forest_sketch`, with a series for each fit and a panel for each outcome."""
    rows = [
        (label, outcome_label(outcome), name, found["q05"], found["estimate"], found["q95"])
        for name, fit in fits.items()
        for label, outcome, found in _estimates(fit, group)
    ]
    return pd.DataFrame(rows, columns=["label", "panel", "series", "low", "middle", "high"])


def _estimates(fit: Fit, group: str) -> Iterator[tuple[str, str, Mapping[str, float]]]:
    if group in ("Effects", "Half-life"):
        for row in labelled(fit, effect_rows(fit)).to_dict("records"):
            halved = row["quantity"] in ("phi", "long_run") and is_dose_column(row["input"])
            if (row["quantity"] == "half_life") == (group == "Half-life") and not halved:
                yield row["label"], row["outcome"], {str(k): v for k, v in row.items()}
        return
    for name in fit.layout.names:
        if group == "Covariates" and name.symbol == "beta" and name.other != "intercept":
            label = str(name.other)
        elif group == "Variation" and name.symbol.startswith("sigma") and name.other is None:
            label = name.symbol
        else:
            continue
        yield label, name.outcome, summarise(fit.draws[str(name)].to_numpy())


def effect_intervals(layout: Layout, sources: Mapping[str, Fit | Preview]) -> pd.DataFrame:
    """Rows for `forest_sketch`: each effect's median and interval, in each source that has it."""
    rows = []
    for name, source in sources.items():
        for effect in final_effects(layout):
            if effect.column not in source.draws:
                continue
            if isinstance(source, Preview):
                interval = source.interval(effect.column)
            else:
                interval = np.quantile(source.draws[effect.column], [0.05, 0.5, 0.95])
            rows.append((effect_label(layout, effect), "", name, *effect.factor * interval))
    return pd.DataFrame(rows, columns=["label", "panel", "series", "low", "middle", "high"])


def preview_headline(fit: Fit, preview: Preview) -> str:
    """Whether the priors being tried would change which 90% intervals exclude zero."""
    rows = effect_intervals(fit.layout, {"fit": fit, "preview": preview})
    signs = (rows["low"] > 0).astype(int) - (rows["high"] < 0)
    old, new = signs.to_numpy().reshape(2, -1)
    for label, before, after in zip(rows["label"], old, new, strict=False):
        if before != after:
            change = "include zero" if not after else "change sign" if before else "exclude zero"
            return f"Preview: under these priors, the 90% interval for {label} would {change}."
    return "Preview: these priors change no conclusion about the effect."


def as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """Forest rows as text, with a column for each series, under an index of their labels."""
    cells: dict[str, dict[str, str]] = {}
    for row in rows.to_dict("records"):
        label = f"{row['panel']}: {row['label']}" if row["panel"] else row["label"]
        text = with_interval(row["middle"], row["low"], row["high"])
        cells.setdefault(label, {})[row["series"]] = text
    series = list(dict.fromkeys(rows["series"]))
    lines = [[line.get(name, "") for name in series] for line in cells.values()]
    return pd.DataFrame(lines, list(cells), series)
