"""The four models side by side: `compare`."""

import warnings
from pathlib import Path
from typing import Any

import plotly.graph_objects as go

from margdlm.analysis.comparison.many_fits import ManyFits
from margdlm.analysis.comparison.models import compare_models, paper_fits
from margdlm.api.data import Input, PathLike, cohort_of
from margdlm.api.figures import figures_of
from margdlm.api.fit import FitResult, request_of, warn_if_unconverged
from margdlm.fits.cache import cached_fit
from margdlm.reporting.files.folder import write_study
from margdlm.reporting.files.study import Study


class ComparisonResult:
    """
    Attributes:
        fits: By model.
        tables: The paper's tables and the forecast scores, unrounded, by their files' names.
        converged: Whether every fit did, those behind the scores included.
        notes: What was left out or changed, and which fits did not converge.
    """

    def __init__(self, study: Study) -> None:
        self._study, comparison = study, study.comparison
        self.fits = {fit.specification.model: FitResult(fit) for fit in comparison.fits}
        self.tables = {table.name: table.data.copy() for table in study.tables}
        self.simulated = study.fit.simulated
        self.converged = study.fit.verdict.converged and not comparison.failures
        self.notes = [*comparison.failures, *comparison.notes]

    def figures(self) -> dict[str, go.Figure]:
        """Those of the report."""
        return figures_of(self._study)

    def save(self, folder: PathLike) -> None:
        """Write what `margdlm compare --out` does."""
        write_study(self._study, Path(folder))

    def __repr__(self) -> str:
        label = " on simulated data" if self.simulated else ""
        return f"<Comparison of {', '.join(self.fits)}{label}. Tables: {', '.join(self.tables)}>"


def compare(
    data: Input,
    model: str = "personal",
    *,
    scores: bool = True,
    cache: bool = True,
    **settings: Any,
) -> ComparisonResult:
    """Fit the four models and score their forecasts. The arguments are those of `fit`.

    With `scores=False`, only `model` and the static models are fitted, for the paper's tables.
    Fits run through joblib, so `joblib.parallel_config` chooses where.
    """
    request = request_of(cohort_of(data), model, **settings)
    fit = warn_if_unconverged(cached_fit(request, use_cache=cache))
    run = ManyFits(parallel=True, use_cache=cache)
    comparison = (compare_models if scores else paper_fits)(fit, request.cohort, run)
    for failure in comparison.failures:
        warnings.warn(failure, RuntimeWarning, stacklevel=2)
    return ComparisonResult(Study.of(fit, request.cohort).beside(comparison))
