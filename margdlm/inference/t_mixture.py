"""A mixture of multivariate t distributions, fitted to weighted points."""

from dataclasses import dataclass, replace

import numpy as np

from margdlm.model.distributions import Floats

Random = np.random.Generator | np.random.RandomState
FREEDOM = 8
_ROUNDS = 8
# A correlation is halved where it is the fourth root of this, in standard errors.
_NOISE = 30


@dataclass(frozen=True, eq=False)
class TMixture:
    """Each array has the component first. `factors` are Cholesky factors of the scale matrices."""

    shares: Floats
    centres: Floats
    factors: Floats
    inverses: Floats

    def distances(self, points: Floats) -> Floats:
        """(component, point) squared Mahalanobis distances."""
        whitened = (points - self.centres[:, None]) @ self.inverses.swapaxes(1, 2)
        return np.asarray(np.einsum("cpd,cpd->cp", whitened, whitened))

    def noise(self, component: np.ndarray, rng: Random) -> Floats:
        """For each of these components, a centred normal draw with its scale matrix."""
        normals = rng.standard_normal((len(component), self.centres.shape[1]))
        return (normals @ self.factors.swapaxes(1, 2))[component, np.arange(len(component))]

    def log_parts(self, distances: Floats) -> Floats:
        """(component, point) log of share times density, up to one constant."""
        heights = np.log(self.shares) + np.log(np.einsum("cdd->cd", self.inverses)).sum(axis=1)
        power = (FREEDOM + self.centres.shape[1]) / 2
        return np.asarray(heights[:, None] - power * np.log1p(distances / FREEDOM))


def fit_mixture(points: Floats, weights: Floats, components: int, wider: float) -> TMixture:
    """By expectation-maximisation, from a split along the direction of most spread.

    Each component has `wider` times the variance of its points.
    """
    weights = weights / weights.sum()
    count = 1 / (weights**2).sum()
    centred = points - weights @ points
    spread = centred.T * weights @ centred
    order = np.argsort(centred @ np.linalg.eigh(spread)[1][:, -1])
    part = np.empty(len(points), int)
    part[order] = np.minimum(np.cumsum(weights[order]) * components, components - 1)
    membership = (part == np.arange(components)[:, None]) + 0.05
    for _ in range(_ROUNDS if components > 1 else 1):
        mixture = _maximise(points, weights * membership / membership.sum(axis=0), spread, count)
        parts = mixture.log_parts(mixture.distances(points))
        membership = np.exp(parts - parts.max(axis=0))
    scale = np.sqrt(wider * (FREEDOM - 2) / FREEDOM)
    return replace(mixture, factors=mixture.factors * scale, inverses=mixture.inverses / scale)


def _maximise(points: Floats, weights: Floats, spread: Floats, count: float) -> TMixture:
    size = points.shape[1]
    shares = weights.sum(axis=1) + 1e-9
    centres = weights @ points / shares[:, None]
    centred = points - centres[:, None]
    scatter = (centred * weights[:, :, None]).swapaxes(1, 2) @ centred * count
    # A few imagined points with the whole sample's spread keep a small component from collapsing.
    imagined = size * spread + 0.5 * np.eye(size)
    counts = (shares * count + size)[:, None, None]
    factors = np.asarray(np.linalg.cholesky(_denoised((scatter + imagined) / counts, counts)))
    return TMixture(shares / shares.sum(), centres, factors, np.linalg.inv(factors))


def _denoised(scales: Floats, counts: Floats) -> Floats:
    """Most coordinates are unrelated, so a correlation within its own noise is shrunk towards 0."""
    sds = np.sqrt(np.einsum("cdd->cd", scales))
    sizes = sds[:, :, None] * sds[:, None]
    seen = scales / sizes
    squares = counts * seen**2
    kept = np.where(np.eye(sds.shape[1], dtype=bool), 1, seen * squares**2 / (squares**2 + _NOISE))
    # Where near-exact relations would break, the shrinking stops short.
    whiten = np.linalg.inv(np.linalg.cholesky(seen))
    ratios, turn = np.linalg.eigh(whiten @ kept @ whiten.swapaxes(1, 2))
    back = np.linalg.inv(whiten) @ turn
    return np.asarray(back * ratios.clip(0.6, 2)[:, None] @ back.swapaxes(1, 2) * sizes)
