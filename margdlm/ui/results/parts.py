"""Tables, figures and downloads, as the Results and Compare pages show them."""

from collections.abc import Callable, Iterable
from functools import partial

import streamlit as st

from margdlm.escaping import markdown_text
from margdlm.fits.storage import fit_to_zip
from margdlm.reporting.charts.saving import NamedFigure
from margdlm.reporting.files import draws, tables
from margdlm.reporting.files.report import html_report
from margdlm.reporting.results.section import Section
from margdlm.reporting.results.study_report import StudyReport
from margdlm.reporting.table import ResultTable
from margdlm.reporting.wording import true_minus
from margdlm.ui.components.chart import show_chart
from margdlm.ui.components.saved_fits import fit_uploader
from margdlm.ui.components.show import offer_download, show_text_table, with_numbers
from margdlm.ui.control_names import naming_controls
from margdlm.ui.visitor import state

_LONG_TABLE = 25


def show_table(table: ResultTable) -> None:
    st.markdown(f"**{markdown_text(table.title)}**")
    if len(table.shown) > _LONG_TABLE:
        st.dataframe(table.shown.map(true_minus), hide_index=True, alt=table.title)
    else:
        show_text_table(table.shown, table.title)
    st.caption(with_numbers(table.note))


def show_figures(figures: Iterable[NamedFigure]) -> None:
    for figure in figures:
        show_chart(figure.chart, figure.alt, f"figure.{figure.name}", numbers=figure.csv)


def show_section(section: Section) -> None:
    st.markdown(f"**{with_numbers(section.headline)}**")
    show_figures(section.figures)
    show_table(section.table)


def take_away(study: StudyReport) -> None:
    """Each file is made only when its button is pressed."""
    fit, simulated = study.fit, study.fit.simulated
    arguments = state.workspace().data.arguments if study.cohort else ()

    def offer(label: str, name: str, make: Callable[[], bytes], primary: bool = False) -> None:
        kind = "primary" if primary else "secondary"
        offer_download(label, make, f"{fit.layout.model}-{name}", simulated=simulated, type=kind)

    def tables_as(write: Callable[[list[ResultTable], bool], bytes]) -> Callable[[], bytes]:
        return lambda: write([table.reworded(naming_controls) for table in study.tables], simulated)

    with st.container(horizontal=True, horizontal_alignment="right"):
        report = partial(html_report, study, arguments, naming_controls)
        offer("Download the report", "report.html", report, primary=True)
        with st.popover("Take it away"):
            st.markdown("**Tables**")
            with st.container(horizontal=True):
                offer("CSV", "tables.zip", tables_as(tables.csv_zip))
                offer("Excel", "tables.xlsx", tables_as(tables.workbook))
                offer("LaTeX", "tables.tex", tables_as(tables.latex))
            st.markdown("**Draws, and the saved fit**")
            with st.container(horizontal=True):
                offer("ArviZ", "draws.nc", lambda: draws.arviz_netcdf(fit))
                offer("R posterior", "draws.csv", lambda: draws.posterior_csv(fit))
                offer("Saved fit", "fit.zip", lambda: fit_to_zip(fit))
            st.markdown("**Figures** have buttons for SVG, PNG and CSV at their top right.")
            fit_uploader("**Reopen a saved fit**", "reopened_fit")
