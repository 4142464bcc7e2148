"""Cohorts: `check` and `simulate`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from margdlm.analysis.cohort_glance import Overview, overview
from margdlm.api.reading import read_options
from margdlm.api.simulation_files import write_simulation
from margdlm.data.cohort import Cohort
from margdlm.data.listing import findings_table
from margdlm.errors import InputError
from margdlm.readers.reading import ReadOptions, cohort_from_frames, read_cohort
from margdlm.readers.writing import TABLES, plain_frames, write_cohort
from margdlm.simulation.home_study import simulate_home_study
from margdlm.simulation.study import PAPER_PATIENTS, Simulation, simulate_study

SIMULATORS = {"personal": simulate_study, "layered": simulate_home_study}
PathLike = str | os.PathLike[str]


class Data:
    """A validated cohort. Its tables are copies: pass edited ones to `check` to use them.

    Attributes:
        patients, adherence, readings: The plain form.
        report: What was read, assumed, flagged and left out, a row for each finding.
    """

    def __init__(self, cohort: Cohort, arguments: tuple[str, ...] = ()) -> None:
        self._cohort, self._arguments = cohort, arguments
        self._tables: dict[str, pd.DataFrame] = {}
        self.simulated = cohort.simulated

    def __getattr__(self, name: str) -> pd.DataFrame:
        # Made on first use, since a command that only fits the cohort needs none of them.
        if name not in (*TABLES, "report"):
            raise AttributeError(name)
        if not self._tables:
            self._tables = plain_frames(self._cohort)
            self._tables["report"] = findings_table(overview(self._cohort).findings)
        return self._tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *TABLES, "report"]

    def save(self, folder: PathLike) -> None:
        """Write the plain form, as `margdlm check --out` does."""
        write_cohort(self._cohort, Path(folder))

    def __repr__(self) -> str:
        what, cohort = "Simulated cohort" if self.simulated else "Cohort", self._cohort
        return f"<{what}: {len(cohort.patients):,} patients, {len(cohort.readings):,} readings>"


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
    options = read_options(**reading)
    if isinstance(data, Mapping):
        if stray := [name for name in data if name not in TABLES]:
            raise InputError(f"There is no table {stray[0]!r}. Name them {', '.join(TABLES)}.")
        cohort = cohort_from_frames(*map(data.get, TABLES), options=options)
    else:
        cohort = read_cohort(_paths(data), options)
    return Data(replace(cohort, simulated=True) if simulated else cohort, tuple(options.flags()))


def simulate(
    patients: int = PAPER_PATIENTS,
    seed: int = 0,
    *,
    days: int | None = None,
    readings: int | None = None,
    model: str = "personal",
) -> SimulatedData:
    """A cohort shaped like the paper's or, from the `layered` model, one of home monitoring.

    `days` and `readings` give everyone the same number.
    """
    if model not in SIMULATORS:
        raise InputError(f"No cohort comes from {model!r}. Choose {' or '.join(SIMULATORS)}.")
    study = SIMULATORS[model]
    return SimulatedData(study(patients, seed, days=days, readings_per_patient=readings))


def read_data(sources: Sequence[Path], options: ReadOptions) -> Data:
    """`check`, for a command."""
    return Data(read_cohort(sources, options), (*map(str, sources), *options.flags()))


def data_of(data: Input) -> Data:
    return data if isinstance(data, Data) else check(data)


def cohort_of(data: Input) -> Cohort:
    return data_of(data)._cohort


def arguments_of(data: Data) -> tuple[str, ...]:
    """The files, where a command named them, and the flags that read them the same way."""
    return data._arguments


def overview_of(data: Data) -> Overview:
    return overview(data._cohort)


def protect_originals(sources: Sequence[Path], out: Path) -> None:
    given = {os.path.realpath(source) for source in sources}
    for target in (out / f"{table}.csv" for table in TABLES):
        if os.path.lexists(target) and given & {os.path.realpath(out), os.path.realpath(target)}:
            raise InputError(
                f"--out would replace {target}, which is part of the input. Choose another folder."
            )


def _paths(data: object) -> list[Path]:
    items: Sequence[Any] = data if isinstance(data, list | tuple) else [data]
    for item in items:
        if not isinstance(item, str | os.PathLike):
            raise InputError(
                f"A cohort cannot be read from a {type(item).__name__}. Give paths, or DataFrames "
                'by name, as in {"adherence": doses, "readings": readings}.'
            )
    return [Path(item) for item in items]
