"""Figures as files. The browser makes them, so they need no network and no other program."""

from dataclasses import dataclass
from importlib.resources import files

import pandas as pd
import plotly.graph_objects as go

from margdlm.reporting.files.spreadsheets import csv_bytes

# Defines `saveFigure`, for the app's charts and the report's.
SAVING_SCRIPT = files(__package__).joinpath("saving.js").read_text("utf-8")


@dataclass(frozen=True, eq=False)
class NamedFigure:
    """`name` is its file name, and `alt` says what it shows.

    `numbers` is the table that it draws. Without one, its CSV holds the plotted points.
    """

    name: str
    alt: str
    chart: go.Figure
    numbers: pd.DataFrame | None = None

    @property
    def csv(self) -> str:
        return "" if self.numbers is None else csv_bytes(self.numbers).decode("utf-8-sig")
