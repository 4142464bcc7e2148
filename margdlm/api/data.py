"""Cohorts: `check` and `simulate`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from margdlm.data.cohort import Cohort
from margdlm.data.listing import findings_table
from margdlm.errors import InputError
from margdlm.model.study import PAPER_PATIENTS, Simulation, simulate_study
from margdlm.readers.mapping import load_mapping
from margdlm.readers.options import parse_clock
from margdlm.readers.reading import ReadOptions, cohort_from_frames, read_cohort
from margdlm.readers.writing import TABLES, plain_frames, write_cohort
from margdlm.reporting.files.simulation import write_simulation

PathLike = str | os.PathLike[str]


class Data:
    """A validated cohort. Its tables are copies: pass edited ones to `check` to use them.

    Attributes:
        patients, adherence, readings: The plain form.
        report: What was read, assumed, flagged and left out, a row for each finding.
    """

    def __init__(self, cohort: Cohort) -> None:
        self._cohort = cohort
        self.patients, self.adherence, self.readings = map(plain_frames(cohort).__getitem__, TABLES)
        self.simulated = cohort.simulated
        self.report = findings_table(cohort.report.findings)

    def save(self, folder: PathLike) -> None:
        """Write the plain form, as `margdlm check --out` does."""
        write_cohort(self._cohort, Path(folder))

    def __repr__(self) -> str:
        what = "Simulated cohort" if self.simulated else "Cohort"
        return f"<{what}: {len(self.patients):,} patients, {len(self.readings):,} readings>"


class SimulatedData(Data):
    """`truth` holds the true parameters, under the names that a default fit gives them."""

    def __init__(self, simulation: Simulation) -> None:
        super().__init__(simulation.cohort)
        self._simulation = simulation
        self.truth = pd.Series(simulation.truth, name="value").rename_axis("parameter")

    def save(self, folder: PathLike) -> None:
        """Write what `margdlm simulate` does."""
        write_simulation(self._simulation, Path(folder))


Input = Data | PathLike | Sequence[PathLike] | Mapping[str, pd.DataFrame]


def check(
    data: PathLike | Sequence[PathLike] | Mapping[str, pd.DataFrame],
    *,
    simulated: bool = False,
    **reading: Any,
) -> Data:
    """Read and validate a cohort.

    Args:
        data: Files, folders and zips, or DataFrames under `patients`, `adherence` and `readings`.
        simulated: Label the cohort as simulated, where its files do not.
        reading: The command's options for reading files, such as `date_order="dmy"`,
            `day_starts="03:00"` or `mapping="mapping.json"`.
    """
    options = _options(reading)
    if isinstance(data, Mapping):
        if stray := [name for name in data if name not in TABLES]:
            raise InputError(f"There is no table {stray[0]!r}. Name them {', '.join(TABLES)}.")
        cohort = cohort_from_frames(*map(data.get, TABLES), options=options)
    else:
        cohort = read_cohort(_paths(data), options)
    return Data(replace(cohort, simulated=True) if simulated else cohort)


def simulate(
    patients: int = PAPER_PATIENTS,
    seed: int = 0,
    *,
    days: int | None = None,
    readings: int | None = None,
) -> SimulatedData:
    """A cohort shaped like the paper's, or with the same `days` and `readings` for everyone."""
    return SimulatedData(simulate_study(patients, seed, days=days, readings_per_patient=readings))


def cohort_of(data: Input) -> Cohort:
    return (data if isinstance(data, Data) else check(data))._cohort


def _paths(data: object) -> list[Path]:
    items: Sequence[Any] = data if isinstance(data, list | tuple) else [data]
    for item in items:
        if not isinstance(item, str | os.PathLike):
            raise InputError(
                f"A cohort cannot be read from a {type(item).__name__}. Give paths, or DataFrames "
                'by name, as in {"adherence": doses, "readings": readings}.'
            )
    return [Path(item) for item in items]


def _options(reading: dict[str, Any]) -> ReadOptions:
    if isinstance(start := reading.get("day_starts"), str):
        reading["day_starts"] = parse_clock(start)
    if (mapping := reading.pop("mapping", None)) is not None:
        reading["mapping"] = load_mapping(Path(mapping))
    return ReadOptions(**reading)
