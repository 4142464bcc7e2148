"""Equal-weight mixtures of Gaussians, one component for each posterior draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from margdlm.caching import cached_property
from margdlm.model.distributions import Floats

# Φ(z) = (1 + tanh(z·(a + b z² + c z⁴))) / 2 to within 2.1e-5 for |z| ≤ 6. It moves a 5% limit by
# under 0.0003 sd, and costs a fifth of the error function.
_A, _B, _C = 0.7977042936, 0.0368194288, -0.0003206068
_CELLS_PER_BATCH = 32_000
_JOINT_POINTS = 1000


@dataclass(frozen=True, eq=False)
class Envelope:
    """A mean with its central 50% and 90% ranges, all of one shape."""

    mean: Floats
    q05: Floats
    q25: Floats
    q75: Floats
    q95: Floats


@dataclass(frozen=True, eq=False)
class Mixture:
    """`means` and `variances` are (..., draw). Indexing acts on the leading axes."""

    means: Floats
    variances: Floats

    def __getitem__(self, index: int | slice | tuple[int | slice, ...]) -> "Mixture":
        return Mixture(self.means[index], self.variances[index])

    @cached_property
    def mean(self) -> Floats:
        return np.asarray(self.means.mean(axis=-1))

    @property
    def sd(self) -> Floats:
        return np.asarray(np.sqrt(self.means.var(axis=-1) + self.variances.mean(axis=-1)))

    def cdf(self, values: ArrayLike) -> Floats:
        """The chance of lying below `values`, which broadcast against the leading axes."""
        distance = np.asarray(values)[..., None] - self.means
        return np.asarray(ndtr(distance / _positive_sd(self.variances)).mean(axis=-1))

    def quantiles(self, *chances: float) -> Floats:
        """(chance, ...)"""
        if not self.variances.any():
            return np.asarray(np.quantile(self.means, chances, axis=-1))
        draws = self.means.shape[-1]
        means, variances = self.means.reshape(-1, draws), self.variances.reshape(-1, draws)
        rows = max(1, _CELLS_PER_BATCH // draws)
        found = [
            _quantiles(Mixture(means[at : at + rows], variances[at : at + rows]), chances)
            for at in range(0, len(means), rows)
        ]
        return np.concatenate(found, axis=1).reshape(len(chances), *self.means.shape[:-1])

    def envelope(self) -> Envelope:
        return Envelope(self.mean, *self.quantiles(0.05, 0.25, 0.75, 0.95))


@dataclass(frozen=True, eq=False)
class JointMixture:
    """One day: `means` is (..., outcome, draw), and `covariances` (..., outcome, outcome, draw)."""

    means: Floats
    covariances: Floats

    @property
    def marginals(self) -> Mixture:
        return Mixture(self.means, np.maximum(np.einsum("...kkd->...kd", self.covariances), 0))

    def chance_below(self, limits: ArrayLike) -> float:
        """The chance that every outcome is below its limit. A limit of inf is no limit."""
        return float(self.chances_below(limits))

    def chances_below(self, limits: ArrayLike) -> Floats:
        """(...) for (..., outcome) limits.

        Each outcome is conditioned on one evenly spread value of those before it (Genz's method),
        so the integral shares the draws' own averaging. Its error is about 0.002.
        """
        spreads = _even_points(self.means.shape[-1])
        # Outcomes first, and an axis for the repeats of each draw.
        room = np.moveaxis(np.asarray(limits, float)[..., None] - self.means, -2, 0)[..., None, :]
        rest, chance = np.moveaxis(self.covariances, (-3, -2), (0, 1))[..., None, :], np.ones(1)
        for k in range(len(room)):
            sd = _positive_sd(rest[0, 0])
            below = ndtr(room[0] / sd)
            chance = chance * below
            if len(room) > 1:
                loading = rest[0, 1:] / np.where(rest[0, 0] > 0, sd, np.inf)
                room = room[1:] - loading * ndtri(np.maximum(spreads[k] * below, 1e-300))
                rest = rest[1:, 1:] - loading[:, None] * loading
        return np.asarray(chance.mean(axis=(-2, -1)))


@lru_cache(maxsize=4)
def _even_points(draws: int) -> Floats:
    """(3, repeat, draw) points that fill the unit cube evenly, at least one for each draw."""
    numbers = np.arange(1, -(-_JOINT_POINTS // draws) * draws + 1).reshape(-1, draws)
    return np.asarray(np.multiply.outer(np.sqrt([2, 3, 5]), numbers) % 1)


def _positive_sd(variances: Floats) -> Floats:
    return np.asarray(np.sqrt(np.maximum(variances, 1e-200)))


def _quantiles(rows: Mixture, chances: Sequence[float]) -> Floats:
    """Newton's method within a shrinking bracket, on rows scaled to mean 0 and sd 1."""
    centre, scale = rows.mean, rows.sd
    unit = np.maximum(scale, 1e-100)[:, None]
    means = ((rows.means - centre[:, None]) / unit).astype(np.float32)
    slopes = (1 / np.maximum(np.sqrt(rows.variances) / unit, 1e-6)).astype(np.float32)
    found = np.empty((len(chances), len(centre)))
    for guess, chance in zip(found, chances, strict=True):
        guess[:] = ndtri(chance)
        # Cantelli's inequality brackets any distribution's quantile.
        low = np.full(len(guess), -np.sqrt((1 - chance) / chance))
        high = np.full(len(guess), np.sqrt(chance / (1 - chance)))
        left = np.arange(len(guess))
        for _ in range(40):
            at = guess[left]
            cdf, density = _cdf_and_density(at, means[left], slopes[left])
            low[left] = np.where(cdf < chance, at, low[left])
            high[left] = np.where(cdf < chance, high[left], at)
            step = (chance - cdf) / np.maximum(density, 1e-12)
            inside = (low[left] <= at + step) & (at + step <= high[left])
            guess[left] = np.where(inside, at + step, (low[left] + high[left]) / 2)
            left = left[~(inside & (abs(cdf - chance) < 0.002) & (abs(step) < 0.02))]
            if not len(left):
                break
    return np.asarray(centre + scale * found)


def _cdf_and_density(at: Floats, means: np.ndarray, slopes: np.ndarray) -> tuple[Floats, Floats]:
    # In place: a year's forecast passes millions of values through here on every change of plan.
    z = at.astype(np.float32)[:, None] - means
    z *= slopes
    np.clip(z, -6, 6, out=z)
    square = z * z
    series = square * _C
    series += _B
    series *= square
    series += _A
    z *= series
    cdf = 0.5 + 0.5 * np.tanh(z, out=z).mean(axis=1)
    square *= -0.5
    density = np.vecdot(np.exp(square, out=square), slopes) / slopes.shape[1]
    return cdf, density / np.sqrt(2 * np.pi)
