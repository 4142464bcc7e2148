"""`margdlm compare`."""

from collections.abc import Iterator
from pathlib import Path

import click

from margdlm.analysis.comparison.many_fits import ManyFits
from margdlm.analysis.comparison.models import compare_models, paper_fits
from margdlm.commands.model_options import RequestFor, model_options
from margdlm.commands.output_options import no_cache_option, out_option
from margdlm.commands.reading_options import reading_options
from margdlm.commands.terminal import (
    NOT_CONVERGED,
    SIMULATED,
    mention,
    progress_bar,
    text_table,
    warn,
)
from margdlm.fits.cache import cached_fit
from margdlm.readers.reading import ReadOptions, read_cohort
from margdlm.reporting.files.folder import check_folder, write_study
from margdlm.reporting.files.study import Study


@click.command()
@out_option("Where to write the tables, fits and report. An earlier comparison there is replaced.")
@model_options
@click.option(
    "--no-scores",
    is_flag=True,
    help="Only the paper's tables: --model and the static models, with no sweep or forecasts.",
)
@no_cache_option
@reading_options()
def compare(
    sources: tuple[Path, ...],
    options: ReadOptions,
    request_for: RequestFor,
    out: Path,
    no_scores: bool,
    no_cache: bool,
) -> None:
    """Fit the four models to INPUT, score their forecasts, and write the tables and a report.

    The covariate table, the checks and the exported draws are those of --model.
    """
    check_folder(out)
    request = request_for(read_cohort(sources, options))
    mention(request.cohort.report.findings)
    with progress_bar() as progress:
        fit = cached_fit(request, progress, use_cache=not no_cache)
        run = ManyFits(progress, parallel=True, use_cache=not no_cache)
        comparison = (paper_fits if no_scores else compare_models)(fit, request.cohort, run)
    study = Study.of(fit, request.cohort).beside(comparison)
    write_study(study, out, (*map(str, sources), *options.flags()))
    mention(fit.notes)
    click.echo("\n\n".join([*_paragraphs(study), f"Written to {out}; start with report.html."]))
    for warning in (*fit.verdict.warnings, *study.other_warnings, *comparison.notes):
        warn(warning)
    for failure in study.failures:
        warn(failure)
    if study.failures:
        click.get_current_context().exit(NOT_CONVERGED)


def _paragraphs(study: Study) -> Iterator[str]:
    scores = study.comparison.scores
    if study.fit.simulated:
        yield SIMULATED
    for table in (study.side_by_side, *(scores.tables[:1] if scores else ())):
        yield from (table.title, text_table(table.shown), table.note)
    if scores:
        yield scores.headline
    if study.check:
        yield f"Checks of the {study.fit.layout.model} model. {study.check.headline}"
