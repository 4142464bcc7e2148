"""A first proposal: around the mode, and wherever else the data may be explained as well.

Curvature at the mode says nothing of a far region in which one layer stands in for another, or in
which a response is too slow to show. So scouts are sent to each such region. One that they find
likely gets a part of the proposal.
"""

from collections.abc import Iterator

import numpy as np

from margdlm.inference.mode import Mode
from margdlm.inference.posterior import Densities, Posterior
from margdlm.inference.proposal import Approximation, Proposal
from margdlm.inference.totals import Totals
from margdlm.model.distributions import Floats

_POINTS_PER_COORDINATE = 60
_SCOUTS = 32
# A region counts if a fifth of its scouts come this near the mode's own, in log likelihood.
_WITHIN = 10
# In sds of its prior, where a slow response begins.
_SLOW = 1.2


def first_proposal(
    densities: Densities, posterior: Posterior, mode: Mode, rng: np.random.Generator
) -> Proposal:
    coordinates = posterior.coordinates
    near = mode.draw(_POINTS_PER_COORDINATE * len(coordinates), rng)

    def part(points: Floats, totals: Totals | None) -> Approximation:
        return Approximation(points, np.ones(len(points)), coordinates.parents, 1, totals)

    def glance(points: Floats) -> Floats:
        return np.maximum(densities(points[:_SCOUTS], np.zeros(_SCOUTS, np.int64))[1], -1e300)

    parts, level = [part(near, None)], np.median(glance(near))
    for scouts, totals in _regions(posterior, near, rng):
        scouts = scouts[coordinates.log_prior(scouts) > -np.inf][: len(near)]
        if len(scouts) >= _SCOUTS and np.quantile(glance(scouts), 0.8) > level - _WITHIN:
            parts.append(part(scouts, totals))
    return Proposal(parts, [2] + [1] * (len(parts) - 1))


def _regions(
    posterior: Posterior, near: Floats, rng: np.random.Generator
) -> Iterator[tuple[Floats, Totals | None]]:
    coordinates = posterior.coordinates
    speeds = {tuple(coordinates.places(r.parameters)) for r in posterior.layout.responses}
    slow = coordinates.at_scores(_SLOW + np.abs(rng.normal(0, 0.7, near.shape)))
    for places in sorted(speeds - {()}):
        yield np.where(np.isin(np.arange(len(coordinates)), places), slow, near), None
    for totals in posterior.totals:
        # Many scouts break their totals.
        yield totals.scouts(np.tile(near, (3, 1)), rng), totals
