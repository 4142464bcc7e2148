"""Fits: `fit` and `load_fit`."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from margdlm.analysis.effects import effect_rows
from margdlm.analysis.results.subgroups import subgroup_rows
from margdlm.api.data import Input, PathLike, cohort_of
from margdlm.data.cohort import Cohort
from margdlm.data.listing import in_words
from margdlm.data.report import Finding
from margdlm.errors import ConvergenceWarning
from margdlm.fits import storage
from margdlm.fits.cache import cached_fit
from margdlm.fits.fit import Fit
from margdlm.fits.request import DEFAULT_ESS, FitRequest
from margdlm.model.distributions import distribution_from
from margdlm.model.priors import Priors
from margdlm.model.specification import Specification
from margdlm.progress import Progress, silent
from margdlm.reporting.results.effects import headline, labelled

if TYPE_CHECKING:
    import plotly.graph_objects as go


class FitResult:
    """A fit. It holds no patient's rows or id.

    Attributes:
        summary, draws: As in a saved fit's `summary.csv` and `draws.csv`.
        effects: The main effects, with 90% intervals.
        subgroups: With `effect_by`, each subgroup's effect and its difference. Otherwise empty.
        verdict: Whether it converged, in words.
        warnings: What the command warns of.
        notes: Those, then what was assumed, flagged or left out, in reading and in fitting.
    """

    def __init__(self, fit: Fit, read: Sequence[Finding] = ()) -> None:
        self._fit = fit
        self.model = fit.specification.model
        self.summary = fit.summary.copy(deep=False)
        self.draws = fit.draws.copy(deep=False)
        self.effects = labelled(fit, effect_rows(fit)).drop(columns="model")
        self.subgroups = subgroup_rows(fit)
        self.simulated = fit.simulated
        self.converged = fit.verdict.converged
        self.verdict = fit.verdict.headline
        self.warnings = [*fit.verdict.warnings, *[self.verdict] * (not self.converged)]
        self.notes = [*self.warnings, *notes_of((*read, *fit.notes))]

    def figures(self) -> "dict[str, go.Figure]":
        """The effects, the response to starting or stopping, and the sampler's traces."""
        # Imported here, so that a script that draws nothing never loads Plotly.
        from margdlm.api.figures import figures_of
        from margdlm.reporting.results.study_report import StudyReport

        return figures_of(StudyReport.of(self._fit, None))

    def save(self, folder: PathLike) -> None:
        """Write what `margdlm fit --out` does."""
        storage.save_fit(self._fit, Path(folder))

    def __repr__(self) -> str:
        label = " of simulated data" if self.simulated else ""
        return f"<{self._fit.specification.title} fit{label}. {headline(self._fit)} {self.verdict}>"


def fit(
    data: Input,
    model: str = "personal",
    *,
    cache: bool = True,
    progress: Progress = silent,
    **settings: Any,
) -> FitResult:
    """Fit a model. A fit that does not converge is returned, with a `RuntimeWarning`.

    Args:
        data: What `check` or `simulate` returned, or anything that `check` reads.
        model: `layered` (recommended), `personal`, `published`, `average` or `threshold`.
        cache: Whether to read and write the cache of fits.
        progress: Is called with the fraction done and a few words.
        settings: The command's options, with underscores. `outcomes`, `inputs`, `covariates`,
            `started`, `effect_by`, `log` and `where` take lists; `forms` and `references` take
            dicts by covariate; and `priors` takes a prior file, or its table as a dict.
    """
    request = request_of(cohort_of(data), model, **settings)
    found = warn_if_unconverged(cached_fit(request, progress, use_cache=cache))
    return FitResult(found, request.cohort.report.findings)


def load_fit(path: PathLike) -> FitResult:
    """Open a saved fit: its folder, or a zip of it."""
    return FitResult(warn_if_unconverged(storage.load_fit(Path(path))))


def notes_of(findings: Iterable[Finding]) -> list[str]:
    """Whatever was assumed, flagged or left out. It names no patient and no file."""
    return list(dict.fromkeys(in_words(f) for f in findings if f.kind != "read"))


def check_destination(folder: Path) -> None:
    """Refuse, before the work is done, a folder that `FitResult.save` would refuse."""
    storage.check_destination(folder)


def fit_of(given: FitResult | PathLike) -> Fit:
    return given._fit if isinstance(given, FitResult) else storage.load_fit(Path(given))


def warn_if_unconverged(result: Fit) -> Fit:
    """Warn, at the user's own line, of a fit that did not converge."""
    if not result.verdict.converged:
        warnings.warn(result.verdict.headline, ConvergenceWarning, stacklevel=3)
    return result


def request_of(
    cohort: Cohort,
    model: str,
    *,
    outcomes: Sequence[str] | None = None,
    inputs: Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
    where: Sequence[str] = (),
    priors: PathLike | Mapping[str, Mapping[str, Any]] | None = None,
    seed: int = 0,
    ess: int = DEFAULT_ESS,
    **choices: Any,
) -> FitRequest:
    specification = Specification(
        model,
        _columns(outcomes),
        _columns(inputs),
        _columns(covariates),
        where=_columns(where) or (),
        **choices,
    )
    if priors is None or isinstance(priors, Mapping):
        changes = Priors({key: distribution_from(prior) for key, prior in (priors or {}).items()})
    else:
        changes = storage.load_priors(Path(priors))
    return FitRequest(cohort, specification, changes, seed, ess)


def _columns(names: Sequence[str] | None) -> tuple[str, ...] | None:
    if names is None:
        return None
    return (names,) if isinstance(names, str) else tuple(names)
