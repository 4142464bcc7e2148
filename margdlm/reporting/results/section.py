"""One question's answer, as pages and the report show it: a sentence, a picture, a table."""

from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from margdlm.fits.fit import Fit
from margdlm.reporting.charts.saving import NamedFigure
from margdlm.reporting.charts.style import mark_simulated
from margdlm.reporting.table import ResultTable


@dataclass(frozen=True, eq=False)
class Section:
    headline: str
    figures: tuple[NamedFigure, ...]
    table: ResultTable


def figure_of(
    fit: Fit, name: str, alt: str, chart: go.Figure, numbers: pd.DataFrame | None = None
) -> NamedFigure:
    if fit.simulated:
        mark_simulated(chart)
        numbers = None if numbers is None else numbers.assign(simulated=True)
    return NamedFigure(name, alt, chart, numbers)


def section(fit: Fit, headline: str, table: ResultTable, chart: go.Figure) -> Section:
    """With one figure, which draws the table."""
    return Section(headline, (figure_of(fit, table.name, table.title, chart, table.data),), table)
