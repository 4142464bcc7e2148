"""What one person has open: a cohort, the settings for the next fit, and their fits."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from margdlm.caching import cached_property
from margdlm.data.cohort import Cohort
from margdlm.data.digest import cohort_digest
from margdlm.fits.fit import Fit
from margdlm.fits.request import DEFAULT_ESS, FitRequest
from margdlm.model.catalogue import RECOMMENDED
from margdlm.model.priors import Priors
from margdlm.model.specification import Specification
from margdlm.readers.options import ReadOptions

# Fits are held in memory. One that has dropped out of the history is still in the cache.
MOST_FITS = 20
_MOST_PUT_AWAY = 3
T = TypeVar("T")


def _recommended() -> Specification:
    return Specification(RECOMMENDED)


@dataclass(frozen=True, eq=False)
class NamedCohort:
    """`files` were read under `options`. `arguments` would read them on the command line."""

    name: str
    cohort: Cohort
    arguments: tuple[str, ...] = ()
    sample: bool = False
    files: tuple[str, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)

    @cached_property
    def digest(self) -> str:
        return cohort_digest(self.cohort)

    @property
    def identity(self) -> tuple[str, bool]:
        return self.digest, self.cohort.simulated


@dataclass(eq=False)
class NamedFit:
    """`opened` marks a fit from the user's own file, which stays when the cohort changes."""

    name: str
    fit: Fit
    opened: bool = False


@dataclass(frozen=True, eq=False)
class _PutAway:
    """The work on a cohort that is no longer open. It holds none of the cohort's rows."""

    fits: list[NamedFit]
    current: NamedFit | None
    clinic: NamedFit | None
    settings: tuple[Specification, Priors, int, int]


