"""The models side by side: `compare`."""

import warnings
from pathlib import Path
from typing import Any

import plotly.graph_objects as go

from margdlm.analysis.comparison.many_fits import ManyFits
from margdlm.analysis.comparison.models import compare_models, paper_fits
from margdlm.api.data import Input, PathLike, arguments_of, cohort_of, data_of
from margdlm.api.figures import figures_of
from margdlm.api.fit import FitResult, notes_of, request_of, warn_if_unconverged
from margdlm.errors import ConvergenceWarning
from margdlm.fits.cache import cached_fit
from margdlm.progress import Progress, silent
from margdlm.reporting.files.folder import write_study
from margdlm.reporting.results.comparison import other_failures
from margdlm.reporting.results.study_report import StudyReport


class ComparisonResult:
    """
    Attributes:
        fits: By model.
        tables: The paper's tables and the forecast scores, unrounded, by their files' names.
        converged: Whether every fit did, those behind the scores included.
        warnings: What the command warns of, such as fits that did not converge.
        notes: Those, then what was assumed, flagged or left out, in reading and in fitting.
    """

    def __init__(self, study: StudyReport, arguments: tuple[str, ...]) -> None:
        self._study, self._arguments, comparison = study, arguments, study.comparison
        self.fits = {fit.specification.model: FitResult(fit) for fit in comparison.fits}
        self.tables = {table.name: table.data.copy() for table in study.tables}
        self.simulated = study.fit.simulated
        self.converged = not study.failures
        own, read = study.fit.verdict.warnings, study.cohort.report.findings if study.cohort else ()
        self.warnings = [*own, *study.other_warnings, *study.notes, *study.failures]
        self.notes = [*self.warnings, *study.option_notes, *notes_of((*read, *study.fit.notes))]

    def figures(self) -> dict[str, go.Figure]:
        """Those of the report."""
        return figures_of(self._study)

    def save(self, folder: PathLike) -> None:
        """Write what `margdlm compare --out` does."""
        write_study(self._study, Path(folder), self._arguments)

    def __repr__(self) -> str:
        label = " on simulated data" if self.simulated else ""
        return f"<Comparison of {', '.join(self.fits)}{label}. Tables: {', '.join(self.tables)}>"


def compare(
    data: Input,
    model: str = "personal",
    *,
    scores: bool = True,
    cache: bool = True,
    progress: Progress = silent,
    **settings: Any,
) -> ComparisonResult:
    """Fit `model` and the paper's, and score their forecasts. The arguments are those of `fit`.

    With `scores=False`, only `model` and the static models are fitted, for the paper's tables.
    Fits run through joblib, so `joblib.parallel_config` chooses where.
    """
    data = data_of(data)
    request = request_of(cohort_of(data), model, **settings)
    fit = warn_if_unconverged(cached_fit(request, progress, use_cache=cache))
    run = ManyFits(progress, parallel=True, use_cache=cache)
    comparison = (compare_models if scores else paper_fits)(fit, request.cohort, run)
    for failure in other_failures(comparison):
        warnings.warn(failure, ConvergenceWarning, stacklevel=2)
    return ComparisonResult(
        StudyReport.of(fit, request.cohort).beside(comparison), arguments_of(data)
    )


def study_of(result: ComparisonResult) -> StudyReport:
    return result._study
