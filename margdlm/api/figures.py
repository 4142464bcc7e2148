"""A study's figures, for use outside the app."""

import plotly.graph_objects as go

from margdlm.reporting.charts.style import on_paper
from margdlm.reporting.results.study_report import StudyReport


def figures_of(study: StudyReport) -> dict[str, go.Figure]:
    figures = (
        study.adherence_figure,
        *study.response_figures,
        *(figure for section in study.sections for figure in section.figures),
        *study.covariate_figures,
        study.measurement_figure,
        *study.check_figures,
        *study.score_figures,
        *study.sweep_figures,
        *study.sampler_figures(study.key_parameters),
    )
    return {figure.name: on_paper(figure.chart) for figure in figures}
