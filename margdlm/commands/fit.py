"""`margdlm fit`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from margdlm.api import fit as api
from margdlm.api.data import ReadOptions, cohort_of, read_data
from margdlm.commands.model_options import model_options
from margdlm.commands.output_options import no_cache_option, out_option
from margdlm.commands.reading_options import reading_options
from margdlm.commands.terminal import SIMULATED, conclude, fitting, mention, text_table
from margdlm.reporting.results.effects import headlines, main_effects
from margdlm.reporting.results.subgroups import subgroup_headline, subgroup_table


@click.command()
@out_option("Where to save the fit. An earlier fit there is replaced.")
@model_options
@no_cache_option
@reading_options()
def fit(
    sources: tuple[Path, ...], options: ReadOptions, out: Path, no_cache: bool, **settings: Any
) -> None:
    """Fit a model to INPUT, any mix of files, folders and zips, and save the fit."""
    api.check_destination(out)
    data = read_data(sources, options)
    mention(cohort_of(data).report.findings)
    with fitting() as progress:
        result = api.fit(data, cache=not no_cache, progress=progress, **settings)
    result.save(out)
    mention(api.fit_of(result).notes)
    click.echo(f"{_described(result)}\nSaved in {out}.")
    conclude(result.warnings, result.converged)


def _described(result: api.FitResult) -> str:
    found = api.fit_of(result)
    effects, counts = main_effects(found), found.counts
    label = f"{SIMULATED} " if result.simulated else ""
    paragraphs = (
        f"{label}{effects.title}: {counts.patients_with_readings:,} patients, "
        f"{counts.readings:,} readings.",
        text_table(effects.shown),
        effects.note,
        "\n".join(headlines(found)),
        *_subgroups(result),
        result.verdict,
    )
    return "\n\n".join(paragraphs)


def _subgroups(result: api.FitResult) -> Iterator[str]:
    found = api.fit_of(result)
    if table := subgroup_table(found):
        yield from (text_table(table.shown), table.note, subgroup_headline(found, table))
