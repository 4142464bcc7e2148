"""How closely our posteriors match NUTS, parameter by parameter.

`nuts_reference/` holds a simulated study of the paper's design, and NumPyro's summaries of it and
of the CDISC pilot trial under the default priors. The trial's data are not ours to pass on: they
are found through MARGDLM_REFERENCE_DATA, and left out without it. The reference for `layered` is a
small simulated cohort with home readings, and `nuts_layered.py` makes its summary.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.model.distributions import LKJ
from margdlm.model.priors import Priors
from margdlm.model.specification import Specification
from margdlm.readers.reading import read_cohort

REFERENCE = Path(__file__).parent / "nuts_reference"
STUDY = REFERENCE / "simulated_study.zip"
HOME = REFERENCE / "simulated_home.zip"
# The first two are in posterior sds, and the others are shares of the 90% interval's width.
LIMITS = pd.Series({"median": 0.2, "90% limit": 0.45, "width": 0.18, "mean width": 0.04})


def write_pilot(reference_data: Path, folder: Path) -> Path:
    tool = reference_data / "tools" / "pilot_cohort.py"
    subprocess.run([sys.executable, tool, folder], check=True, capture_output=True)
    return folder


# The layered reference has LKJ(2) on every correlation. Other models pass this prior over.
AS_NUTS = {"rho_effect": LKJ(2)}


def gaussian(model: str) -> Specification:
    """The model as NUTS has it, with no weights for wild readings."""
    return Specification("layered", weigh_readings=False).for_model(model)


def distances(summary: pd.DataFrame, reference_name: str) -> pd.Series:
    """The worst gap of each kind in `LIMITS`, over every parameter of the reference."""
    nuts = pd.read_csv(REFERENCE / f"{reference_name}.csv", index_col="parameter")
    ours = summary.set_index("parameter").loc[nuts.index]
    gaps = (ours - nuts)[["q05", "q50", "q95"]].abs().div(nuts["sd"], axis=0).max()
    widths = ((ours["q95"] - ours["q05"]) / (nuts["q95"] - nuts["q05"]) - 1).abs()
    found = gaps["q50"], gaps[["q05", "q95"]].max(), widths.max(), widths.mean()
    return pd.Series(found, LIMITS.index)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="fits for each row")
    seeds = parser.parse_args().seeds
    if seeds < 1:
        parser.error("--seeds must be 1 or more")
    cohorts = {"study": read_cohort([STUDY]), "home": read_cohort([HOME])}
    if shared := os.environ.get("MARGDLM_REFERENCE_DATA"):
        with tempfile.TemporaryDirectory() as folder:
            cohorts["pilot"] = read_cohort([write_pilot(Path(shared), Path(folder))])
    print(f"| Worst of {seeds} seeds | {' | '.join(LIMITS.index)} |\n|---|---|---|---|---|")
    print(f"| Allowed | {' | '.join(f'{limit:.3f}' for limit in LIMITS)} |")
    for reference in sorted(REFERENCE.glob("*.csv"), reverse=True):
        name, model = reference.stem.split("_")
        if name in cohorts:
            requests = (
                FitRequest(cohorts[name], gaussian(model), Priors(AS_NUTS), seed=s)
                for s in range(seeds)
            )
            worst = pd.DataFrame(
                distances(run_fit(r).summary, reference.stem) for r in requests
            ).max()
            print(f"| {name}, `{model}` | {' | '.join(f'{gap:.3f}' for gap in worst)} |")


if __name__ == "__main__":
    main()
