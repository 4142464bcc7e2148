"""How long a clinician waits, beside release 0.1.0: a redraw, the worklist and a dropped patient.

    git worktree add ../released 78dff15
    python benchmarks/clinic.py ../released

Every cohort is simulated, and the fits are the sample's. Each time is a median of wall times inside
Chromium, from the click or the drop until the frame after the answer is drawn, on a server that has
finished starting. A redraw ends with the new plan on the screen, ahead of its hover labels.
Monte Carlo error is the gap between the draws that a patient's page uses and all
of the fit's, with the unknown days imputed afresh.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from playwright.sync_api import Browser, Page, sync_playwright
from simulation_study import print_table

from margdlm.analysis.patient.clinic import Clinic
from margdlm.analysis.patient.trajectory import Trajectory
from margdlm.bundle import LAYERED_FIT, ROOT, SAMPLE, SAMPLE_FIT
from margdlm.data.cohort import Cohort
from margdlm.data.timeline import Dose
from margdlm.fits.storage import load_fit
from margdlm.readers.reading import read_cohort
from margdlm.readers.writing import cohort_zip
from margdlm.simulation.home_study import MEDICATIONS, simulate_home_study
from margdlm.simulation.study import simulate_study

sys.path.insert(0, str(ROOT / "tests"))
from running_app import find_chromium, open_page, serve, settle

DAYS, PATIENTS, REPEATS = 1095, 5000, 5
# A new session's page, by its path.
Visit = Callable[[str], Page]

# The seconds from now until the frame after each condition first holds.
_TIMER = """conditions => {
    const start = performance.now();
    const when = holds => new Promise((resolve, reject) => {
        setTimeout(() => reject(new Error(`After two minutes, not yet: ${holds}`)), 120000);
        const look = () => requestAnimationFrame(
            holds() ? () => resolve((performance.now() - start) / 1000) : look);
        look();
    });
    return Promise.all(conditions.map(when));
}"""
_DRAWN = "document.querySelector('.js-plotly-plot .scatterlayer .trace')"
_REDRAW = f"""option => {{
    const drawn = () => [...document.querySelectorAll('.js-plotly-plot :is(.js-line, .patch)')]
        .reduce((all, line) => all + line.getAttribute('d').slice(-60), '');
    const before = drawn(), waited = ({_TIMER})([() => drawn() != before]);
    option.click();
    return waited;
}}"""
_WORKLIST = f"""link => {{
    const rows = () => document.querySelector('[data-testid="data-grid-canvas"]');
    const whole = () => rows() && document.querySelector('.st-key-worklist_scatter .point');
    const waited = ({_TIMER})([rows, whole]);
    link.click();
    return waited;
}}"""
_DROP = f"""input => input.addEventListener('change', () => {{
    window.waited = ({_TIMER})([() => {_DRAWN} && document.querySelector('.st-key-details')]);
}}, {{capture: true}})"""


@contextmanager
def app(browser: Browser, checkout: Path, *arguments: object) -> Iterator[Visit]:
    pages: list[Page] = []

    def visit(path: str) -> Page:
        while pages:
            pages.pop().context.close()
        pages.append(open_page(browser, f"{server.url}/{path}"))
        return pages[0]

    with (
        tempfile.TemporaryDirectory() as folder,
        serve(folder, *arguments, environment={"PYTHONPATH": str(checkout)}) as server,
    ):
        wait_until_idle(server.pid)
        yield visit
        pages.pop().context.close()


def wait_until_idle(pid: int) -> None:
    """A server compiles, or loads what it compiled, as it starts. Only Linux says when it ends."""
    stat, used = Path(f"/proc/{pid}/stat"), -np.inf
    if not stat.exists():
        time.sleep(60)
    while stat.exists() and (now := int(stat.read_text().split()[13])) > used + 10:
        used = now
        time.sleep(1)


def redraw(visit: Visit) -> float:
    page, times = visit("patient"), []
    for plan in ("No doses", "Every dose", "Weekends off", "A holiday") * REPEATS:
        page.get_by_role("combobox", name="Second plan").click()
        settle(page)
        times += page.get_by_role("option", name=plan).evaluate(_REDRAW)
        settle(page)
    return median(times)


def worklist(visit: Visit) -> tuple[float, float]:
    """Until the first rows, and until the whole list with its chart."""
    links = (
        visit("patient").get_by_test_id("stTopNavLink").filter(has_text="Worklist").first
        for _ in range(REPEATS)
    )
    first_rows, whole = zip(*(link.evaluate(_WORKLIST) for link in links), strict=True)
    return median(first_rows), median(whole)


def drop(visit: Visit, files: list[Path]) -> float:
    times = []
    for _ in range(REPEATS):
        page = visit("")
        page.get_by_role("button", name="Enter one patient").click()
        page.get_by_test_id("stFileUploader").wait_for()
        settle(page)
        box = page.locator("input[type=file]")
        box.evaluate(_DROP)
        box.set_input_files(files)
        times += page.evaluate("window.waited")
    return median(times)


def own_files(folder: Path, a_day: int) -> list[Path]:
    """A home monitor's export and a diary of two medications, with no id, that end today."""
    cohort = simulate_home_study(1, days=DAYS, readings_per_patient=a_day * DAYS + 3).cohort
    home = cohort.readings[cohort.readings["setting"] == "home"]
    diary = cohort.adherence.melt("day", list(MEDICATIONS), "medication", "taken")

    def dates(days: pd.Series) -> pd.Series:
        return pd.Timestamp(date.today()) - pd.to_timedelta(diary["day"].max() - days, "D")

    times = dates(home["day"]) + pd.to_timedelta(home["time"], "min")
    names = dict(zip(MEDICATIONS, ("Amlodipine", "Lisinopril"), strict=True))
    tables = {
        "home_monitor.csv": {
            "Date": times.dt.strftime("%m/%d/%Y"),
            "Time": times.dt.strftime("%I:%M %p"),
            "Systolic (mmHg)": home["sbp"].astype(int),
            "Diastolic (mmHg)": home["dbp"].astype(int),
            "Pulse (bpm)": 70,
        },
        "pill_diary.csv": {
            "Date": dates(diary["day"]).dt.strftime("%m/%d/%Y"),
            "Medication": diary["medication"].map(names),
            "Taken": diary["taken"].map({1: "Yes", 0: "No"}),
        },
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / name, index=False)
    return [folder / name for name in tables]


