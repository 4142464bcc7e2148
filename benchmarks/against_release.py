"""CPU time of the whole `margdlm fit`, beside that of release 0.1.0, turn and turn about.

git worktree add ../released 78dff15
python benchmarks/against_release.py ../released [--dense]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from agreement import STUDY
from simulation_study import print_table
from worlds import WORLDS, write

HERE = Path(__file__).resolve().parents[1]


def run(checkout: Path, *words: object) -> tuple[float, float]:
    """CPU seconds and peak megabytes of one command."""
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-m", "margdlm", *map(str, words)]
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, cwd=checkout, env=environment, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if code := os.waitstatus_to_exitcode(status):
        raise RuntimeError(f"{command} in {checkout} ended with status {code}.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def compare(released: Path, cohort: Path, pairs: dict[str, str], seeds: int) -> list[dict]:
    """`pairs` names, for each model of ours, the released model that it is set beside."""
    fits = [(released, model) for model in set(pairs.values())] + [(HERE, model) for model in pairs]
    runs: dict[tuple[Path, str], list] = {fit: [] for fit in fits}
    for seed in range(seeds):
        for checkout, model in fits:
            flags = "--model", model, "--seed", seed, "--no-cache", "--out", cohort.parent / "fit"
            runs[checkout, model].append(run(checkout, "fit", cohort, *flags))
    cpu = {fit: statistics.mean(seconds for seconds, _ in each) for fit, each in runs.items()}
    return [
        {
            "Cohort": cohort.name,
            "Model": f"`{model}`",
            "CPU s": f"{cpu[HERE, model]:.1f}",
            "Peak MB": f"{max(memory for _, memory in runs[HERE, model]):,.0f}",
            "0.1.0, CPU s": f"{cpu[released, old]:.1f} (`{old}`)",
            "Ratio": f"{cpu[HERE, model] / cpu[released, old]:.2f}",
        }
        for model, old in pairs.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("released", type=lambda text: Path(text).resolve())
    parser.add_argument("--dense", action="store_true", help="only the year of home readings")
    options = parser.parse_args()
    beside_personal = {"personal": "personal", "layered": "personal"}
    with tempfile.TemporaryDirectory() as name, zipfile.ZipFile(STUDY) as archive:
        study, remote, dense = (Path(name, part) for part in ("study", "remote", "dense"))
        archive.extractall(study)
        for checkout in (options.released, HERE):  # Compiles, if nothing has yet.
            run(checkout, "fit", study, "--no-cache", "--out", Path(name, "fit"))
        if options.dense:
            run(
                HERE,
                "simulate",
                "--out",
                dense,
                "--patients",
                500,
                "--days",
                365,
                "--readings",
                730,
            )
            print_table(compare(options.released, dense, beside_personal, seeds=1))
            return
        write(WORLDS["remote"], remote, 1)
        same = {model: model for model in ("published", "average")}
        rows = compare(options.released, study, same | beside_personal, seeds=5)
        print_table(rows + compare(options.released, remote, beside_personal, seeds=1))


if __name__ == "__main__":
    main()
