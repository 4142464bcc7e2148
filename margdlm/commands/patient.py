"""`margdlm patient`: one patient's envelope and forecast, as CSV."""

from pathlib import Path

import click

from margdlm.api import patient as verb
from margdlm.api.data import ReadOptions, read_data
from margdlm.commands.reading_options import reading_options
from margdlm.commands.terminal import fitting
from margdlm.data.filters import split_at_commas


@click.command("patient")
@click.option(
    "--fit",
    "saved_fit",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="A saved fit. The patient need not have been in it. Without one, the estimate rests on "
    "published evidence and the patient's own record.",
)
@click.option("--id", "patient_id", metavar="ID", help="The patient, where there are several.")
@click.option(
    "--future",
    default="",
    metavar="DAYS",
    help="One more day for each character: 1 taken, 0 missed. To plan medications apart, write "
    "adherent_a=1111,adherent_b=1010.",
)
@click.option(
    "--inputs",
    metavar="A,B",
    help="Without --fit, the medications that lower BP, where the diary has others too.",
)
@reading_options()
def patient(
    sources: tuple[Path, ...],
    options: ReadOptions,
    saved_fit: Path | None,
    patient_id: str | None,
    future: str,
    inputs: str | None,
) -> None:
    """Print a patient's mean BP and its 90% range, day by day, as CSV."""
    names = None if inputs is None else split_at_commas(inputs)
    data = read_data(sources, options)
    with fitting():
        result = verb.patient(data, saved_fit, patient_id, future, inputs=names)
    for line in result.summary if saved_fit is None else ():
        click.echo(line.replace("−", "-"), err=True)
    for note in result.notes:
        click.echo(f"Note: {note}", err=True)
    click.echo(verb.table_text(result), nl=False)