def zipped(cohort: Cohort, path: Path) -> Path:
    path.write_bytes(cohort_zip(cohort))
    return path


def monte_carlo_error() -> float:
    sample = Clinic(load_fit(LAYERED_FIT), read_cohort([SAMPLE]))
    gaps, draws = [], sample.fit.system()
    for position in np.argsort(sample.design.timeline.count_days("adherent", Dose.UNKNOWN))[-10:]:
        patient = sample.patient_at(position)
        used = vars(patient.trajectory.envelope)
        everything = vars(Trajectory(draws, patient.timeline, patient.x, seed=1).envelope)
        gaps += [abs(used[name] - everything[name]).max() for name in used]
    return float(max(gaps))


def row(what: str, model: str, seconds: float, released: float | None = None) -> dict[str, str]:
    return {
        "What": what,
        "Model": f"`{model}`",
        "Seconds": f"{seconds:.2f}",
        "0.1.0 (`personal`)": f"{released:.2f}" if released else "",
        "Ratio": f"{seconds / released:.2f}" if released else "",
    }


def rows(browser: Browser, released: Path, folder: Path) -> Iterator[dict[str, str]]:
    long = simulate_study(2, days=DAYS, readings_per_patient=DAYS).cohort
    long_files = zipped(long, folder / "long.zip")
    many_files = zipped(simulate_study(PATIENTS).cohort, folder / "many.zip")
    fits = {"personal": SAMPLE_FIT, "layered": LAYERED_FIT}

    with app(browser, released, long_files, "--fit", SAMPLE_FIT) as visit:
        before = redraw(visit)
    for model, fit in fits.items():
        with app(browser, ROOT, long_files, "--fit", fit) as visit:
            yield row("Redraw of three years of daily readings", model, redraw(visit), before)

    with app(browser, released, many_files, "--fit", SAMPLE_FIT) as visit:
        _, before = worklist(visit)
    for model, fit in fits.items():
        with app(browser, ROOT, many_files, "--fit", fit) as visit:
            first_rows, whole = worklist(visit)
        yield row(f"Worklist of {PATIENTS:,} patients", model, whole, before)
        yield row("Its first rows", model, first_rows)

    with app(browser, ROOT) as visit:
        for a_day, words in ((1, "1,095 readings"), (2, "2,190 readings")):
            seconds = drop(visit, own_files(folder, a_day))
            yield row(f"From dropping three years and {words} to the page", "layered", seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("released", type=lambda text: Path(text).resolve())
    released = parser.parse_args().released
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as tool:
        browser = tool.chromium.launch(executable_path=find_chromium(tool))
        print_table(list(rows(browser, released, Path(folder))))
    print(
        "Largest Monte Carlo error of a mean or limit, on any day of the ten sample patients with "
        f"most unknown days: {monte_carlo_error():.2f} mmHg."
    )


if __name__ == "__main__":
    main()
