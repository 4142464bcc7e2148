"""For whom the effect is larger."""

import pandas as pd

from margdlm.analysis.results.subgroups import subgroup_rows
from margdlm.fits.fit import Fit
from margdlm.reporting.results.effects import of_input
from margdlm.reporting.table import ResultTable, by_outcome
from margdlm.reporting.wording import counted, in_brief, outcome_word

_DIFFERENCE = {"difference": "estimate", "difference_q05": "q05", "difference_q95": "q95"}
_NOTE = (
    "Posterior medians, with the other covariates at their means. A continuous covariate is shown "
    "one sd below and above its mean. All differences share one prior that shrinks them towards "
    "zero, so trying many covariates seldom turns up a false one, and a true one is understated."
)


def subgroup_table(fit: Fit) -> ResultTable | None:
    if (data := subgroup_rows(fit)).empty:
        return None
    shown = by_outcome(subgroup_lines(fit, data), {"label": "Subgroup, or difference"})
    return ResultTable("subgroups", "The effect in each subgroup", data, shown, _NOTE)


def subgroup_headline(fit: Fit, table: ResultTable) -> str:
    data = table.data
    clear = data[data["difference_q05"] * data["difference_q95"] > 0].to_dict("records")
    if not clear:
        tried = " or ".join(dict.fromkeys(data["covariate"]))
        return (
            f"The effect does not clearly differ by {tried}: "
            "every difference's 90% interval includes zero. That does not show that there is none."
        )
    row = clear[0]
    size = in_brief(row["outcome"], *(row[end] for end in _DIFFERENCE))
    others = len(clear) - 1
    more = f" {counted(others, 'other interval')} also exclude{'s' * (others == 1)} zero."
    return (
        f"The {outcome_word(row['outcome'])} effect{of_input(fit.layout, row['input'])} differs: "
        f"with {row['group']} rather than {row['against']}, by {size}."
    ) + more * bool(others)


def subgroup_lines(fit: Fit, data: pd.DataFrame) -> pd.DataFrame:
    """Each group's effect, and under it its difference, as rows with a `label` and a `kind`."""
    of = data["input"].map(lambda name: of_input(fit.layout, name))
    effects = data.assign(label=data["group"] + of, kind="Effect")
    differences = data.drop(columns=list(_DIFFERENCE.values())).rename(columns=_DIFFERENCE)
    label = data["group"] + " less " + data["against"] + of
    differences = differences.assign(label=label, kind="Difference").dropna(subset="estimate")
    return pd.concat([effects, differences]).sort_index(kind="stable")
