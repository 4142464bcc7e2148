"""`margdlm compare`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from margdlm.api import compare as api
from margdlm.api.data import ReadOptions, cohort_of, read_data
from margdlm.commands.model_options import model_options
from margdlm.commands.output_options import no_cache_option, out_option
from margdlm.commands.reading_options import reading_options
from margdlm.commands.terminal import (
    SIMULATED,
    conclude,
    fitting,
    mention,
    text_table,
)
from margdlm.reporting.files.folder import check_folder
from margdlm.reporting.results.study_report import StudyReport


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
    out: Path,
    no_scores: bool,
    no_cache: bool,
    **settings: Any,
) -> None:
    """Fit --model and the paper's models to INPUT, score them, and write the tables and a report.

    The covariate table, the checks and the exported draws are those of --model.
    """
    check_folder(out)
    data = read_data(sources, options)
    mention(cohort_of(data).report.findings)
    with fitting() as progress:
        result = api.compare(
            data, scores=not no_scores, cache=not no_cache, progress=progress, **settings
        )
    result.save(out)
    study = api.study_of(result)
    mention(study.fit.notes)
    for note in study.option_notes:
        click.echo(f"Note: {note}", err=True)
    click.echo("\n\n".join([*_paragraphs(study), f"Written to {out}; start with report.html."]))
    conclude(result.warnings, result.converged)


def _paragraphs(study: StudyReport) -> Iterator[str]:
    if study.fit.simulated:
        yield SIMULATED
    for table in (study.side_by_side, *study.scores[:1]):
        yield from (table.title, text_table(table.shown), table.note)
    if study.scores:
        yield study.scores_headline
    if study.check:
        yield f"Checks of the {study.fit.layout.model} model. {study.check_headline}"
