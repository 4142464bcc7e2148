"""`margdlm cache`."""

import click

from margdlm.fits import cache as fits


@click.command()
@click.option("--clear", is_flag=True, help="Delete every cached fit. Saved fits are untouched.")
def cache(clear: bool) -> None:
    """Show or clear the cache of fits.

    MARGDLM_CACHE_DIR moves it. MARGDLM_CACHE_MB bounds it, and 0 turns it off.
    """
    if clear:
        click.echo(f"Cleared {fits.clear()} from {fits.folder()}.")
    else:
        click.echo(f"{fits.folder()} holds {fits.usage()} of at most {fits.limit_megabytes()} MB.")
