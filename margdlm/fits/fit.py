"""A finished fit. It holds no patient's rows or id."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from margdlm.caching import cached_property
from margdlm.data.cohort import Cohort
from margdlm.data.filters import apply_filter
from margdlm.data.report import Finding
from margdlm.fits.observed_range import Counts, Experience
from margdlm.fits.verdict import Verdict
from margdlm.inference.imputation import IMPUTATIONS
from margdlm.model.coding import Coding
from margdlm.model.design import Design, layout_of, timeline_of
from margdlm.model.distributions import Distribution, distribution_from
from margdlm.model.filter_data import Indices
from margdlm.model.parameters import Layout, Parameters
from margdlm.model.priors import Priors, Scales
from margdlm.model.specification import Specification
from margdlm.model.terms import Term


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
        experience: For each dose input, what the fitted cohort did.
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
    experience: Mapping[str, Experience]

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self.specification, self.coding)

    @cached_property
    def imputation(self) -> Indices:
        """(draw,) the imputation of unknown days that each draw was made under."""
        steps = len(self.draws) // (self.draws["chain"].nunique() * self.walkers)
        return np.arange(len(self.draws)) // steps % self.walkers % IMPUTATIONS

    def parameters(self, count: int | None = None) -> Parameters:
        """The draws as arrays: all of them, or `count` spread evenly over walkers and steps."""
        if count is None or count >= len(self.draws):
            return self.layout.parameters(self.draws)
        return self.layout.parameters(self.draws.iloc[np.arange(count) * len(self.draws) // count])

    def fitted_part(self, cohort: Cohort) -> Cohort:
        """What the filter keeps of the cohort that was fitted."""
        return apply_filter(cohort, self.specification.where).cohort

    def design_for(self, cohort: Cohort) -> Design:
        """Any cohort, laid out and coded as the fitted one was."""
        timeline = timeline_of(cohort, self.specification)
        x = self.coding.matrix(cohort.patients, timeline)
        return Design(self.specification, timeline, self.coding, x, self.scales, timeline.findings)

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
            "experience": {name: asdict(seen) for name, seen in self.experience.items()},
        }

    @classmethod
    def from_record(
        cls, record: Mapping[str, Any], draws: pd.DataFrame, summary: pd.DataFrame
    ) -> "Fit":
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
            experience={name: Experience(**seen) for name, seen in record["experience"].items()},
        )


_PLAIN_FIELDS = ("key", "data_digest", "simulated", "seed", "ess", "walkers")


def _prior_records(priors: Mapping[str, Distribution]) -> dict[str, Any]:
    return {key: prior.record() for key, prior in priors.items()}


def _priors_from(records: Mapping[str, Any]) -> dict[str, Distribution]:
    return {key: distribution_from(record) for key, record in records.items()}


def _with_tuples(record: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(v) if isinstance(v, list) else v for key, v in record.items()}
