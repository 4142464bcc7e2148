"""What missed doses cost the fitted cohort: its levels as they were, and with every dose taken."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from margdlm.analysis.effects import summarise
from margdlm.analysis.patient.targets import CLINIC, HOME, Target, Targets, has_target
from margdlm.data.cohort import Cohort
from margdlm.data.timeline import Dose, Place, Timeline, batches_of, offsets, owners
from margdlm.fits.fit import Fit
from margdlm.model.arrays import Indices
from margdlm.model.components.measurement import Setting
from margdlm.model.distributions import Floats
from margdlm.model.filtering import Filtered, run_filter, with_readings
from margdlm.model.projection import shortfall
from margdlm.model.records import Occasions, Records
from margdlm.model.simulate import factor_rows
from margdlm.model.system import System
from margdlm.streams import Purpose, stream

STRICT_TARGET = (130, 80)
# Fewer draws for a large cohort, down to the least, keep the filter to about this many steps.
_DRAWS, _STEPS = (200, 400), 8_000_000
# Each patient's record is stood for by evenly spaced days: about this many in the whole cohort.
_DAYS, _LEAST_DAYS = 6000, 2
_BATCH_ROWS = 2000


@dataclass(frozen=True, eq=False)
class MissedDoses:
    """
    Attributes:
        rows: For each `measure` (an outcome's mean, or the percent above a `target`), the
            `scenario`s as_observed and every_dose, and their `difference`.
        share_missed: Of the doses that were due and are known.
        setting: Where the levels are measured: home or clinic.
    """

    rows: pd.DataFrame
    patients: int
    share_missed: float
    setting: str


def missed_doses(fit: Fit, cohort: Cohort) -> MissedDoses | None:
    """Each patient with a reading counts once, averaged over their monitored days.

    None where no dose was missed, or the fit cannot say what one does.
    """
    layout, design = fit.layout, fit.fitted_design(cohort)
    timeline = design.timeline
    read = timeline.reading_counts > 0
    missed, taken = (
        sum(timeline.count_days(name, state)[read].sum() for name in timeline.doses)
        for state in (Dose.MISSED, Dose.TAKEN)
    )
    if not layout.dynamic or not missed or set(timeline.doses) & set(fit.verdict.uninformed):
        return None
    setting = _setting(fit, timeline)
    usual = Targets.for_bp(layout.outcomes).on(setting)
    strict = Targets.for_bp(layout.outcomes, STRICT_TARGET).home
    targets = [target for target in (usual, strict) if has_target(target)]
    count = min(int(np.clip(_STEPS // len(timeline.values), *_DRAWS)), len(fit.draws))
    system, imputation = (
        fit.system(count),
        fit.imputation[np.arange(count) * len(fit.draws) // count],
    )
    rng, days = stream(fit.seed, Purpose.SUBSET), max(_DAYS // read.sum(), _LEAST_DAYS)
    records = fit.records_of(design)
    costs = np.minimum(timeline.day_counts, days) + timeline.reading_counts
    totals = sum(
        _totals(system, imputation, records.select(batch), days, targets, rng)
        for batch in batches_of(costs, _BATCH_ROWS)
    )
    measures = [(outcome, "") for outcome in layout.outcomes]
    measures += [("above", "/".join(f"{v:g}" for v in t if np.isfinite(v))) for t in targets]
    rows = [
        {"measure": measure, "target": target, "scenario": scenario, **summarise(draws)}
        for (measure, target), (observed, full) in zip(measures, totals / read.sum(), strict=True)
        for scenario, draws in (
            ("as_observed", observed),
            ("every_dose", full),
            ("difference", observed - full),
        )
    ]
    data = pd.DataFrame(rows).drop(columns="p_negative")
    return MissedDoses(data, int(read.sum()), float(missed / (missed + taken)), setting)


def _setting(fit: Fit, timeline: Timeline) -> str:
    if component := fit.layout.find(Setting):
        return component.scale or CLINIC
    return HOME if np.mean(timeline.reading_place == Place.HOME) > 0.5 else CLINIC


def _totals(
    system: System,
    imputation: Indices,
    records: Records,
    days: int,
    targets: list[Target],
    rng: np.random.Generator,
) -> Floats:
    """(measure, as observed or with every dose, draw) summed over the patients with a reading."""
    timeline, layout = records.timeline, system.layout
    counts = np.minimum(timeline.day_counts, days)
    patient = owners(offsets(counts))
    place = np.arange(len(patient)) - offsets(counts)[patient] + rng.random(len(counts))[patient]
    at = Occasions.of_means(timeline, place * (timeline.day_counts / counts)[patient], patient)
    packed = with_readings(layout, records, at)
    found = run_filter(system, packed, imputation, smooth=True, keep_end=True, may_interpret=False)
    observed = _drawn(found, patient, rng)
    owed = _drawn(shortfall(system, records, at, found.end, imputation), patient, rng)
    levels = np.stack([observed, observed - owed])
    logged = np.isin(layout.outcomes, layout.logged)
    levels[..., logged] = np.exp(levels[..., logged])
    measures = [*np.moveaxis(levels, -1, 0), *(100.0 * (levels >= t).any(axis=-1) for t in targets)]
    weight = ((timeline.reading_counts > 0) / counts)[patient]
    return np.array([weight @ measure for measure in measures])


def _drawn(found: Filtered, patient: Indices, rng: np.random.Generator) -> Floats:
    """(occasion, draw, outcome). A patient's days err together, which can only widen intervals."""
    count, outcomes, draws = found.mean.shape
    covariance = np.moveaxis(found.covariance, 3, 1).reshape(-1, outcomes, outcomes)
    factor = factor_rows(covariance).reshape(count, draws, outcomes, outcomes)
    scores = rng.standard_normal((patient[-1] + 1, draws, outcomes))[patient]
    return np.asarray(found.mean.swapaxes(1, 2) + np.einsum("oda,odak->odk", scores, factor))
