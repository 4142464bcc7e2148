"""Compiling as the server starts, so that no first fit has to.

The first start after installing compiles in other processes, and then loads what they cached. In a
thread, the compiler would hold Python's lock and stall every page.
"""

import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path

import margdlm
from margdlm.analysis.patient.clinic import Clinic
from margdlm.bundle import HOME_FIT
from margdlm.fits.storage import load_fit
from margdlm.model import filtering
from margdlm.model.records import Records
from margdlm.simulation.home_study import simulate_home_study

WAITING = "Getting ready to calculate, which takes about half a minute, once after installing"


class Compiler:
    """`ready` is clear only while a first compilation is under way."""

    def __init__(self) -> None:
        self.ready = threading.Event()
        self.ready.set()
        self._processes: list[subprocess.Popen[bytes]] = []

    def warm_up(self, meanwhile: Callable[[], object]) -> None:
        """If another process fails, the rehearsal here compiles instead, and shows any error."""
        try:
            if _worth_compiling_apart():
                self.ready.clear()
                self._processes = list(map(_start, _PARTS))
            with filtering.while_compiling():
                meanwhile()
                for process in self._processes:
                    process.wait()
            _rehearse()
        finally:
            self.ready.set()

    def stop(self) -> None:
        for process in self._processes:
            process.terminate()


def _start(part: str) -> subprocess.Popen[bytes]:
    command, beside = [sys.executable, "-m", __name__, part], Path(margdlm.__file__).parents[1]
    return subprocess.Popen(command, cwd=beside, stderr=subprocess.DEVNULL)


def _worth_compiling_apart() -> bool:
    """Whether there is a cache for compiled code, and it lacks some."""
    from margdlm.model.compiled import kernel, smoother

    return any(
        (folder := each.stats.cache_path)
        and not any(Path(folder).glob(f"*{each.py_func.__qualname__}*.nbc"))
        for each in (smoother.run, kernel.integrate)
    )


def _rehearse() -> None:
    """A simulated patient, from the fit to the envelope."""
    # Imported here, so that the server does not wait for the compiler to load.
    from margdlm.fits.one_patient import fit_one_patient

    cohort = simulate_home_study(1, days=14).cohort
    _ = Clinic(fit_one_patient(cohort), cohort).patient_at(0).trajectory.envelope


def _filter() -> None:
    clinic = Clinic(load_fit(HOME_FIT), simulate_home_study(1, days=14).cohort)
    readings = filtering.with_readings(
        clinic.system.layout, Records(clinic.design.timeline, clinic.design.x)
    )
    filtering.run_filter(clinic.system, readings, may_interpret=False)


# A fit compiles its likelihood first, and by then finds the filter in the cache.
_PARTS = {"fit": _rehearse, "filter": _filter}
COMPILER = Compiler()

if __name__ == "__main__":
    _PARTS[sys.argv[1]]()
