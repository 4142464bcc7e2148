"""Each reading forecast from the same patient's readings on earlier days.

Given a draw, p(y[r] | y on earlier days) is Gaussian, and comes from the filter. The forecast is
the equal mixture of these Gaussians over draws, each under its own imputation.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy import special

from margdlm.analysis.forecasts.known_by_then import Known
from margdlm.model.components.measurement import WildReadings
from margdlm.model.distributions import Floats
from margdlm.model.filtering import run_filter, with_readings
from margdlm.model.records import Occasions, Records
from margdlm.model.system import System
from margdlm.model.wild_readings import normal_log_density, reading_errors, weighed

DRAWS = 100
_READINGS_AT_ONCE = 2000


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Of the reading itself, measurement error included.

    Attributes:
        mean, sd: (reading, outcome). The sd is that of a reading that is not wild.
        pit: (reading, outcome), the forecast's chance of a value below the one read; NaN where
            there is none.
        log_score: (reading,) the log density of all the outcomes that were measured.
    """

    mean: Floats
    sd: Floats
    pit: Floats
    log_score: Floats

    @classmethod
    def joined(cls, parts: list["Forecasts"]) -> "Forecasts":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def forecast_readings(known: Known, system: System) -> Forecasts:
    records = weighed(system, known.records, in_turn=True)
    starts, parts = records.timeline.reading_start, []
    for patients in records.batches(readings=_READINGS_AT_ONCE):
        shift = known.level_shift(system, slice(starts[patients[0]], starts[patients[-1] + 1]))
        parts.append(_forecast(system, records.select(patients), shift))
    return Forecasts.joined(parts)


def _forecast(system: System, records: Records, shift: Floats) -> Forecasts:
    layout, at = system.layout, Occasions.of_readings(records.timeline)
    # Readings of one day have no known order, so none helps to forecast another.
    packed = with_readings(layout, records, at, ahead=True)
    times = 1 + len(layout.outcomes) * bool(shift.any())
    asked = system.with_shifts() if times > 1 else system
    found = run_filter(asked, packed, np.tile(np.arange(system.draws), times), may_interpret=False)
    means = found.mean.reshape(len(at), len(layout.outcomes), times, system.draws)
    mean = means[:, :, 0]
    if times > 1:
        # The level is constant in the model, but what is known of it changes between readings.
        mean = mean + np.einsum("rkld,rld->rkd", means[:, :, 1:] - means[:, :, :1], shift)
    mean, unsure = mean.swapaxes(1, 2), np.moveaxis(found.covariance[..., : system.draws], 3, 1)
    error, y = (
        np.moveaxis(reading_errors(system, at), 3, 1),
        layout.modelled(records.timeline.values),
    )
    kinds = [(1.0, 1.0)]
    if wild := layout.find(WildReadings):
        kinds = [(1 - wild.share, 1.0), (wild.share, wild.times**2)]
    residual, pit, densities = y[:, None] - mean, np.zeros(y.shape), []
    for share, wider in kinds:
        cov = unsure + wider * error
        pit += share * special.ndtr(residual / np.sqrt(_diagonal(cov))).mean(axis=1)
        densities.append(np.log(share / system.draws) + normal_log_density(residual, cov))
    log_score, variance = (
        np.logaddexp.reduce(np.hstack(densities), axis=1),
        _diagonal(unsure + error),
    )
    if (logged := np.isin(layout.outcomes, layout.logged)).any():
        mean[..., logged] = np.exp(mean[..., logged] + variance[..., logged] / 2)
        variance = np.where(logged, mean**2 * np.expm1(variance * logged), variance)
        log_score -= np.nansum(y[:, logged], axis=1)
    sd = np.sqrt(variance.mean(axis=1) + mean.var(axis=1))
    return Forecasts(mean.mean(axis=1), sd, pit, log_score)


def _diagonal(matrices: Floats) -> Floats:
    return np.diagonal(matrices, axis1=-2, axis2=-1)
