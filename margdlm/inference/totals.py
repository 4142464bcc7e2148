"""Invertible maps from the layers' covariances to the totals that the data see.

Drift passes in part for a lasting level, and in part for a day's noise:

    slow total = lasting level + far·drift
    fast total = day + (1 - near)·drift + error / n
    seen drift = (1 - far)·drift

Here `near` is drift's mean correlation between a patient's successive reading days, `far` that
between any two, and n the readings in a day.

With no term for the day, the error takes its place. The data fix these totals far better than their
parts, so the posterior is a thin, curved shell that no ellipse can follow. In the totals and one
free layer the shell is flat. There is a map for each choice of that layer, since each is true to
the end of the shell at which its free layer is near 0.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from margdlm.data.timeline import Timeline, owners
from margdlm.inference.coordinates import Coordinates
from margdlm.model.design import Design
from margdlm.model.distributions import Floats
from margdlm.model.parameters import Columns, Covariance, Name

_LAGS = 8
_GOLDEN = 0.6180339887
# Drift mimics another layer at the half-lives in this share of either end of its prior.
_TAIL = 0.06


class _Sum(NamedTuple):
    """A total, which takes the columns of `home`. Each layer counts for a + b·near + c·far."""

    home: Covariance
    layers: list[tuple[Covariance, tuple[float, float, float]]]


class Totals:
    """A total is written as sds and partial correlations.

    Args:
        shares: Gives (3, point): 1, near and far.
        speed: The columns that set them.
        mimics: 1 if the free layer is the slow one, -1 if the fast one, and 0 if it is drift.
    """

    def __init__(
        self,
        coordinates: Coordinates,
        shares: Callable[[Columns], Floats],
        speed: list[int],
        sums: list[_Sum],
        free: Covariance,
        mimics: int,
    ) -> None:
        self._coordinates, self._shares, self._speed = coordinates, shares, speed
        self._sums, self._free, self._mimics = sums, free, mimics

    def straighten(self, points: Floats) -> tuple[Floats, Floats]:
        """The totals, and log |d point / d total| of each row."""
        return self._mapped(points, forward=True)

    def bend(self, totals: Floats) -> tuple[Floats, Floats]:
        """The points, and that same log. A row is NaN where the parts exceed their total."""
        return self._mapped(totals, forward=False)

    def scouts(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Points with these points' totals, a free layer of any size, and another half-life."""
        coordinates, totals = self._coordinates, self.straighten(points)[0]
        luck = coordinates.from_prior(rng, len(points))
        order = np.argsort(
            -self._mimics * self._shares(coordinates.columns(luck))[2], kind="stable"
        )
        among = 1 + int(_TAIL * len(points)) if self._mimics else len(points)
        totals[:, self._speed] = luck[rng.choice(order[:among], len(points))][:, self._speed]
        sums = (each for each in self._sums if each.home is not self._free)
        homes = (home for home, layers in sums for c, _ in layers if c is self._free)
        room = np.sqrt(sum(self._read(totals, home)[0] ** 2 for home in homes))
        sds, partials = self._read(luck, self._free)
        # A prior that is far wider than the totals would seldom fit within them.
        self._write(totals, self._free, np.fmin(sds, room * rng.random(sds.shape)), partials)
        return self.bend(totals)[0]

    def _read(self, points: Floats, layer: Covariance) -> tuple[Floats, Floats]:
        places = self._coordinates.places(layer.parameters)
        values, logged = points[:, places].T, self._coordinates.logged[places]
        values[logged] = np.exp(values[logged])
        sds, partials = values[: len(layer.sds)], values[len(layer.sds) :]
        return np.where(sds > 0, sds, np.nan), partials

    def _write(self, points: Floats, layer: Covariance, sds: Floats, partials: Floats) -> None:
        places, values = self._coordinates.places(layer.parameters), np.vstack([sds, partials])
        logged = self._coordinates.logged[places]
        values[logged] = np.log(values[logged])
        points[:, places] = values.T

    @np.errstate(all="ignore")
    def _mapped(self, points: Floats, forward: bool) -> tuple[Floats, Floats]:
        points, stretch, coordinates = points.copy(), np.zeros(len(points)), self._coordinates
        columns, written = coordinates.columns(points), dict[Name, Floats]()
        shares = self._shares(columns)

        def current(layer: Covariance) -> Floats:
            name = layer.sds[0].name
            return written[name] if name in written else layer.of(columns)

        for home, layers in self._sums[:: 1 if forward else -1]:
            own = next(counts @ shares for layer, counts in layers if layer is home)
            others = sum(n @ shares * current(layer) for layer, n in layers if layer is not home)
            matrix = _matrix(*(before := self._read(points, home)))
            matrix = own * matrix + others if forward else (matrix - others) / own
            written[home.sds[0].name], after = matrix, _parts(matrix)
            self._write(points, home, *after)
            logged = coordinates.logged[coordinates.places(home.sds)]
            growth = _log_volume(*after, logged) - _log_volume(*before, logged)
            stretch += (growth if forward else -growth) - len(home.parameters) * np.log(own)
        points[~np.isfinite(stretch)] = np.nan
        return points, stretch


