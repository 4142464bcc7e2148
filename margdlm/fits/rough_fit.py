"""A first, rough fit: near enough to judge wild readings by, and to start the real one from."""

from typing import NamedTuple

import numpy as np

from margdlm.data.timeline import Place, owners
from margdlm.fits.request import FitRequest
from margdlm.fits.verdict import LITTLE_WEIGHT
from margdlm.inference.mode import find_mode
from margdlm.inference.posterior import Posterior
from margdlm.model.components.measurement import WildReadings
from margdlm.model.distributions import Floats
from margdlm.model.layout import Layout
from margdlm.model.records import Records
from margdlm.model.wild_readings import weighed_at, with_wild_share
from margdlm.progress import Progress

_FEW_WILD = 0.001
_ENOUGH_READINGS, _ENOUGH_PATIENTS = 15_000, 30


class Rough(NamedTuple):
    """Attributes:
    start: Where the search for the mode may begin.
    point: The parameters at which readings are weighed. It is empty where they are not.
    layout: With the share of wild readings found there.
    """

    start: Floats | None
    point: dict[str, float]
    layout: Layout


def rough_fit(request: FitRequest, progress: Progress, workers: int) -> Rough:
    """A large cohort lends only some of its patients to this."""
    layout, few = request.design.layout, _some_of(request.records)
    if few is request.records and not layout.has(WildReadings):
        return Rough(None, {}, layout)
    start, point = _rough_mode(request, few, None, progress, workers)
    if not layout.has(WildReadings):
        return Rough(start, {}, layout)
    records = weighed_at(layout, point, few)
    # Wild readings widen the first estimate of the error, so they are judged again under a second.
    if (1 / records.spreads < LITTLE_WEIGHT).mean() > _FEW_WILD:
        start, point = _rough_mode(request, records, start, progress, workers)
    return Rough(start, point, with_wild_share(layout, point, records))


def _rough_mode(
    request: FitRequest, records: Records, start: Floats | None, progress: Progress, workers: int
) -> tuple[Floats, dict[str, float]]:
    """As `Mode.scores`, and as every parameter by name."""
    posterior = Posterior(request.design, request.resolved_priors, records)
    with posterior.on_threads(workers) as densities:
        scores = find_mode(densities, posterior.coordinates, start, progress, rough=True).scores
    at_mode = posterior.coordinates.at_scores(scores[None])
    no_luck = np.zeros((1, len(posterior.layout.linear)))
    _, means = posterior.evaluate(at_mode, np.zeros(1, int), no_luck)
    return scores, {name: float(one[0]) for name, one in posterior.named(at_mode, means).items()}


def _some_of(records: Records) -> Records:
    timeline = records.timeline
    step = min(len(timeline.values) // _ENOUGH_READINGS, len(timeline) // _ENOUGH_PATIENTS)
    if step < 2:
        return records
    reader = owners(timeline.reading_start)
    # A rare setting has an error of its own to estimate.
    each_setting = (np.unique(reader[timeline.reading_place == place]) for place in Place)
    picked = [np.arange(0, len(timeline), step), *(p[:_ENOUGH_PATIENTS] for p in each_setting)]
    return records.select(np.unique(np.concatenate(picked)))
