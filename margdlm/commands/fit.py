"""`margdlm fit`."""

from pathlib import Path

import click

from margdlm.analysis.effects import headline, main_effects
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
from margdlm.fits.fit import Fit
from margdlm.fits.storage import check_destination, save_fit
from margdlm.readers.reading import ReadOptions, read_cohort


@click.command()
@out_option("Where to save the fit. An earlier fit there is replaced.")
@model_options
@no_cache_option
@reading_options()
def fit(
    sources: tuple[Path, ...],
    options: ReadOptions,
    request_for: RequestFor,
    out: Path,
    no_cache: bool,
) -> None:
    """Fit a model to INPUT, any mix of files, folders and zips, and save the fit."""
    check_destination(out)
    request = request_for(read_cohort(sources, options))
    mention(request.cohort.report.findings)
    with progress_bar() as progress:
        result = cached_fit(request, progress, use_cache=not no_cache)
    save_fit(result, out)
    mention(result.notes)
    click.echo(f"{_described(result)}\nSaved in {out}.")
    for warning in result.verdict.warnings:
        warn(warning)
    if not result.verdict.converged:
        warn("The fit was saved, but it did not converge.")
        click.get_current_context().exit(NOT_CONVERGED)


def _described(result: Fit) -> str:
    effects, counts = main_effects(result), result.counts
    label = f"{SIMULATED} " if result.simulated else ""
    paragraphs = (
        f"{label}{effects.title}: {counts.patients:,} patients, {counts.readings:,} readings.",
        text_table(effects.shown),
        effects.note,
        headline(result),
        result.verdict.headline,
    )
    return "\n\n".join(paragraphs)
