"""What every component answers. Most need only `parts` and a phrase."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

from margdlm.data.cohort import Cohort
from margdlm.data.report import Finding
from margdlm.data.timeline import Timeline
from margdlm.model.distributions import Distribution, Floats
from margdlm.model.parameters import Columns, Name, Parameter, Quantity
from margdlm.model.parts import Part

if TYPE_CHECKING:
    from margdlm.model.layout import Layout
    from margdlm.model.specification import Specification


@dataclass(frozen=True)
class InputEffect:
    """What a daily input does to an outcome in the end: `factor` times the draws of `column`.

    Attributes:
        coefficient: The parameter behind it, which is what a prior is put on.
        speed: The parameter that says how fast it comes, or None if it is there at once.
        half_life: The days until half of it has come, from any draws.
    """

    input: str
    outcome: str
    column: Name
    factor: float
    coefficient: Parameter
    speed: Name | None = None
    half_life: Callable[[Columns], Floats] | None = None

    def of(self, columns: Columns) -> Floats:
        return self.factor * self.column.of(columns)


@dataclass(frozen=True)
class Component:
    """One term of a model. A saved fit stores its class's name and its fields.

    Its `Quantity` attributes are the priors that users may set.
    """

    # The fields of a `Specification` that it acts on.
    options: ClassVar[tuple[str, ...]] = ()
    # The options that its `completed` turns on or off by itself, unless the user has chosen.
    decides: ClassVar[tuple[str, ...]] = ()
    # Whether it follows the inputs from day to day.
    daily: ClassVar[bool] = False

    def takes(self, option: str) -> bool:
        return option in self.options

    def completed(self, specification: "Specification", cohort: Cohort) -> "Specification":
        """The specification, with this component's defaults for that cohort filled in."""
        return specification

    def chosen(self, specification: "Specification") -> Self | None:
        """This component under the user's options, or None if they turn it off."""
        return self

    def adapted(self, timeline: Timeline) -> Timeline:
        """The timeline as this component reads it."""
        return timeline

    def suited(self, timeline: Timeline, notes: list[Finding]) -> Self | None:
        """As much of it as these data support, adding to `notes` what is assumed or left out."""
        return self

    def parts(self, layout: "Layout") -> Iterable[Part]:
        return ()

    def derived(self, layout: "Layout") -> Mapping[Name, Callable[[Columns], Floats]]:
        """What a fit reports beside the parameters, each as a function of their draws."""
        return {}

    def effects(self, layout: "Layout") -> Iterable[InputEffect]:
        return ()

    def default_prior(self, parameter: Parameter) -> Distribution | None:
        """A prior that replaces the parameter's own default."""
        return None

    @property
    def phrase(self) -> str:
        """Its place in a methods paragraph, to follow "a reading is the sum of"."""
        return ""

    @property
    def method(self) -> str:
        """Whole sentences for a methods paragraph."""
        return ""

    @classmethod
    def quantities(cls) -> list[Quantity]:
        return [value for value in vars(cls).values() if isinstance(value, Quantity)]


def left_out(notes: list[Finding], term: str, reason: str) -> None:
    notes.append(Finding("left out", f"The model has no term for {term}: {reason}."))
