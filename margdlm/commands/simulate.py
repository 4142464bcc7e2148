"""`margdlm simulate`."""

from pathlib import Path

import click

from margdlm.api import data as api
from margdlm.api.simulation_files import TRUTH_FILE
from margdlm.commands.output_options import out_option
from margdlm.simulation.study import PAPER_PATIENTS


@click.command()
@out_option("Where to write. An earlier simulation there is replaced.")
@click.option(
    "--patients", metavar="N", default=PAPER_PATIENTS, show_default=True, help="How many."
)
@click.option(
    "--seed", metavar="N", default=0, show_default=True, help="The same seed, the same cohort."
)
@click.option(
    "--days", metavar="N", type=int, help="Monitored days for each.  [default: as in the paper]"
)
@click.option(
    "--readings", metavar="N", type=int, help="Readings for each.  [default: as in the paper]"
)
@click.option(
    "--model",
    type=click.Choice(tuple(api.SIMULATORS)),
    default="personal",
    show_default=True,
    help="With layered, 90 days of home monitoring on two medications.",
)
def simulate(
    out: Path, patients: int, seed: int, days: int | None, readings: int | None, model: str
) -> None:
    """Write a simulated cohort and its true parameters."""
    data = api.simulate(patients, seed, days=days, readings=readings, model=model)
    data.save(out)
    count = len(api.cohort_of(data).readings)
    click.echo(
        f"Wrote {patients:,} simulated patients with {count:,} readings "
        f"to {out}. Their true parameters are in {TRUTH_FILE}."
    )
