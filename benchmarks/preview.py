"""How fast a preview is, and how near it comes to a true refit.

    python benchmarks/preview.py [INPUT...]

It runs on the sample cohort unless another is named. The gap is the largest over all parameters and
their 5%, 50% and 95% quantiles, in Monte Carlo standard errors: two honest fits differ by up to
about 4. The last column is the same gap for the fit under the old priors, which must be far larger
wherever the change matters.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from margdlm.bundle import ROOT, SAMPLE
from margdlm.fits.fit import Fit
from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.fits.reweighting import Preview, Reweighter
from margdlm.model.distributions import LKJ, HalfNormal, LogNormal, Normal, Uniform
from margdlm.model.priors import Priors
from margdlm.readers.reading import read_cohort

CHANGES = [
    ("phi", Normal(0, 0.2)),
    ("phi", Normal(0, 0.02)),
    ("phi", Normal(3, 0.05)),
    ("start", Normal(0, 0.1)),
    ("beta", Normal(0, 1)),
    ("half_life", LogNormal(3, 0.7)),
    ("half_life", LogNormal(5, 3)),
    ("half_life", LogNormal(30, 0.3)),
    ("sigma_0", Uniform(0, 8)),
    ("rho_eps", LKJ(4)),
    ("sigma_nu", HalfNormal(5)),
]
# Resolves with the time from the next key press to the frame after both charts have changed.
_WATCH = """() => {
    const drawn = () => ['density .js-line', 'effect .xerror'].map(part =>
        [...document.querySelectorAll(`.st-key-priors-${part}`)].map(p => p.outerHTML).join());
    const before = drawn();
    const never = new Promise((_, reject) => setTimeout(reject, 30000, new Error('No redraw.')));
    const waited = new Promise(resolve => document.addEventListener('keydown', ({timeStamp}) => {
        const look = () => requestAnimationFrame(drawn().some((now, n) => now == before[n]) ? look
            : () => resolve((performance.now() - timeStamp) / 1000));
        look();
    }, {capture: true, once: true}));
    window.waited = Promise.race([waited, never]);
}"""
PROBABILITIES = np.array([0.05, 0.5, 0.95])


def gap(preview: Preview, refit: Fit) -> float:
    ess = refit.summary.set_index("parameter")[["ess_bulk", "ess_tail"]].min(axis=1)
    gaps = []
    for name in preview.draws:
        below = (refit.draws[name].to_numpy()[:, None] <= preview.interval(name)).mean(axis=0)
        variance = PROBABILITIES * (1 - PROBABILITIES) * (1 / preview.ess + 1 / ess[name])
        gaps.append(np.abs(below - PROBABILITIES) / np.sqrt(variance))
    return float(np.max(gaps))


def seconds_in_the_browser(moves: int = 20) -> list[float]:
    """From a new sd for the prior until the page has drawn the new density and effect."""
    sys.path.insert(0, str(ROOT / "tests"))
    from playwright.sync_api import sync_playwright
    from running_app import find_chromium, open_page, serve, settle

    seconds = []
    with TemporaryDirectory() as folder, serve(folder) as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(playwright))
        page = open_page(browser, f"{server.url}/priors")
        page.get_by_text("Parameters", exact=True).click()
        for sd in np.linspace(12, 4, moves):
            page.get_by_role("spinbutton", name="sd (mmHg)").fill(f"{sd:.2f}")
            page.evaluate(_WATCH)
            page.keyboard.press("Enter")
            seconds.append(page.evaluate("window.waited"))
            settle(page)
    return seconds


def main() -> None:
    request = FitRequest(read_cohort([Path(name) for name in sys.argv[1:]] or [SAMPLE]))
    fit = run_fit(request)
    started = time.perf_counter()
    reweighter = Reweighter(fit, request.cohort)
    print(f"Getting ready, once for each fit: {time.perf_counter() - started:.2f} s.\n")
    print("| New prior | Preview (ms) | Pareto k | ESS | Gap to a refit | Gap of the old fit |")
    print("|---|---|---|---|---|---|")
    for key, prior in CHANGES:
        priors = Priors({key: prior})
        started = time.perf_counter()
        preview = reweighter.preview(priors)
        row = f"| {key} ~ {prior} | {1000 * (time.perf_counter() - started):.0f} |"
        if not isinstance(preview, Preview):
            print(f"{row} | | Refused. {preview.reason} | |")
            continue
        refit = run_fit(replace(request, priors=priors))
        gaps = f"{gap(preview, refit):.1f} | {gap(reweighter.unchanged, refit):.1f}"
        print(f"{row} {preview.pareto_k:z.2f} | {preview.ess:,.0f} | {gaps} |", flush=True)
    if not sys.argv[1:]:
        seconds = seconds_in_the_browser()
        print(
            f"\nIn Chromium, from moving a prior to its preview, drawn: median "
            f"{np.median(seconds):.2f} s, slowest {max(seconds):.2f} s."
        )


if __name__ == "__main__":
    main()
