"""INPUT... and the flags that say how to read it, shared by every command that takes files."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from margdlm.api.reading import (
    DATE_ORDERS,
    DECIMAL_MARKS,
    DOSE_RULES,
    READING_OPTIONS,
    read_options,
)

Command = Callable[..., Any]

_FLAGS = (
    click.option(
        "--date-order",
        type=click.Choice(DATE_ORDERS),
        help="Day or month first, in dates that do not show it.",
    ),
    click.option(
        "--day-starts",
        metavar="HH:MM",
        default="00:00",
        help="Openings before this time count for the day before.  [default: 00:00]",
    ),
    click.option(
        "--doses-per-day",
        metavar="N",
        type=int,
        help="Prescribed doses, where no file says.  [default: 1, reported as assumed]",
    ),
    click.option(
        "--dose-rule",
        type=click.Choice(DOSE_RULES),
        default="exact",
        show_default=True,
        help="Whether an adherent day has exactly, or at least, the prescribed openings.",
    ),
    click.option(
        "--merge-within",
        metavar="MINUTES",
        type=float,
        default=0,
        show_default=True,
        help="Count openings this close together as one.",
    ),
    click.option(
        "--mapping",
        metavar="FILE",
        type=click.Path(path_type=Path),
        help="What each file and column is, as saved from the Data page.",
    ),
    click.option(
        "--exclude-flagged",
        is_flag=True,
        help="Leave out readings that are odd but possible, such as systolic below diastolic.",
    ),
    click.option(
        "--decimal",
        type=click.Choice(DECIMAL_MARKS),
        help="The decimal mark, in numbers such as 1,234 that do not show it.",
    ),
    click.option(
        "--encoding", metavar="NAME", help="The encoding of text files that are not Unicode."
    ),
    click.option(
        "--time-zone",
        metavar="NAME",
        help="Turn times given in UTC into local days, as with America/New_York.",
    ),
)


def reading_options(required: bool = True) -> Callable[[Command], Command]:
    """The command is given `sources`, a tuple of paths, and `options`, a `ReadOptions`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_options(**arguments: Any) -> Any:
            options = read_options(**{name: arguments.pop(name) for name in READING_OPTIONS})
            return command(options=options, **arguments)

        sources = click.argument(
            "sources",
            metavar="INPUT..." if required else "[INPUT...]",
            nargs=-1,
            required=required,
            type=click.Path(path_type=Path),
        )
        decorated: Command = with_options
        for parameter in (*reversed(_FLAGS), sources):
            decorated = parameter(decorated)
        return decorated

    return decorate
