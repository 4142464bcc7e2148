"""A finished fit. It holds no patient's rows or id."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from margdlm.caching import cached_property
from margdlm.data.cohort import Cohort
from margdlm.data.digest import cohort_digest
from margdlm.data.filters import apply_filter
from margdlm.data.report import Finding
from margdlm.errors import InputError
from margdlm.fits.migration import migrated
from margdlm.fits.observed_range import Counts, DosingSeen
from margdlm.fits.verdict import Verdict
from margdlm.model.arrays import Indices
from margdlm.model.catalogue import COMPONENTS
from margdlm.model.coding import Coding
from margdlm.model.components.base import Component
from margdlm.model.components.time_on_study import FirstVisit, Trend
from margdlm.model.design import Design, timeline_of
from margdlm.model.distributions import Distribution, distribution_from
from margdlm.model.imputation import IMPUTATIONS
from margdlm.model.layout import Layout
from margdlm.model.priors import Priors, Scales
from margdlm.model.records import Records
from margdlm.model.specification import Specification
from margdlm.model.system import System
from margdlm.model.terms import Term
from margdlm.model.wild_readings import weighed_at
from margdlm.streams import Purpose, stream


@dataclass(frozen=True, eq=False)
class Fit:
    """Posterior draws, and all that is needed to read them or apply them to other patients.

    Attributes:
        draws: `chain`, then a column for each parameter. Rows run by chain, walker, then step.
        summary: `parameter`, mean, sd, q05, q50, q95, ess_bulk, ess_tail, r_hat.
        specification: With every default filled in.
        priors: The user's changes. `resolved_priors` has every parameter's.
        walkers: In each chain. Walker w keeps to imputation w mod `IMPUTATIONS`.
        notes: What the fit assumed or left out, naming no patient.
        dosing_seen: For each dose input, what the fitted cohort did.
        components: The model as it was fitted, whatever the catalogue now holds.
        engine: The `ENGINE_VERSION` that made it.
        details_digest: Of the settings, times and amounts, or empty if the fit predates them.
        weighing_point: The parameters at which wild readings were found, if they were looked for.
    """

    draws: pd.DataFrame
    summary: pd.DataFrame
    verdict: Verdict
    key: str
    data_digest: str
    simulated: bool
    specification: Specification
    priors: Priors
    resolved_priors: Mapping[str, Distribution]
    seed: int
    ess: int
    walkers: int
    coding: Coding
    scales: Scales
    counts: Counts
    notes: tuple[Finding, ...]
    dosing_seen: Mapping[str, DosingSeen]
    components: tuple[Component, ...]
    engine: int
    details_digest: str
    weighing_point: Mapping[str, float]

    @cached_property
    def layout(self) -> Layout:
        return replace(Layout.of(self.specification, self.coding), components=self.components)

    @cached_property
    def imputation(self) -> Indices:
        """(draw,) the imputation of unknown days that each draw was made under."""
        steps = len(self.draws) // (self.draws["chain"].nunique() * self.walkers)
        return np.arange(len(self.draws)) // steps % self.walkers % IMPUTATIONS

    def system(self, count: int | None = None) -> System:
        """The model under all the draws, or `count` spread evenly over walkers and steps."""
        if count is None or count >= len(self.draws):
            return System(self.layout, self.draws)
        return System(self.layout, self.draws.iloc[np.arange(count) * len(self.draws) // count])

    def fitted_part(self, cohort: Cohort) -> Cohort:
        """What the filter keeps of any cohort."""
        return apply_filter(cohort, self.specification.where, proven=True).cohort

    def fitted_design(self, cohort: Cohort) -> Design:
        return self.design_for(self.fitted_part(cohort), in_study=True)

    def in_study(self, cohort: Cohort) -> bool:
        """Whether this cohort's patients get the terms that only the fitted study's do."""
        of_the_study = self.layout.has(Trend) or self.layout.has(FirstVisit)
        return not of_the_study or cohort_digest(cohort) == self.data_digest

    def design_for(self, cohort: Cohort, in_study: bool | None = None) -> Design:
        """Any cohort, laid out and coded as the fitted one was. A part needs `in_study`."""
        in_study = self.in_study(cohort) if in_study is None else in_study
        timeline = replace(timeline_of(cohort, self.specification), in_study=in_study)
        x = self.coding.matrix(self._as_coded(cohort), timeline)
        return Design(self.specification, timeline, self.layout, x, self.scales, timeline.findings)

    def _as_coded(self, cohort: Cohort) -> pd.DataFrame:
        """Patients whom the filter leaves out may rightly have values that the fit never saw."""
        patients = cohort.patients
        if not self.specification.where:
            return patients
        try:
            inside = patients["patient_id"].isin(self.fitted_part(cohort).patients["patient_id"])
        except InputError:
            inside = pd.Series(False, patients.index)
        return patients.where(inside, self.coding.seen_only(patients), axis=0)

    def records_of(self, design: Design) -> Records:
        """The fitted cohort's, with the imputations and weights that the draws were made under."""
        # The first engine imputed from the stream that simulations use.
        purpose = Purpose.SIMULATION if self.engine == 1 else Purpose.IMPUTATION
        records = design.records(stream(self.seed, purpose))
        return weighed_at(self.layout, self.weighing_point, records)

    def record(self) -> dict[str, Any]:
        """All but the two tables, as JSON's types."""
        return {
            **{name: getattr(self, name) for name in _PLAIN_FIELDS},
            "verdict": asdict(self.verdict),
            "specification": asdict(self.specification),
            "priors": _prior_records(self.priors.changes),
            "resolved_priors": _prior_records(self.resolved_priors),
            "coding": asdict(self.coding),
            "scales": asdict(self.scales),
            "counts": asdict(self.counts),
            "notes": [{"kind": note.kind, "message": note.message} for note in self.notes],
            "components": [{"kind": type(c).__name__, **asdict(c)} for c in self.components],
            "dosing_seen": {name: asdict(seen) for name, seen in self.dosing_seen.items()},
        }

    @classmethod
    def from_record(
        cls, record: Mapping[str, Any], draws: pd.DataFrame, summary: pd.DataFrame
    ) -> "Fit":
        record = migrated(record)
        terms = tuple(Term(**_with_tuples(term)) for term in record["coding"]["terms"])
        return cls(
            draws=draws,
            summary=summary,
            **{name: record[name] for name in _PLAIN_FIELDS},
            verdict=Verdict(**_with_tuples(record["verdict"])),
            specification=Specification(**_with_tuples(record["specification"])),
            priors=Priors(_priors_from(record["priors"])),
            resolved_priors=_priors_from(record["resolved_priors"]),
            coding=Coding(terms, _with_tuples(record["coding"]["references"])),
            scales=Scales(**record["scales"]),
            counts=Counts(**record["counts"]),
            notes=tuple(Finding(**note) for note in record["notes"]),
            dosing_seen={name: DosingSeen(**seen) for name, seen in record["dosing_seen"].items()},
            components=tuple(_component(**_with_tuples(c)) for c in record["components"]),
        )


_PLAIN_FIELDS = (
    "key",
    "data_digest",
    "simulated",
    "seed",
    "ess",
    "walkers",
    "engine",
    "details_digest",
    "weighing_point",
)


def _component(kind: str, **fields: Any) -> Component:
    return COMPONENTS[kind](**fields)


def _prior_records(priors: Mapping[str, Distribution]) -> dict[str, Any]:
    return {key: prior.record() for key, prior in priors.items()}


def _priors_from(records: Mapping[str, Any]) -> dict[str, Distribution]:
    return {key: distribution_from(record) for key, record in records.items()}


def _with_tuples(record: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(v) if isinstance(v, list) else v for key, v in record.items()}
