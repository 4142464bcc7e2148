"""A simulated cohort on disk: the plain form, its label and its true parameters."""

from pathlib import Path

import pandas as pd

from margdlm.cohort.writing import write_cohort
from margdlm.errors import InputError
from margdlm.files import write_files
from margdlm.model.study import Simulation

TRUTH_FILE = "truth.csv"
_LABEL = "SIMULATED.txt"
_FILES = ("patients.csv", "adherence.csv", "readings.csv", TRUTH_FILE)


def write_simulation(simulation: Simulation, folder: Path) -> None:
    """Replaces an earlier simulation, and never a cohort that might be real."""
    present = [name for name in _FILES if (folder / name).exists()]
    if present and not (folder / _LABEL).exists():
        raise InputError(
            f"{folder / present[0]} is not labelled as simulated, and would be overwritten. "
            "Choose another folder."
        )
    write_cohort(simulation.cohort, folder)
    truth = pd.Series(simulation.truth, name="value").rename_axis("parameter")
    write_files(folder, {TRUTH_FILE: truth.to_csv(lineterminator="\n").encode()})
