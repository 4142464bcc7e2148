"""Does the model fit? Standardised one-step residuals, which are N(0, 1) and unrelated if so."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from margdlm.analysis.forecasts.clustered import ClusteredMean, clustered_mean
from margdlm.analysis.forecasts.known_by_then import whole_record
from margdlm.analysis.forecasts.one_step import DRAWS, forecast_readings
from margdlm.analysis.table import Table
from margdlm.analysis.wording import outcome_label
from margdlm.data.cohort import Cohort
from margdlm.data.timeline import Timeline, owners
from margdlm.fits.fit import Fit
from margdlm.model.distributions import Floats
from margdlm.model.filter_data import Indices

MAX_READINGS = 20_000
RECENT_DAYS = 14
# A check fails only if it is off by this many standard errors, and by enough to matter.
STANDARD_ERRORS = 3.3
AXES = {"day": "time", "level": "level", "adherence": "recent adherence"}
_LEAST_PATIENTS, _LEAST_READINGS = 20, 100
_BINS, _LEAST_IN_BIN = 6, 30


@dataclass(frozen=True, eq=False)
class FitCheck:
    """
    Attributes:
        residuals: A row for each outcome of each reading. `patient` is a position, not an id.
        bins: The residuals' mean and middle 90% within bins of each of `AXES`.
        quantiles, coverage: The points of the QQ plot and of the coverage plot.
        problems: A phrase for each check that failed.
        passed: None failed, in a cohort large enough for that to mean something.
    """

    residuals: pd.DataFrame
    bins: pd.DataFrame
    quantiles: pd.DataFrame
    coverage: pd.DataFrame
    table: Table
    problems: tuple[str, ...]
    passed: bool
    headline: str


def check_fit(fit: Fit, cohort: Cohort) -> FitCheck:
    design = fit.design_for(cohort)
    timeline, x, sampled = design.timeline, design.x, ""
    if len(timeline.values) > MAX_READINGS:
        order = np.random.default_rng(fit.seed).permutation(len(timeline))
        enough = np.searchsorted(np.cumsum(timeline.reading_counts[order]), MAX_READINGS) + 1
        timeline, x = timeline.select(order[:enough]), x[order[:enough]]
        sampled = f" The checks use a random {len(timeline):,} of the patients."
    known = whole_record(timeline, x, fit.specification, fit.seed)
    forecasts = forecast_readings(timeline, known, fit.parameters(DRAWS))
    shared = {
        "patient": owners(timeline.reading_start),
        "day": timeline.reading_day + 1,
        "adherence": _recent(timeline, known.inputs[:, :, 0].mean(axis=0)),
    }
    z = (timeline.values - forecasts.mean) / forecasts.sd
    frames = [
        pd.DataFrame(shared).assign(
            outcome=name, level=forecasts.mean[:, k], z=z[:, k], pit=forecasts.pit[:, k]
        )
        for k, name in enumerate(timeline.outcomes)
    ]
    return judge_residuals(pd.concat(frames).dropna(subset="z").reset_index(drop=True), sampled)


def _recent(timeline: Timeline, c: Floats) -> Floats:
    """The first input's mean over the days up to each reading; for doses, as a share taken."""
    end = timeline.day_start[owners(timeline.reading_start)] + timeline.reading_day + 1
    days = np.minimum(timeline.reading_day + 1, RECENT_DAYS)
    totals = np.concatenate([[0], np.cumsum(c)])
    mean = (totals[end] - totals[end - days]) / days
    return np.round((mean + 1) / 2 if timeline.inputs[0] in timeline.doses else mean, 9)


def judge_residuals(residuals: pd.DataFrame, note: str = "") -> FitCheck:
    parts = [(str(name), part) for name, part in residuals.groupby("outcome", sort=False)]
    checks = pd.DataFrame([{"outcome": k, **row} for k, part in parts for row in _checks(part)])
    failed = checks[checks["failed"]]
    problems = tuple(
        f"{problem} ({', '.join(map(outcome_label, rows['outcome']))})"
        for problem, rows in failed.groupby("problem", sort=False)
    )
    covered = clustered_mean(_covered(residuals), residuals["patient"].to_numpy()).value
    held = f"90% ranges hold {covered:.0%} of the readings."
    enough = residuals["patient"].nunique() >= _LEAST_PATIENTS
    enough &= len(residuals) / len(parts) >= _LEAST_READINGS
    if problems:
        headline = f"The model misses something: {'; '.join(problems)}. Its {held}"
    elif enough:
        headline = f"No check finds a misfit, and the model's {held}"
    else:
        headline = f"The cohort is too small for the checks to tell much. The model's {held}"
    return FitCheck(
        residuals,
        pd.DataFrame([{"outcome": k, **row} for k, part in parts for row in _bins(part)]),
        pd.concat([_quantiles(part).assign(outcome=k) for k, part in parts]),
        pd.concat([_coverage(part).assign(outcome=k) for k, part in parts]),
        _table(checks.drop(columns="problem"), note),
        problems,
        enough and not problems,
        headline,
    )


def _covered(part: pd.DataFrame, level: float = 0.9) -> Floats:
    return 1.0 * (np.abs(part["pit"].to_numpy() - 0.5) <= level / 2)


