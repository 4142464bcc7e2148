"""The options that say where results go."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

no_cache_option = click.option(
    "--no-cache", is_flag=True, help="Neither read nor write the cache of fits."
)


def out_option(help: str, required: bool = True) -> Callable[..., Any]:
    return click.option(
        "--out", metavar="DIR", required=required, type=click.Path(path_type=Path), help=help
    )
