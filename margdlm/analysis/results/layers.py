"""How the variance of the cohort's readings divides among the model's layers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from margdlm.analysis.effects import summarise
from margdlm.data.cohort import Cohort
from margdlm.fits.fit import Fit
from margdlm.model.distributions import Floats
from margdlm.model.filtering import run_filter
from margdlm.model.imputation import impute
from margdlm.model.layout import Layout
from margdlm.model.packing import courses_of, pack
from margdlm.model.parameters import SPREAD, Parameter
from margdlm.model.parts import Column, State
from margdlm.model.records import Occasions, Records
from margdlm.model.system import System
from margdlm.streams import Purpose, stream

_DRAWS = 200
_MOST_READINGS = 3000


def layer_rows(fit: Fit, cohort: Cohort) -> pd.DataFrame:
    """For each `outcome` and `layer`: its `sd`, and its percent of the layers' summed variance.

    A layer goes by its first parameter's symbol and `title`. All is on the model's scale.
    """
    design, layout, system = fit.fitted_design(cohort), fit.layout, fit.system(_DRAWS)
    rng = stream(fit.seed, Purpose.SUBSET)
    records = Records(design.timeline, design.x, impute(design.timeline, layout, rng))
    at = Occasions.of_readings(design.timeline)
    at = at[np.sort(rng.permutation(len(at))[:_MOST_READINGS])]
    packed = pack(layout, courses_of(layout, records), design.x, at)
    layers, variances = list(_layers(layout)), []
    for layer in layers:
        # With no readings, the filter gives what this layer alone adds to each occasion.
        others = {str(p.name) for other in layers if other is not layer for p in other}
        alone = {name: values * (name not in others) for name, values in system.columns.items()}
        found = run_filter(System(layout, alone), packed, may_interpret=False)
        variances.append(found.mean.var(axis=0) + np.einsum("rkkd->kd", found.covariance) / len(at))
    variances.append(_error(system, float(at.clinic.mean())))
    leads = [layer[0].quantity for layer in (*layers, layout.errors[0].covariance.sds)]
    total = np.sum(variances, axis=0)
    return pd.DataFrame(
        {"outcome": outcome, "layer": lead.symbol, "title": lead.title}
        | {"sd": float(np.sqrt(variance[k]).mean()), **summarise(100 * variance[k] / total[k])}
        for k, outcome in enumerate(layout.outcomes)
        for lead, variance in zip(leads, variances, strict=True)
        if variance.max() > 1e-9 * total.max()
    ).drop(columns="p_negative")


def _layers(layout: Layout) -> Iterator[list[Parameter]]:
    """The coefficients and sds of each component's columns, and then of each of its states."""
    for component in layout.components:
        parts = list(component.parts(layout))
        columns = [part for part in parts if isinstance(part, Column)]
        sizes = [p for column in columns for slot in column.slots for p in slot.parameters]
        if sizes := sizes + [sd for column in columns if column.own for sd in column.own.sds]:
            yield sizes
        for state in (part for part in parts if isinstance(part, State)):
            yield [p for p in state.parameters if p.quantity.constraint is SPREAD]


def _error(system: System, in_clinic: float) -> Floats:
    home, clinic = (np.einsum("kkd->kd", system.scatter(place)[1]) for place in (False, True))
    return np.asarray((1 - in_clinic) * home + in_clinic * clinic)