def _checks(part: pd.DataFrame) -> Iterator[dict[str, object]]:
    z, patient = part["z"].to_numpy(), part["patient"].to_numpy()

    def row(
        check: str, problem: str, found: ClusteredMean, expected: float, matters: float
    ) -> dict[str, object]:
        off = abs(found.value - expected)
        # Standard errors from few patients are themselves unsure.
        limit = special.stdtrit(max(len(set(patient)) - 1, 1), special.ndtr(STANDARD_ERRORS))
        failed = bool(off > limit * found.se and off > matters)
        return {"check": check, "problem": problem, **found._asdict()} | {
            "expected": expected,
            "failed": failed,
        }

    def share(happened: Floats, expected: float) -> ClusteredMean:
        found = clustered_mean(happened, patient)
        return found._replace(se=max(found.se, np.sqrt(expected * (1 - expected) / len(z))))

    for level, matters in ((0.9, 0.03), (0.5, 0.05)):
        found = share(_covered(part, level), level)
        problem = f"{level:.0%} ranges are too {'narrow' if found.value < level else 'wide'}"
        yield row(f"Share within the {level:.0%} range", problem, found, level, matters)
    far = share(1 - _covered(part, 0.998), 0.002)
    yield row("Share outside the 99.8% range", "too many readings are far out", far, 0.002, 0.005)
    yield row("Mean", "forecasts are off on average", clustered_mean(z, patient), 0, 0.1)
    skew = clustered_mean(np.sign(z - z.mean()), patient)
    skew = skew._replace(se=clustered_mean(np.sign(z - z.mean()) - 0.8 * z, patient).se)
    yield row("Share above the mean, less share below", "residuals are skewed", skew, 0, 0.08)
    spread = np.abs(z) / np.abs(z).mean() - 1
    for axis, words in AXES.items():
        straight, bent = _contrasts(part[axis])
        for check, problem, values in (
            ("Trend with", "residuals drift with", straight * (z - z.mean())),
            ("Bend with", "residuals bend with", bent * (z - z.mean())),
            ("Change of spread with", "the spread changes with", straight * spread),
        ):
            yield row(
                f"{check} {words}", f"{problem} {words}", clustered_mean(values, patient), 0, 0.1
            )
    follows = (np.diff(patient) == 0) & (np.diff(part["day"]) > 0)
    lagged = clustered_mean((z[1:] * z[:-1])[follows], patient[1:][follows])
    problem = "a patient's successive residuals are related"
    yield row("Correlation with the residual before", problem, lagged, 0, 0.1)


def _contrasts(values: "pd.Series[float]") -> tuple[Floats, Floats]:
    """A line and a parabola in the ranks, orthogonal and of unit variance; NaN if undefined."""
    ranks = values.rank().to_numpy() / len(values)
    basis = np.linalg.qr(np.vander(ranks, 3, increasing=True))
    terms = np.full((3, len(values)), np.nan)
    distinct = min(values.nunique(), 3)
    terms[:distinct] = (basis.Q * np.sign(np.diag(basis.R))).T[:distinct] * np.sqrt(len(values))
    return terms[1], terms[2]


def _bins(part: pd.DataFrame) -> Iterator[dict[str, object]]:
    for axis in AXES:
        for _, rows in part.groupby(_bin_numbers(part[axis].to_numpy(float))):
            mean = clustered_mean(rows["z"].to_numpy(), rows["patient"].to_numpy())
            low, high = rows["z"].quantile([0.05, 0.95])
            place = {"axis": axis, "at": rows[axis].mean(), "readings": len(rows)}
            yield place | {"mean": mean.value, "se": mean.se, "q05": low, "q95": high}


def _bin_numbers(values: Floats) -> Indices:
    """Bins of equal size. A common top value, such as full adherence, has one to itself."""
    at_top = values == values.max()
    at_top &= _LEAST_IN_BIN <= at_top.sum() <= len(values) - _LEAST_IN_BIN
    count = int(np.clip(np.sum(~at_top) // _LEAST_IN_BIN, 1, _BINS))
    edges = np.quantile(values[~at_top], np.arange(1, count) / count)
    numbers = np.searchsorted(edges, values)
    # Tied values can leave a bin nearly empty. It joins the one below.
    for number in range(count - 1, 0, -1):
        if np.sum((numbers == number) & ~at_top) < _LEAST_IN_BIN / 2:
            numbers[numbers == number] -= 1
    return np.where(at_top, count, numbers)


def _quantiles(part: pd.DataFrame) -> pd.DataFrame:
    edge = -special.ndtri(0.5 / len(part))
    expected = np.linspace(-edge, edge, min(len(part), 61))
    found = np.quantile(part["z"], special.ndtr(expected), method="hazen")
    return pd.DataFrame({"expected": expected, "found": found})


def _coverage(part: pd.DataFrame) -> pd.DataFrame:
    levels = np.array([*np.arange(1, 10) / 10, 0.95, 0.99])
    return pd.DataFrame({"expected": levels, "found": [_covered(part, p).mean() for p in levels]})


def _table(checks: pd.DataFrame, note: str) -> Table:
    shown: dict[str, dict[str, str]] = {}
    for row in checks.to_dict("records"):
        text = f"{row['value']:z.3f} ± {row['se']:.3f}" + (" FAILS" if row["failed"] else "")
        line = shown.setdefault(
            row["check"], {"Check": row["check"], "If the model fits": f"{row['expected']:g}"}
        )
        line[outcome_label(row["outcome"])] = "too few data" if np.isnan(row["se"]) else text
    note = (
        "Each reading is set against its forecast from the patient's earlier readings, in forecast "
        f"sds. ± is a standard error over patients. A check fails when it is over "
        f"{STANDARD_ERRORS} standard errors off, and by enough to matter. A small cohort can pass "
        f"with a poor model.{note}"
    )
    return Table("fit_checks", "Checks of fit", checks, pd.DataFrame(list(shown.values())), note)
