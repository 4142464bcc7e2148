"""`margdlm cache`."""

import click

from margdlm.api.cache import clear_cache, describe_cache


@click.command()
@click.option("--clear", is_flag=True, help="Delete every cached fit. Saved fits are untouched.")
def cache(clear: bool) -> None:
    """Show or clear the cache of fits.

    MARGDLM_CACHE_DIR moves it. MARGDLM_CACHE_MB bounds it, and 0 turns it off.
    """
    click.echo(clear_cache() if clear else describe_cache())