def totals_of(design: Design, coordinates: Coordinates) -> list[Totals]:
    """The map in which drift is free, and then the others. None for a model without drift."""
    layout = design.layout
    state = next((state for state in layout.states if state.lasting and state.stationary), None)
    if not (state and (drift := state.stationary)):
        return []
    lags, error_share = _lags_and_error_share(design.timeline)
    error, level = layout.errors[0].covariance, layout.columns[0].own
    fast = next((state.stationary for state in layout.states if not state.lasting), None) or error
    sums = {-1: _Sum(fast, [(fast, (1, 0, 0)), (drift, (1, -1, 0))])}
    if fast is not error:
        sums[-1].layers.append((error, (error_share, 0, 0)))
    if level:
        sums[1] = _Sum(level, [(level, (1, 0, 0)), (drift, (0, 0, 1))])
    sums = {end: each for end, each in sums.items() if _is_free(coordinates, each.home)}

    def shares(columns: Columns) -> Floats:
        rate = np.log(state.motion(columns).keep[0] + 1e-300)
        return np.vstack([np.ones(len(rate)), np.exp(rate * lags[..., None]).mean(axis=1)])

    speed = coordinates.places(p for p in state.parameters if p not in drift.parameters)
    if not (sums and _is_free(coordinates, drift)):
        return []
    seen = _Sum(drift, [(drift, (1, 0, -1))])
    found = [Totals(coordinates, shares, speed, [*sums.values(), seen], drift, 0)]
    for end, own in sums.items():
        swapped = [*(each for each in sums.values() if each is not own), own._replace(home=drift)]
        found.append(Totals(coordinates, shares, speed, swapped, own.home, end))
    return found


def _is_free(coordinates: Coordinates, layer: Covariance) -> bool:
    """Whether every entry is sampled, and as `Totals` reads it."""
    size, places = len(layer.sds), coordinates.places(layer.parameters)
    return len(places) == size * (size + 1) // 2 and not coordinates.angled[places].any()


def _lags_and_error_share(timeline: Timeline) -> tuple[Floats, float]:
    """(2, quantile) of the lags that `near` and `far` are means over, and the mean of 1/n."""
    reader = owners(timeline.reading_start)
    days, repeats = np.unique(timeline.day_start[reader] + timeline.reading_day, return_counts=True)
    counts = timeline.reading_day_counts
    count, first = np.repeat(counts, counts), np.repeat(np.cumsum(counts) - counts, counts)
    each = np.arange(len(days))
    onward = 1 + (each * _GOLDEN % 1 * (count - 1)).astype(int)
    near = np.diff(days)[(each > first)[1:]]
    far = np.abs(days - days[first + (each - first + onward) % count])[count > 1]
    middles = (np.arange(_LAGS) + 0.5) / _LAGS
    lags = [np.quantile(apart if len(apart) else [1], middles) for apart in (near, far)]
    return np.array(lags), float(np.mean(1 / repeats))


def _matrix(sds: Floats, partials: Floats) -> Floats:
    """(outcome, outcome, point), through its Cholesky factor."""
    factor, left = np.zeros((len(sds), *sds.shape)), sds.copy()
    for (a, b), partial in zip(combinations(range(len(sds)), 2), partials, strict=True):
        factor[b, a] = left[b] * partial
        left[b] *= np.sqrt(1 - partial**2)
    factor[np.diag_indices(len(sds))] = left
    return np.asarray(np.einsum("akp,bkp->abp", factor, factor))


def _parts(matrix: Floats) -> tuple[Floats, Floats]:
    """The sds, and each pair's correlation given the outcomes before its first."""
    sds, partials = np.sqrt(np.einsum("kkp->kp", matrix)), [np.zeros((0, matrix.shape[2]))]
    while len(matrix) > 1:
        left = np.sqrt(np.einsum("kkp->kp", matrix))
        partials.append(matrix[0, 1:] / left[0] / left[1:])
        matrix = matrix[1:, 1:] - matrix[1:, :1] * matrix[:1, 1:] / matrix[0, 0]
    return sds, np.concatenate(partials)


def _log_volume(sds: Floats, partials: Floats, logged: np.ndarray) -> Floats:
    """log |d entries / d (sds, partials)|, up to a constant. NaN unless the matrix is valid."""
    size = len(sds)
    powers = np.array([(size - 2 - a) / 2 for a, _ in combinations(range(size), 2)])
    of_pairs = (powers[:, None] * np.log1p(-(partials**2))).sum(axis=0)
    return np.asarray((size + logged) @ np.log(sds) + of_pairs)
