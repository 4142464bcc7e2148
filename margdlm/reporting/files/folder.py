"""The folder that `margdlm compare` writes."""

from collections.abc import Sequence
from pathlib import Path

from margdlm.errors import InputError
from margdlm.files import write_files
from margdlm.fits.storage import FILES, RECORD, check_destination, fit_files
from margdlm.model.specification import MODELS
from margdlm.reporting.files import draws, tables
from margdlm.reporting.files.report import html_report
from margdlm.reporting.results.study_report import StudyReport

_TABLES = (
    *("flow", "readings_per_patient", "baseline", "covariate_effects", "measurement_error"),
    *("adherence_effects", "side_by_side", "threshold_sweep", "scores_later", "scores_all"),
    *("subgroups", "forgiveness", "missed_doses", "layers", "other_terms"),
    *("fit_checks", "sensitivity", "priors", "diagnostics"),
)
_NAMES = (
    *("report.html", "tables.xlsx", "tables.tex", "draws.nc", "draws_for_r.csv"),
    *(f"{table}.csv" for table in _TABLES),
)


def check_folder(folder: Path) -> None:
    """Refuse a folder in which writing would overwrite anything but an earlier comparison."""
    for model in MODELS:
        check_destination(folder / "fits" / model)
    present = [name for name in _NAMES if (folder / name).exists()]
    if present and not (folder / "fits" / "average" / RECORD).exists():
        raise InputError(
            f"{folder / present[0]} is not part of an earlier comparison, and would be "
            "overwritten. Move it, or choose another folder."
        )


def write_study(study: StudyReport, folder: Path, arguments: Sequence[str] = ()) -> None:
    check_folder(folder)
    simulated = study.fit.simulated
    files = {
        f"fits/{fit.layout.model}/{name}": content
        for fit in study.comparison.fits
        for name, content in fit_files(fit).items()
    }
    files |= tables.csv_files(study.tables, simulated) | {
        "tables.xlsx": tables.workbook(study.tables, simulated),
        "tables.tex": tables.latex(study.tables, simulated),
        "draws.nc": draws.arviz_netcdf(study.fit),
        "draws_for_r.csv": draws.posterior_csv(study.fit),
        "report.html": html_report(study, arguments),
    }
    write_files(folder, files)
    # What is left of an earlier, fuller comparison would pass for part of this one.
    for name in {*_NAMES, *(f"fits/{m}/{file}" for m in MODELS for file in FILES)} - set(files):
        (folder / name).unlink(missing_ok=True)
