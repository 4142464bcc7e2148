"""Everything that decides a fit's numbers."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from numbers import Integral

from margdlm.caching import cached_property
from margdlm.data.cohort import Cohort
from margdlm.data.digest import cohort_digest, details_digest
from margdlm.errors import InputError
from margdlm.inference.diagnostics import DEFAULT_ESS
from margdlm.model.design import Design, prepare
from margdlm.model.distributions import Distribution
from margdlm.model.priors import Priors, resolve_priors
from margdlm.model.records import Records
from margdlm.model.specification import Specification
from margdlm.streams import Purpose, stream

# Raise this whenever the same request would give other numbers: it retires cached fits.
ENGINE_VERSION = 4
LEAST_ESS, MOST_ESS = 100, 100_000


@dataclass(frozen=True, eq=False)
class FitRequest:
    """`ess` is the bulk and tail effective sample size that every parameter must reach."""

    cohort: Cohort
    specification: Specification = field(default_factory=Specification)
    priors: Priors = field(default_factory=Priors)
    seed: int = 0
    ess: int = DEFAULT_ESS

    def __post_init__(self) -> None:
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"The seed is {self.seed!r}. Give a whole number, 0 or more.")
        if not isinstance(self.ess, Integral) or not LEAST_ESS <= self.ess <= MOST_ESS:
            raise InputError(
                f"The effective sample size asked for is {self.ess!r}. Give a whole number from "
                f"{LEAST_ESS} to {MOST_ESS:,}."
            )
        object.__setattr__(self, "seed", int(self.seed))
        object.__setattr__(self, "ess", int(self.ess))

    @cached_property
    def data_digest(self) -> str:
        return cohort_digest(self.cohort)

    @cached_property
    def details_digest(self) -> str:
        return details_digest(self.cohort)

    @cached_property
    def key(self) -> str:
        """Requests with the same key give the same fit."""
        settings = {
            "engine": ENGINE_VERSION,
            "data": self.data_digest,
            "details": self.details_digest,
            "simulated": self.cohort.simulated,
            "specification": asdict(self.specification.completed(self.cohort)),
            "priors": {key: prior.record() for key, prior in self.priors.changes.items()},
            "seed": self.seed,
            "ess": self.ess,
        }
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()

    @cached_property
    def design(self) -> Design:
        return prepare(self.cohort, self.specification)

    @cached_property
    def resolved_priors(self) -> dict[str, Distribution]:
        return resolve_priors(self.priors, self.design.layout, self.design.scales)

    @cached_property
    def records(self) -> Records:
        """Its imputations depend on the seed, the data and the model, and not on the priors."""
        return self.design.records(stream(self.seed, Purpose.IMPUTATION))
