"""A simulated cohort on disk: the plain form, its label and its true parameters."""

from pathlib import Path

import pandas as pd

from margdlm.errors import InputError
from margdlm.files import write_files
from margdlm.readers.labels import SIMULATED_FILE
from margdlm.readers.writing import TABLES, write_cohort
from margdlm.simulation.study import Simulation

TRUTH_FILE = "truth.csv"
_FILES = (*(f"{table}.csv" for table in TABLES), TRUTH_FILE)


def write_simulation(simulation: Simulation, folder: Path) -> None:
    """Replaces an earlier simulation, and never a cohort that might be real."""
    present = [name for name in _FILES if (folder / name).exists()]
    if present and not (folder / SIMULATED_FILE).exists():
        raise InputError(
            f"{folder / present[0]} is not labelled as simulated, and would be overwritten. "
            "Choose another folder."
        )
    write_cohort(simulation.cohort, folder)
    truth = pd.Series(simulation.truth, name="value").rename_axis("parameter")
    write_files(folder, {TRUTH_FILE: truth.to_csv(lineterminator="\n").encode()})
