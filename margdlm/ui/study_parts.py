"""Tables, figures and downloads, as the Results and Compare pages show them."""

from collections.abc import Callable, Iterable

import streamlit as st

from margdlm.analysis.table import Table
from margdlm.charts import style
from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.export import draws, tables
from margdlm.export.report import html_report
from margdlm.export.study import Figure, Study
from margdlm.inference.storage import fit_from_zip, fit_to_zip
from margdlm.ui import state

_IMAGE_FORMAT = "image_format"
_UPLOAD, _UPLOAD_ERROR = "reopened_fit", "reopened_fit_error"
_LONG_TABLE = 25


def show_table(table: Table) -> None:
    st.markdown(f"**{markdown_text(table.title)}**")
    if len(table.shown) > _LONG_TABLE:
        st.dataframe(table.shown, hide_index=True, alt=table.title)
    else:
        text = table.shown.map(markdown_text).rename(columns=markdown_text)
        st.table(text, hide_index=True, border="horizontal", alt=table.title)
    st.caption(markdown_text(table.note))


def show_figures(figures: Iterable[Figure]) -> None:
    form = st.session_state.get(_IMAGE_FORMAT, "SVG").lower()
    for figure in figures:
        image = {"format": form, "filename": figure.name, "scale": 3 if form == "png" else 1}
        config = {**style.CONFIG, "toImageButtonOptions": image}
        st.plotly_chart(figure.chart, config=config, alt=figure.alt, key=f"{figure.name}.{form}")


def take_away(study: Study) -> None:
    """Each file is made only when its button is pressed."""
    fit, simulated = study.fit, study.fit.simulated
    arguments = state.workspace().data.arguments if study.cohort else ()

    def offer(label: str, name: str, make: Callable[[], bytes], primary: bool = False) -> None:
        st.download_button(
            label,
            make,
            f"{'simulated-' * simulated}{fit.layout.model}-{name}",
            type="primary" if primary else "secondary",
            icon=":material/download:",
            on_click="ignore",
        )

    with st.container(horizontal=True, horizontal_alignment="right"):
        offer("Download the report", "report.html", lambda: html_report(study, arguments), True)
        with st.popover("Take it away"):
            st.markdown("**Tables**")
            with st.container(horizontal=True):
                offer("CSV", "tables.zip", lambda: tables.csv_zip(study.tables, simulated))
                offer("Excel", "tables.xlsx", lambda: tables.workbook(study.tables, simulated))
                offer("LaTeX", "tables.tex", lambda: tables.latex(study.tables, simulated))
            st.markdown("**Draws, and the saved fit**")
            with st.container(horizontal=True):
                offer("ArviZ", "draws.nc", lambda: draws.arviz_netcdf(fit))
                offer("R posterior", "draws.csv", lambda: draws.posterior_csv(fit))
                offer("Saved fit", "fit.zip", lambda: fit_to_zip(fit))
            st.segmented_control(
                "**Figures:** the camera at a figure's top right saves it as",
                ("SVG", "PNG"),
                default="SVG",
                required=True,
                key=_IMAGE_FORMAT,
                persist_state="session",
            )
            st.file_uploader("**Reopen a saved fit**", "zip", key=_UPLOAD, on_change=_reopen)
            if error := st.session_state.get(_UPLOAD_ERROR):
                st.error(markdown_text(error))


def _reopen() -> None:
    st.session_state.pop(_UPLOAD_ERROR, None)
    if upload := st.session_state[_UPLOAD]:
        try:
            fit = fit_from_zip(upload.getvalue(), upload.name)
        except InputError as error:
            st.session_state[_UPLOAD_ERROR] = str(error)
        else:
            state.workspace().add_fit(fit, upload.name.removesuffix(".zip"), opened=True)
