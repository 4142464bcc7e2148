"""`margdlm patient`: one patient's envelope and forecast, as CSV."""

from pathlib import Path

import click

from margdlm.analysis.patient.clinic import Clinic, only
from margdlm.analysis.patient.daily import daily_table
from margdlm.commands.reading_options import reading_options
from margdlm.data.listing import in_words
from margdlm.fits.storage import load_fit
from margdlm.readers.reading import ReadOptions, read_cohort
from margdlm.reporting.files.spreadsheets import csv_bytes
from margdlm.reporting.patient.cautions import daily_cautions, fit_cautions


@click.command("patient")
@click.option(
    "--fit",
    "saved_fit",
    required=True,
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="A saved personal or published fit. The patient need not have been in it.",
)
@click.option("--id", "patient_id", required=True, metavar="ID", help="The patient's id.")
@click.option(
    "--future",
    default="",
    metavar="DAYS",
    help="One more day for each character: 1 taken, 0 missed. To plan medications apart, write "
    "adherent_a=1111,adherent_b=1010.",
)
@reading_options()
def patient(
    sources: tuple[Path, ...], options: ReadOptions, saved_fit: Path, patient_id: str, future: str
) -> None:
    """Print a patient's mean BP and its 90% range, day by day, as CSV."""
    fit = load_fit(saved_fit)
    cohort = read_cohort(sources, options)
    clinic = Clinic(fit, only(cohort, patient_id), fit.in_study(cohort))
    found = clinic.patient(patient_id)
    table = daily_table(found, future)
    findings = [f for f in cohort.report.findings if patient_id in f.patients]
    notes = [
        "These data are simulated." * cohort.simulated,
        *fit_cautions(fit, cohort),
        *map(in_words, (*findings, *clinic.design.findings)),
        *daily_cautions(found, future),
    ]
    for note in filter(None, notes):
        click.echo(f"Note: {note}", err=True)
    # Plain lines for pipes, without the marks that a spreadsheet program wants.
    text = csv_bytes(table, float_format="%.2f").decode("utf-8-sig")
    click.echo(text.replace("\r\n", "\n"), nl=False)
