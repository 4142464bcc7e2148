"""Each reading forecast from the same patient's readings on earlier days.

Given a draw, p(y[r] | y on earlier days) is Gaussian, and comes from a Kalman filter that steps
from reading to reading. Its state is alpha, delta and the patient's own departures from phi. The
forecast is the equal mixture of these Gaussians over draws, each under its own imputation.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from margdlm.analysis.forecasts.known_by_then import Known
from margdlm.data.timeline import Timeline, offsets, owners
from margdlm.model.distributions import Floats
from margdlm.model.filter_data import Indices
from margdlm.model.parameters import Parameters

DRAWS = 100
_DAYS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Of the reading itself, measurement error included.

    Attributes:
        mean, sd: (reading, outcome).
        pit: (reading, outcome), the forecast's chance of a value below the one read; NaN where
            there is none.
        log_score: (reading,) the log density of all the outcomes that were measured.
    """

    mean: Floats
    sd: Floats
    pit: Floats
    log_score: Floats


def forecast_readings(timeline: Timeline, known: Known, parameters: Parameters) -> Forecasts:
    shape = timeline.values.shape
    result = Forecasts(np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape[0]))
    for patients in _batches(timeline):
        for readings, mean, cov in _filter(timeline, known, parameters, patients):
            error = timeline.values[readings] - mean
            variance = np.diagonal(cov, axis1=-2, axis2=-1)
            result.mean[readings] = mean.mean(axis=0)
            result.sd[readings] = np.sqrt(variance.mean(axis=0) + mean.var(axis=0))
            result.pit[readings] = special.ndtr(error / np.sqrt(variance)).mean(axis=0)
            densities = normal_log_density(error, cov)
            result.log_score[readings] = special.logsumexp(densities, axis=0, b=1 / len(mean))
    return result


def normal_log_density(error: Floats, cov: Floats) -> Floats:
    """(...) of errors (..., outcome) with covariance (..., outcome, outcome), passing over NaN."""
    total = np.zeros(error.shape[:-1])
    for k in range(error.shape[-1]):
        seen = ~np.isnan(error[..., k])
        own, variance = np.where(seen, error[..., k], 0), cov[..., k, k]
        total -= 0.5 * seen * (np.log(2 * np.pi * variance) + own**2 / variance)
        gain = seen[..., None] * cov[..., k] / variance[..., None]
        error = error - gain * own[..., None]
        cov = cov - gain[..., None] * cov[..., k, None, :]
    return total


def _batches(timeline: Timeline) -> list[Indices]:
    """Patients with readings, those with the most first, in groups that bound the memory."""
    order = np.argsort(-timeline.reading_counts, kind="stable")
    order = order[timeline.reading_counts[order] > 0]
    batch = np.cumsum(timeline.day_counts[order]) // _DAYS_AT_ONCE
    return np.split(order, np.flatnonzero(np.diff(batch)) + 1) if len(order) else []


