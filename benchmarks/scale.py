"""How the whole of `margdlm fit`, reading included, grows with patients, days and readings."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MARGDLM = [sys.executable, "-m", "margdlm"]
# Patients, days and readings for each patient.
COHORTS = {
    "500 patients, 100 days, 3 readings": (500, 100, 3),
    "Ten times the patients": (5000, 100, 3),
    "Ten times the days": (500, 1000, 3),
    "Ten times the readings": (500, 100, 30),
    "50 patients, two readings a day for a year": (50, 365, 730),
    "Ten times those patients": (500, 365, 730),
}


def measure(patients: int, days: int, readings: int) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak megabytes of a converged `layered` fit."""
    with tempfile.TemporaryDirectory() as folder:
        cohort, fit = Path(folder) / "cohort", Path(folder) / "fit"
        sizes = {"--patients": patients, "--days": days, "--readings": readings}
        flags = [f"{flag}={size}" for flag, size in sizes.items()]
        subprocess.run(
            [*MARGDLM, "simulate", "--out", cohort, *flags], check=True, capture_output=True
        )
        began = time.perf_counter()
        process = subprocess.Popen(
            [*MARGDLM, "fit", cohort, "--model", "layered", "--out", fit, "--no-cache"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        if code := os.waitstatus_to_exitcode(status):
            raise RuntimeError(f"The fit of {patients:,} patients ended with status {code}.")
        return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    measure(20, 100, 3)  # Compiles the kernel, if nothing has yet.
    print("| Simulated cohort | Wall s | CPU s | Peak MB |\n|---|--:|--:|--:|")
    for name, sizes in COHORTS.items():
        wall, cpu, memory = measure(*sizes)
        print(f"| {name} | {wall:.1f} | {cpu:.1f} | {memory:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
