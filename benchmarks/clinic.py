"""How long a clinician waits: an envelope, a changed plan, its redraw, and the worklist.

    python benchmarks/clinic.py

Every cohort is simulated, and the fit is the sample's. The redraw is timed inside Chromium, from
the click until the chart has been drawn again. Monte Carlo error is the gap between the draws that
a patient's page uses and all of the fit's, with the unknown days imputed afresh.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from margdlm.analysis.patient.clinic import Clinic
from margdlm.analysis.patient.plans import AS_LATELY, Pattern, Plan
from margdlm.analysis.patient.targets import BP, Targets
from margdlm.analysis.patient.trajectory import Trajectory
from margdlm.analysis.patient.what_if import WhatIf
from margdlm.analysis.worklist.ranking import worklist
from margdlm.bundle import SAMPLE, SAMPLE_FIT
from margdlm.data.cohort import Cohort
from margdlm.data.timeline import Dose
from margdlm.fits.fit import Fit
from margdlm.fits.storage import load_fit
from margdlm.readers.reading import read_cohort
from margdlm.readers.writing import cohort_zip
from margdlm.simulation.study import FEATURED_PATIENT, simulate_study

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from running_app import find_chromium, open_page, serve, settle

TARGETS = Targets.for_bp(BP)
Row = tuple[str, float, str]

# Resolves on the frame after the chart's dose marks have changed.
FLIP_AND_WAIT = """box => new Promise(resolve => {
    const marks = () => document.querySelector('.js-plotly-plot')?._fullData
        ?.find(trace => trace.name == 'taken').x.length;
    const before = marks(), start = performance.now();
    const look = () => [before, undefined].includes(marks()) ? requestAnimationFrame(look)
        : requestAnimationFrame(() => resolve((performance.now() - start) / 1000));
    box.click();
    look();
})"""


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def envelopes(sample: Clinic) -> Iterator[Row]:
    def envelope(clinic: Clinic, position: int = 0) -> object:
        return clinic.patient_at(position).trajectory.envelope

    featured = partial(envelope, sample, sample.ids.get_loc(FEATURED_PATIENT))
    yield "Envelope of the sample's featured patient", seconds(featured), "0.3"
    for days, readings in ((110, 3), (1100, 3), (110, 110), (1100, 1100)):
        cohort = simulate_study(2, days=days, readings_per_patient=readings).cohort
        work = partial(envelope, Clinic(sample.fit, cohort))
        yield f"Envelope of {days:,} days and {readings:,} readings", seconds(work, 3), ""


def changed_plans(sample: Clinic) -> Iterator[Row]:
    patient = sample.patient(FEATURED_PATIENT)

    def change(horizon: int) -> object:
        lately, plan = WhatIf.of(
            patient, [AS_LATELY, Plan(Pattern("weekends"))], horizon, TARGETS
        ).futures
        chance = plan.end.chance_below(TARGETS.clinic)
        return plan.envelope, chance, plan.change_from(lately), plan.days_to_benefit(lately)

    for horizon in (30, 365):
        yield f"A changed plan, {horizon} days ahead", seconds(partial(change, horizon)), "0.3"


@contextmanager
def patient_page(cohort: Cohort | None = None) -> Iterator[Page]:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as tool:
        arguments = []
        if cohort:
            (files := Path(folder, "cohort.zip")).write_bytes(cohort_zip(cohort))
            arguments = [files, "--fit", SAMPLE_FIT]
        with serve(folder, *arguments) as server:
            yield open_page(
                tool.chromium.launch(executable_path=find_chromium(tool)), f"{server.url}/patient"
            )


def second_plans(page: Page) -> float:
    times = []
    for plan in ("No doses", "Every dose", "Weekends off", "A holiday") * 3:
        page.get_by_role("combobox", name="Second plan").click()
        settle(page)
        times.append(page.get_by_role("option", name=plan).evaluate(FLIP_AND_WAIT))
    return statistics.median(times)


def long_redraws() -> Iterator[Row]:
    for readings in (12, 1100):
        cohort = simulate_study(2, days=1100, readings_per_patient=readings).cohort
        with patient_page(cohort) as page:
            yield f"Redraw after 1,100 days and {readings:,} readings", second_plans(page), "0.5"


def redraws() -> Iterator[Row]:
    with patient_page() as page:
        yield "Redraw in a browser, two plans of 30 days", second_plans(page), "0.5"
        page.get_by_role("combobox", name="Third plan").click()
        page.get_by_role("option", name="My own plan").click()
        for horizon in (30, 365):
            page.get_by_role("button", name="30 days").locator("visible=true").click()
            page.get_by_role("spinbutton", name="Days ahead").fill(str(horizon))
            page.keyboard.press("Enter")
            page.keyboard.press("Escape")
            times = []
            for day in page.locator(".st-key-plan-third-strip input").all()[:11]:
                settle(page)
                times.append(day.evaluate(FLIP_AND_WAIT))
            yield (
                f"Redraw in a browser, three plans of {horizon} days",
                statistics.median(times),
                "0.5",
            )


def worklists(fit: Fit) -> Iterator[Row]:
    for patients, limit in ((500, "2"), (5000, "10")):
        cohort = simulate_study(patients).cohort
        taken = seconds(lambda cohort=cohort: worklist(Clinic(fit, cohort), TARGETS), 1)
        yield f"Worklist of {patients:,} patients", taken, limit


def monte_carlo_error(sample: Clinic) -> float:
    gaps, draws = [], sample.fit.system()
    for position in np.argsort(sample.design.timeline.count_days("adherent", Dose.UNKNOWN))[-10:]:
        patient = sample.patient_at(position)
        used = vars(patient.trajectory.envelope)
        everything = vars(Trajectory(draws, patient.timeline, patient.x, seed=1).envelope)
        gaps += [abs(used[name] - everything[name]).max() for name in used]
    return float(max(gaps))


def main() -> None:
    sample = Clinic(load_fit(SAMPLE_FIT), read_cohort([SAMPLE]))
    print("| What | Seconds | Must be within |\n|---|---|---|")
    timed = envelopes(sample), changed_plans(sample), redraws(), long_redraws()
    for rows in (*timed, worklists(sample.fit)):
        for what, taken, limit in rows:
            print(f"| {what} | {taken:.3f} | {limit} |", flush=True)
    print(
        "\nLargest Monte Carlo error of a mean or limit, on any day of the ten patients with most "
        f"unknown days: {monte_carlo_error(sample):.2f} mmHg."
    )


if __name__ == "__main__":
    main()
