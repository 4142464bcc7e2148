"""Where the variation in readings comes from."""

import pandas as pd

from margdlm.analysis.results.layers import layer_rows
from margdlm.data.cohort import Cohort
from margdlm.fits.fit import Fit
from margdlm.reporting.charts.result_charts import estimates_forest
from margdlm.reporting.results.section import Section, section
from margdlm.reporting.table import ResultTable
from margdlm.reporting.wording import outcome_label, outcome_unit, with_interval

# Any other layer goes by its first parameter's title.
_LAYERS = {
    "beta": "Covariates",
    "sigma_delta": "Lasting differences between patients",
    **dict.fromkeys(("effect", "log_effect", "phi", "gamma"), "Daily inputs"),
    "trend": "Trend over the study",
    "sigma_drift": "Slow drift",
    "sigma_nu": "Day-to-day wandering",
    "offset": "Clinic or home",
    "sigma_eps": "Error of a reading",
}


def layers_section(fit: Fit, cohort: Cohort) -> Section:
    data = layer_rows(fit, cohort)
    data["label"] = data["layer"].map(_LAYERS).fillna(data.pop("title"))
    if set(fit.layout.inputs) == set(fit.dosing_seen):
        data["label"] = data["label"].replace("Daily inputs", "Doses")
    lines: dict[str, dict[str, str]] = {}
    for row in data.to_dict("records"):
        line, name = lines.setdefault(row["label"], {"Layer": row["label"]}), row["outcome"]
        share = with_interval(row["estimate"], row["q05"], row["q95"], 1)
        line[f"{outcome_label(name)}, % of variance"] = share
        unit = "logs" if name in fit.layout.logged else outcome_unit(name)
        line[f"{outcome_label(name)} sd, {unit}"] = (
            f"{row['sd']:{'.1f' if unit == 'mmHg' else '.2g'}}"
        )
    note = (
        "Posterior means with 90% intervals, over the occasions on which this cohort was read. "
        "Shares are of the layers' summed variances, which leaves out any overlap between them."
    )
    title = "How the variance of readings divides"
    table = ResultTable("layers", title, data, pd.DataFrame(lines.values()), note)
    chart = estimates_forest(data, "label", axis_title="% of variance, with 90% interval")
    first = data[data["outcome"] == fit.layout.outcomes[0]].nlargest(3, "estimate")
    *most, last = (f"{r['label'].lower()} ({r['estimate']:.0f}%)" for r in first.to_dict("records"))
    parts = f"{', '.join(most)} and {last}"
    headline = f"{outcome_label(fit.layout.outcomes[0])} readings vary most by {parts}."
    return section(fit, headline, table, chart)