@dataclass(eq=False)
class Workspace:
    """Cohorts and fits may be shared with other sessions: never change their tables.

    Attributes:
        history: Every fit made or opened, oldest first.
        current: The fit that the study pages show.
        clinic: The fit that the clinic pages use. It is always of a dynamic model.
        pinned: The fit that the user last chose for them. While it is theirs, no refit replaces it.
        patient: The id chosen on the clinic pages.
        notices: What changed unasked, until the user has been told.
    """

    data: NamedCohort
    specification: Specification = field(default_factory=_recommended)
    priors: Priors = field(default_factory=Priors)
    seed: int = 0
    ess: int = DEFAULT_ESS
    history: list[NamedFit] = field(default_factory=list)
    current: NamedFit | None = None
    clinic: NamedFit | None = None
    pinned: NamedFit | None = None
    patient: str | None = None
    notices: list[str] = field(default_factory=list)
    _put_away: dict[tuple[str, bool], _PutAway] = field(default_factory=dict, init=False)
    _last: dict[str, tuple[object, Any]] = field(default_factory=dict, init=False)

    @property
    def cohort(self) -> Cohort:
        return self.data.cohort

    def remember(self, name: str, key: object, make: Callable[[], T]) -> T:
        """The last result of this name if its key and the cohort are unchanged, else a new one."""
        if name not in self._last or self._last[name][0] != key:
            self._last[name] = key, make()
        return self._last[name][1]

    @property
    def settings(self) -> tuple[Specification, Priors, int, int]:
        return self.specification, self.priors, self.seed, self.ess

    def request(self) -> FitRequest:
        """The next fit. It is one object, prepared once, for as long as the settings stand."""
        return self.remember(
            "request", self.settings, lambda: FitRequest(self.cohort, *self.settings)
        )

    def fitted_here(self, fit: Fit) -> bool:
        """Whether a fit was made on the cohort that is open."""
        return fit.data_digest == self.data.digest

    def use_cohort(self, data: NamedCohort) -> None:
        """Put away the work on the old cohort, and take up any that was done on the new one."""
        old, self.data, self._last = self.data, data, {}
        if data.identity == old.identity:
            return
        earlier = self._put_away.pop(data.identity, None)
        self._put_work_away(old)
        self.patient = None
        if earlier:
            for entry in earlier.fits:
                entry.name = self._unused(entry.name)
                self.history.append(entry)
            self.current, self.clinic = earlier.current, earlier.clinic
            self.specification, self.priors, self.seed, self.ess = earlier.settings
        self._mend_choices()
        if earlier:
            return
        if self.current and self.fitted_here(self.current.fit):
            self.adopt_settings(self.current.fit)
        elif (self.specification, self.priors) != (_recommended(), Priors()):
            if _has_columns_of(data.cohort, old.cohort):
                self.notices.append("Your model and priors carry over to this cohort.")
            else:
                self.specification, self.priors = _recommended(), Priors()
                self.notices.append(
                    "This cohort lacks some of the last one's columns, so the model and priors "
                    "are the defaults again."
                )

    def _put_work_away(self, old: NamedCohort) -> None:
        fits = [entry for entry in self.history if not entry.opened]
        self.history = [entry for entry in self.history if entry.opened]
        self._put_away[old.identity] = _PutAway(fits, self.current, self.clinic, self.settings)
        if len(self._put_away) > _MOST_PUT_AWAY:
            del self._put_away[next(iter(self._put_away))]
        if len(fits) > old.sample:  # The sample comes with one.
            self.notices.append("The last cohort's fits are put away until you open it again.")

    def entry_of(self, key: str) -> NamedFit | None:
        return next((entry for entry in self.history if entry.fit.key == key), None)

    def add_fit(self, fit: Fit, name: str = "", *, opened: bool = False) -> NamedFit:
        """Put a fit in the history, unless it is there, and show it on every page that can."""
        entry = self.entry_of(fit.key)
        if entry is None:
            entry = NamedFit(self._unused(name or fit.specification.title), fit)
            self.history.append(entry)
        entry.opened |= opened
        self.current = entry
        held = self.pinned is not None and self.clinic is self.pinned
        if fit.specification.dynamic and (opened or not held):
            self.clinic = entry
        while len(self.history) > MOST_FITS:
            self.remove_fit(next(e for e in self.history if e not in (entry, self.clinic)))
        return entry

    def open_fit(self, fit: Fit, name: str) -> None:
        """A fit from the user's own file. If it is of this cohort, its settings come with it."""
        self.add_fit(fit, name, opened=True)
        if self.fitted_here(fit):
            self.adopt_settings(fit)

    def take_up(self, entries: list[NamedFit]) -> None:
        """A project's fits, under their own names, after any others that are open."""
        keys = {entry.fit.key for entry in entries}
        others = [entry for entry in self.history if entry.fit.key not in keys]
        self.history = list(entries)
        for entry in reversed(others):
            if len(self.history) < MOST_FITS:
                entry.name = self._unused(entry.name)
                self.history.insert(0, entry)

    def remove_fit(self, entry: NamedFit) -> None:
        self.history.remove(entry)
        self._mend_choices()

    def adopt_settings(self, fit: Fit) -> None:
        """Make a fit's settings those of the next one."""
        self.specification, self.priors = fit.specification, fit.priors
        self.seed, self.ess = fit.seed, fit.ess

    def _mend_choices(self) -> None:
        newest_first = self.history[::-1]
        if self.current not in self.history:
            self.current = next(iter(newest_first), None)
        if self.clinic not in self.history:
            self.clinic = next((e for e in newest_first if e.fit.specification.dynamic), None)

    def _unused(self, name: str) -> str:
        taken = {entry.name for entry in self.history}
        numbered = (f"{name} {number}" for number in range(2, len(taken) + 3))
        return name if name not in taken else next(n for n in numbered if n not in taken)


def _has_columns_of(new: Cohort, old: Cohort) -> bool:
    tables = "patients", "adherence", "readings"
    return all(set(getattr(old, name)) <= set(getattr(new, name)) for name in tables)
