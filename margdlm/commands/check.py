"""`margdlm check`."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

import click

from margdlm.api.data import Overview, ReadOptions, overview_of, protect_originals, read_data
from margdlm.commands.output_options import out_option
from margdlm.commands.reading_options import reading_options
from margdlm.commands.terminal import SIMULATED, text_table
from margdlm.data.listing import KINDS, in_words, row_ranges, some_names
from margdlm.data.report import Finding
from margdlm.model.catalogue import RECOMMENDED
from margdlm.model.specification import Specification
from margdlm.reporting.cohort_glance import describe, flow_table

_SHOWN = 20


@click.command()
@out_option("Write the cleaned cohort there, in the plain form.", required=False)
@click.option("--all", "in_full", is_flag=True, help=f"List every row and patient, not {_SHOWN}.")
@reading_options()
def check(sources: tuple[Path, ...], options: ReadOptions, out: Path | None, in_full: bool) -> None:
    """Say what was read from INPUT, any mix of files, folders and zips, assumed and left out."""
    if out is not None:
        protect_originals(sources, out)
    data = read_data(sources, options)
    glance = overview_of(data)
    if out is not None:
        data.save(out)
    encoding = sys.stdout.encoding or "utf-8"
    for line in _lines(glance, None if in_full else _SHOWN):
        # Users' text must not steer the terminal.
        shown = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line)
        click.echo(shown.encode(encoding, "backslashreplace").decode(encoding))
    if out is not None:
        click.echo(f"\nWrote the plain form to {out}.")


def _lines(glance: Overview, most: int | None) -> Iterator[str]:
    cohort = glance.cohort
    yield f"{SIMULATED} " * cohort.simulated + f"{describe(glance)}."
    for kind in KINDS:
        if findings := [finding for finding in glance.findings if finding.kind == kind]:
            yield from ("", kind.capitalize())
            for finding in findings:
                yield from _finding_lines(finding, most)
    yield ""
    if glance.obstacle:
        yield f"Not ready for a fit. {glance.obstacle}"
        return
    yield from text_table(flow_table(glance).shown).split("\n")
    yield from ("", "A fit takes, unless told otherwise")
    for role, names in vars(cohort.defaults).items():
        yield f"  {role}: {', '.join(names) or 'none'}"
    if (apart := Specification(RECOMMENDED).completed(cohort).inputs) != cohort.defaults.inputs:
        yield f"  inputs of the {RECOMMENDED} model: {', '.join(apart or ())}"


def _finding_lines(finding: Finding, most: int | None) -> Iterator[str]:
    rows = f", row{'s' * (len(finding.rows) > 1)} {row_ranges(finding.rows, most)}"
    place = finding.file + (rows if finding.rows else "")
    yield f"  {place}: {in_words(finding)}" if finding.file else f"  {in_words(finding)}"
    if finding.patients:
        plural = "s" * (len(finding.patients) > 1)
        yield f"    Patient{plural}: {some_names(finding.patients, most)}"