def _filter(
    timeline: Timeline, known: Known, p: Parameters, patients: Indices
) -> Iterator[tuple[Indices, Floats, Floats]]:
    """For the patients' first readings, then their second: (draw, patient, ...) mean and cov.

    The level x·beta + gamma·share is constant in the model, but what is known of it changes from
    reading to reading. So the state's mean is kept as `means[..., 0] + means[..., 1:] @ level`.
    """
    outcomes = p.rho.shape[1]
    observe, means, cov = _first_state(p, len(patients))
    imputation = np.arange(len(p))
    counts = timeline.reading_counts[patients]
    for step in range(counts[0]):
        patients = patients[: np.sum(counts > step)]
        readings = timeline.reading_start[patients] + step
        day = timeline.reading_day[readings]
        gap = day - timeline.reading_day[readings - 1] if step else day
        drive = _drive(known.inputs, timeline.day_start[patients] + day, gap, p.rho)
        means, cov = _advance(p, means[:, : len(gap)], cov[:, : len(gap)], gap, drive)

        ahead = observe @ means
        ahead[..., 1:] += np.eye(outcomes)
        with_state = cov @ observe.T
        spread = observe @ with_state + p.cov_eps[:, None]
        level = np.einsum("dkt,rt->drk", p.beta, known.x[readings])
        summary = known.summary[:, readings][imputation % len(known.summary)]
        level += np.einsum("dkj,drj->drk", p.gamma, summary)
        mean = ahead[..., 0] + np.einsum("drkl,drl->drk", ahead[..., 1:], level)
        if step == 0:
            day_mean, day_cov = mean, spread
        else:
            # Readings of one day have no known order, so none helps to forecast another.
            day_mean = np.where(gap[:, None] == 0, day_mean[:, : len(gap)], mean)
            day_cov = np.where(gap[:, None, None] == 0, day_cov[:, : len(gap)], spread)
        yield readings, day_mean, day_cov

        values = timeline.values[readings]
        seen = ~np.isnan(values)
        both = seen[:, :, None] & seen[:, None, :]
        gain = with_state @ (np.linalg.inv(np.where(both, spread, np.eye(outcomes))) * both)
        ahead[..., 0] -= np.nan_to_num(values)
        means = means - gain @ ahead
        cov = cov - gain @ with_state.swapaxes(-1, -2)


def _first_state(p: Parameters, patients: int) -> tuple[Floats, Floats, Floats]:
    """What a reading sees of the state, and the state's mean and covariance on day 1."""
    draws, k = p.rho.shape
    own = p.sigma_phi.reshape(draws, -1) if p.sigma_phi.any() else np.empty((draws, 0))
    size = 2 * k + own.shape[1]
    means = np.zeros((draws, patients, size, 1 + k))
    means[:, :, :k, 0] = p.start[:, None]
    cov = np.eye(size) * np.hstack([p.sigma_0, np.zeros((draws, k)), own])[:, None] ** 2
    cov[:, k : 2 * k, k : 2 * k] = p.cov_delta
    observe = np.eye(k, size) + np.eye(k, size, k)
    return observe, means, np.repeat(cov[:, None], patients, axis=1)


def _drive(inputs: Floats, read_at: Indices, gap: Indices, rho: Floats) -> Floats:
    """(draw, patient, outcome, input), the sum of rho^lag c since the last reading."""
    starts = offsets(gap)
    patient = owners(starts)
    lag = np.arange(len(patient)) - starts[patient]
    c = inputs[:, read_at[patient] - lag][np.arange(len(rho)) % len(inputs)]
    fade = (rho[:, None] ** np.arange(gap.max())[:, None])[:, lag]
    drive = np.zeros((len(rho), len(gap), rho.shape[1], inputs.shape[2]))
    if len(lag):
        drive[:, gap > 0] = np.add.reduceat(
            fade[..., None] * c[:, :, None], starts[:-1][gap > 0], 1
        )
    return drive


def _advance(
    p: Parameters, means: Floats, cov: Floats, gap: Indices, drive: Floats
) -> tuple[Floats, Floats]:
    k, size = np.arange(p.rho.shape[1]), cov.shape[-1]
    move = np.broadcast_to(np.eye(size), cov.shape).copy()
    move[..., k, k] = p.rho[:, None] ** gap[:, None]
    if size > 2 * len(k):
        own = np.arange(2 * len(k), size).reshape(len(k), -1)
        move[..., k[:, None], own] = drive
    means, cov = move @ means, move @ cov @ move.swapaxes(-1, -2)
    means[..., k, 0] += np.einsum("drkj,dkj->drk", drive, p.phi)
    powers = p.rho[:, None] ** (2 * np.arange(gap.max())[:, None])
    built_up = np.insert(powers.cumsum(axis=1), 0, 0.0, axis=1)[:, gap]
    cov[..., k, k] += p.sigma_nu[:, None] ** 2 * built_up
    return means, cov
