"""`margdlm app`."""

import socket
from contextlib import suppress
from pathlib import Path

import click

from margdlm.api.data import ReadOptions, arguments_of, cohort_of, read_data
from margdlm.api.fit import fit_of
from margdlm.bundle import ROOT
from margdlm.commands.reading_options import reading_options
from margdlm.commands.terminal import mention
from margdlm.errors import InputError
from margdlm.ui.project.archive import load_project
from margdlm.ui.project.opening import open_on_project
from margdlm.ui.runtime.internals import run_streamlit as serve
from margdlm.ui.visitor.opening import open_on
from margdlm.ui.visitor.workspace import NamedCohort


@click.command()
@click.option(
    "--fit",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="A saved fit to open with, as a folder or a zip.",
)
@click.option(
    "--port",
    metavar="N",
    type=click.IntRange(1, 65535),
    help="The port on 127.0.0.1.  [default: the first that is free, from 8501]",
)
@click.option("--no-browser", is_flag=True, help="Print the address, and open no browser.")
@reading_options(required=False)
def app(
    sources: tuple[Path, ...],
    options: ReadOptions,
    fit: Path | None,
    port: int | None,
    no_browser: bool,
) -> None:
    """Open the app, on the simulated sample, on INPUT or on a saved project. Ctrl+C stops it.

    Everyone who can reach the app sees what is named here.
    """
    data, project = None, load_project(sources[0]) if len(sources) == 1 else None
    if project and (fit or options.flags()):
        raise InputError(
            f"{sources[0].name} is a project, which has its own fits and reading options. Give it "
            "without --fit or any reading option."
        )
    if sources and not project:
        read = read_data(sources, options)
        cohort = cohort_of(read)
        mention(cohort.report.findings)
        name = ", ".join(source.resolve().name for source in sources)
        files = tuple(source.name for source in sources)
        data = NamedCohort(name, cohort, arguments_of(read), files=files, options=options)
    open_on_project(project)
    open_on(data, (fit_of(fit), fit.resolve().name) if fit else None)
    flags = ["--server.headless", "true"] if no_browser else []
    if port:
        _check_free(port)
        flags += ["--server.port", str(port)]
    with suppress(click.Abort):  # Ctrl+C is how the app is meant to end.
        serve(ROOT / "app.py", flags)


def _check_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        raise InputError(
            f"Port {port} is in use or reserved. Give another with --port, or leave that out."
        ) from None
