"""The forest plot of subgroups."""

from margdlm.fits.fit import Fit
from margdlm.reporting.charts.result_charts import estimates_forest
from margdlm.reporting.results.section import Section, section
from margdlm.reporting.results.subgroups import subgroup_headline, subgroup_lines, subgroup_table


def subgroup_section(fit: Fit) -> Section | None:
    if (table := subgroup_table(fit)) is None:
        return None
    lines = subgroup_lines(fit, table.data)
    chart = estimates_forest(lines, "label", series="kind")
    return section(fit, subgroup_headline(fit, table), table, chart)
