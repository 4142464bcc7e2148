"""Does the model fit? Standardised one-step residuals, which are N(0, 1) and unrelated if so."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from margdlm.analysis.forecasts.clustered import ClusteredMean, clustered_mean
from margdlm.analysis.forecasts.known_by_then import whole_record
from margdlm.analysis.forecasts.one_step import DRAWS, forecast_readings
from margdlm.data.cohort import Cohort
from margdlm.data.timeline import Dose, owners
from margdlm.fits.fit import Fit
from margdlm.model.arrays import Indices
from margdlm.model.distributions import Floats
from margdlm.model.records import Records
from margdlm.streams import Purpose, stream

MAX_READINGS = 20_000
RECENT_DAYS = 14
# A check fails only if it is off by this many standard errors, and by enough to matter.
STANDARD_ERRORS = 3.3
AXES = ("day", "level", "adherence")
_LEAST_PATIENTS, _LEAST_READINGS = 20, 100
_BINS, _LEAST_IN_BIN = 6, 30


@dataclass(frozen=True, eq=False)
class FitCheck:
    """
    Attributes:
        residuals: A row for each outcome of each reading. `patient` is a position, not an id.
        bins: The residuals' mean and middle 90% within bins of each of `AXES`.
        quantiles, coverage: The points of the QQ plot and of the coverage plot.
        checks: For each `outcome`, `check` and `axis`: `value`, `se`, `expected` and `failed`.
        covered: The share of readings within their 90% range.
        enough: Whether the cohort is large enough for passing to mean something.
        sampled: How many patients were picked at random, where not all were used.
    """

    residuals: pd.DataFrame
    bins: pd.DataFrame
    quantiles: pd.DataFrame
    coverage: pd.DataFrame
    checks: pd.DataFrame
    covered: float
    enough: bool
    sampled: int | None = None

    @property
    def failed(self) -> bool:
        return bool(self.checks["failed"].any())

    @property
    def passed(self) -> bool:
        return self.enough and not self.failed


def check_fit(fit: Fit, cohort: Cohort) -> FitCheck:
    design = fit.fitted_design(cohort)
    timeline, x, sampled = design.timeline, design.x, None
    if len(timeline.values) > MAX_READINGS:
        order = stream(fit.seed, Purpose.SUBSET).permutation(len(timeline))
        enough = np.searchsorted(np.cumsum(timeline.reading_counts[order]), MAX_READINGS) + 1
        timeline, x = timeline.select(order[:enough]), x[order[:enough]]
        sampled = len(timeline)
    known = whole_record(timeline, x, fit.layout, fit.seed)
    forecasts = forecast_readings(known, fit.system(DRAWS))
    shared = {
        "patient": owners(timeline.reading_start),
        "day": timeline.reading_day + 1,
        "adherence": _recent(known.records),
    }
    z = (timeline.values - forecasts.mean) / forecasts.sd
    # A logged outcome's forecast is skewed, so its residual is the normal score of its rank in it.
    logged = np.isin(timeline.outcomes, fit.layout.logged)
    z[:, logged] = special.ndtri(np.clip(forecasts.pit[:, logged], 1e-12, 1 - 1e-12))
    frames = [
        pd.DataFrame(shared).assign(
            outcome=name, level=forecasts.mean[:, k], z=z[:, k], pit=forecasts.pit[:, k]
        )
        for k, name in enumerate(timeline.outcomes)
    ]
    return judge_residuals(pd.concat(frames).dropna(subset="z").reset_index(drop=True), sampled)


def _recent(records: Records) -> Floats:
    """The first input's mean over the days up to each reading; for doses, as a share taken."""
    timeline, name = records.timeline, records.timeline.inputs[0]
    if name in timeline.doses:
        daily = np.where(
            timeline.doses[name] == Dose.NEVER_PRESCRIBED, 0.5, timeline.doses[name] == Dose.TAKEN
        )
        daily[timeline.doses[name] == Dose.UNKNOWN] = (records.imputed(name).mean(axis=1) + 1) / 2
    else:
        daily = timeline.levels[name]
    end = timeline.day_start[owners(timeline.reading_start)] + timeline.reading_day + 1
    days = np.minimum(timeline.reading_day + 1, RECENT_DAYS)
    totals = np.concatenate([[0], np.cumsum(daily)])
    mean = (totals[end] - totals[end - days]) / days
    return np.round(mean, 9)


def judge_residuals(residuals: pd.DataFrame, sampled: int | None = None) -> FitCheck:
    parts = [(str(name), part) for name, part in residuals.groupby("outcome", sort=False)]
    enough = residuals["patient"].nunique() >= _LEAST_PATIENTS
    return FitCheck(
        residuals,
        pd.DataFrame([{"outcome": k, **row} for k, part in parts for row in _bins(part)]),
        pd.concat([_quantiles(part).assign(outcome=k) for k, part in parts]),
        pd.concat([_coverage(part).assign(outcome=k) for k, part in parts]),
        pd.DataFrame([{"outcome": k, **row} for k, part in parts for row in _checks(part)]),
        float(_covered(residuals).mean()),
        enough and len(residuals) / len(parts) >= _LEAST_READINGS,
        sampled,
    )


def _covered(part: pd.DataFrame, level: float = 0.9) -> Floats:
    return 1.0 * (np.abs(part["pit"].to_numpy() - 0.5) <= level / 2)


def _checks(part: pd.DataFrame) -> Iterator[dict[str, object]]:
    z, patient = part["z"].to_numpy(), part["patient"].to_numpy()
    # Standard errors from few patients are themselves unsure.
    limit = special.stdtrit(max(len(set(patient)) - 1, 1), special.ndtr(STANDARD_ERRORS))

    def row(
        check: str, found: ClusteredMean, expected: float, matters: float, axis: str = ""
    ) -> dict[str, object]:
        off = abs(found.value - expected)
        verdict = {"expected": expected, "failed": bool(off > limit * found.se and off > matters)}
        return {"check": check, "axis": axis, **found._asdict(), **verdict}

    def share(happened: Floats, expected: float) -> ClusteredMean:
        found = clustered_mean(happened, patient)
        return found._replace(se=max(found.se, np.sqrt(expected * (1 - expected) / len(z))))

    for level, matters in ((0.9, 0.03), (0.5, 0.05)):
        yield row("within", share(_covered(part, level), level), level, matters)
    yield row("far_out", share(1 - _covered(part, 0.998), 0.002), 0.002, 0.005)
    yield row("mean", clustered_mean(z, patient), 0, 0.1)
    skew = clustered_mean(np.sign(z - z.mean()), patient)
    skew = skew._replace(se=clustered_mean(np.sign(z - z.mean()) - 0.8 * z, patient).se)
    yield row("skew", skew, 0, 0.08)
    spread = np.abs(z) / np.abs(z).mean() - 1
    for axis in AXES:
        straight, bent = _contrasts(part[axis])
        for check, values in (
            ("trend", straight * (z - z.mean())),
            ("bend", bent * (z - z.mean())),
            ("spread", straight * spread),
        ):
            yield row(check, clustered_mean(values, patient), 0, 0.1, axis)
    # By days: a day's readings come sorted by value, so its last and the next day's first differ.
    daily = part.groupby(["patient", "day"], sort=False)["z"].mean()
    mean, owner = daily.to_numpy(), daily.index.get_level_values("patient").to_numpy()
    follows = np.diff(owner) == 0
    products = (mean[1:] * mean[:-1])[follows] * np.mean(z**2) / np.mean(mean**2)
    yield row("lag", clustered_mean(products, owner[1:][follows]), 0, 0.1)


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
