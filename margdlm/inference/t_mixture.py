"""A mixture of multivariate t distributions, fitted to weighted points."""

from dataclasses import dataclass

import numpy as np

from margdlm.model.distributions import Floats

Random = np.random.Generator | np.random.RandomState
FREEDOM = 15
_ROUNDS = 12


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


def fit_mixture(points: Floats, weights: Floats, components: int) -> TMixture:
    """By expectation-maximisation, from a split along the direction of most spread."""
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
    return mixture


def _maximise(points: Floats, weights: Floats, spread: Floats, count: float) -> TMixture:
    size = points.shape[1]
    shares = weights.sum(axis=1) + 1e-9
    centres = weights @ points / shares[:, None]
    centred = points - centres[:, None]
    scatter = (centred * weights[:, :, None]).swapaxes(1, 2) @ centred * count
    # A few imagined points with the whole sample's spread keep a small component from collapsing.
    imagined = size * spread + 0.5 * np.eye(size)
    factors = np.linalg.cholesky((scatter + imagined) / (shares * count + size)[:, None, None])
    return TMixture(shares / shares.sum(), centres, factors, np.linalg.inv(factors))
