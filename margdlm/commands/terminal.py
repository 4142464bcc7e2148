"""Results go to standard output; progress and warnings to standard error."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import click
import pandas as pd

from margdlm.data.listing import in_words
from margdlm.data.report import Finding
from margdlm.errors import ConvergenceWarning
from margdlm.progress import Progress, silent

NOT_CONVERGED = 3
SIMULATED = "SIMULATED DATA."


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar that a person sees, and a log file is spared."""
    if not sys.stderr.isatty():
        yield silent
        return
    from tqdm import tqdm

    with tqdm(total=1.0, leave=False, bar_format="{percentage:3.0f}% |{bar:30}| {desc}") as bar:

        def show(fraction: float, words: str) -> None:
            bar.n = min(fraction, 1.0)
            bar.set_description_str(words)

        yield show


@contextmanager
def fitting() -> Iterator[Progress]:
    """A progress bar. Python's own warning is held back, since `conclude` gives it."""
    with warnings.catch_warnings(), progress_bar() as progress:
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield progress


def conclude(messages: Iterable[str], converged: bool) -> None:
    for message in messages:
        click.echo(f"Warning: {message}", err=True)
    if not converged:
        click.get_current_context().exit(NOT_CONVERGED)


def mention(findings: Iterable[Finding]) -> None:
    """Whatever was assumed, flagged or left out. It names no patient, for this may be logged."""
    lines = (
        f"{finding.kind.capitalize()}{f' ({finding.file})' if finding.file else ''}: "
        + in_words(finding)
        for finding in findings
        if finding.kind != "read"
    )
    for line in dict.fromkeys(lines):
        click.echo(line, err=True)


def text_table(table: pd.DataFrame) -> str:
    rows = [list(map(str, table.columns)), *table.astype(str).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
