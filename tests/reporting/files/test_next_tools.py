"""Users' names and levels survive the programs that read our exports."""

import io
import shutil
import subprocess
from dataclasses import replace

import pandas as pd
import pytest

from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.model.specification import Specification
from margdlm.reporting.files.draws import posterior_csv
from margdlm.reporting.files.latex_text import latex_text
from margdlm.reporting.files.tables import latex
from margdlm.reporting.table import ResultTable
from margdlm.simulation.study import simulate_study


@pytest.mark.parametrize(
    ("text", "written"),
    [
        (r"\input{x}_1 & 5%", r"\textbackslash{}input\{x\}\_1 \& 5\%"),
        ("≥65", r"$\geq$65"),
        ("β₂ µg/m²", r"$\beta$2 $\mu$g/m$^2$"),
        ("Zu\u0308rich Łódź", r"Z\"{u}rich {\L}\'{o}d\'{z}"),
        ("男", "{[}U+7537{]}"),
    ],
)
def test_text_becomes_plain_latex(text, written):
    assert latex_text(text) == written


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_any_character_compiles_and_a_long_table_repeats_its_head(tmp_path):
    points = [*range(1, 0x460), *range(0x1E00, 0x2300), *range(0xFF01, 0xFF5F), 0x1F48A]
    lines = ["".join(map(chr, points[start : start + 8])) for start in range(0, len(points), 8)]
    shown = pd.DataFrame({"Âge ≥65": lines})
    document = latex([ResultTable("any", "Any", shown, shown)], False)
    assert document.isascii() and document.count(rb"\^{A}ge $\geq$65") == 2
    assert rb"\endhead" in document and b"the CSV has the text" in document
    (tmp_path / "tables.tex").write_bytes(document)
    command = ["pdflatex", "-halt-on-error", "-draftmode", "tables.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout[-1000:]


def test_a_level_with_a_comma_or_a_bracket_stays_one_index_for_r():
    cohort = simulate_study(30, days=21, readings_per_patient=2).cohort
    levels = ["White"] * 12 + ["Black, African", "Black; African", "[0,5)"] * 6
    cohort = replace(cohort, patients=cohort.patients.assign(race=levels))
    chosen = Specification("average", ("sbp",), covariates=("race",))
    fit = run_fit(FitRequest(cohort, chosen, ess=100), workers=1)
    draws = pd.read_csv(io.BytesIO(posterior_csv(fit)))
    betas = [name for name in draws if name.startswith("beta")]
    assert len(betas) == 4 and all(n.count(",") == n.count("[") == n.count("]") == 1 for n in betas)
    for ours, theirs in (("Black, African", "Black; African_"), ("Black; African",) * 2):
        expected = fit.draws[f"beta[sbp,race={ours}]"].to_numpy()
        assert draws[f"beta[sbp,race={theirs}]"].to_numpy() == pytest.approx(expected)
