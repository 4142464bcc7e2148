"""The `margdlm` command. Each verb is imported only when it runs, so that all start fast."""

import atexit
import gc
import os
import sys
from importlib import import_module

import click

from margdlm import __version__
from margdlm.errors import InputError

COMMANDS = {
    "app": "Open the app. This is what `margdlm` alone does.",
    "check": "Say what was read from the files, assumed and left out.",
    "fit": "Fit a model, print the main effects and save the fit.",
    "patient": "Print one patient's mean BP, day by day, and project a plan of doses.",
    "compare": "Fit several models and write the tables that compare them.",
    "simulate": "Write a simulated cohort and its true parameters.",
    "cache": "Show or clear the cache of fits.",
}
BAD_INPUT = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(import_module(f"margdlm.commands.{cmd_name}"), cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(BAD_INPUT)


@click.group(
    cls=_Commands,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="margdlm")
@click.pass_context
def main(ctx: click.Context) -> None:
    """See what medication adherence does to blood pressure.

    Exit status: 0 done; 2 bad input; 3 the fit was saved but did not converge.
    """
    if ctx.invoked_subcommand is None:
        app = main.get_command(ctx, "app")
        assert app is not None
        app.main([], prog_name="margdlm app", standalone_mode=False)


def run() -> None:
    """`main`, in a process that is ours to tune."""
    # Our matrices are tiny, and idle BLAS threads spin. This must be set before numpy loads.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if sys.argv[1:2] not in ([], ["app"]):
        # Imports make objects that never die, and a short command would spend a fifth of its time
        # looking for garbage among them, as it starts and again as it exits.
        gc.set_threshold(500_000)
        atexit.register(gc.freeze)
    if sys.argv[1:2] == ["fit"]:
        _import_without("emcee", optional=("scipy.stats", "h5py"))
    main(prog_name="margdlm")


def _import_without(library: str, optional: tuple[str, ...]) -> None:
    """Import a library without the slow extras that it would load for parts we never use."""
    hidden = [name for name in optional if name not in sys.modules]
    for name in hidden:
        sys.modules[name] = None  # type: ignore[assignment]
    try:
        import_module(library)
    finally:
        for name in hidden:
            del sys.modules[name]
