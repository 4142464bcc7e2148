"""One model on one choice of columns: its components, and what they add up to."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from margdlm.caching import cached_property
from margdlm.data.timeline import Timeline
from margdlm.errors import InputError
from margdlm.model.coding import Coding
from margdlm.model.components.base import Component, InputEffect
from margdlm.model.components.measurement import LogScale
from margdlm.model.distributions import Floats
from margdlm.model.parameters import CORRELATION, Columns, Covariance, Name, Parameter
from margdlm.model.parts import Column, Error, Part, Response, Signal, State
from margdlm.model.specification import Specification

Kind = TypeVar("Kind", bound=Component)
# Saved tables list these in this order. Other parameters follow, as their components come.
_ORDER = ("rho", "sigma_nu", "sigma_0", "sigma_delta", "sigma_eps", "sigma_phi", "rho_eps")


@dataclass(frozen=True)
class Layout:
    """`model` is for display alone: to learn what a model can do, ask what it `has`."""

    model: str
    outcomes: tuple[str, ...]
    inputs: tuple[str, ...]
    coding: Coding
    components: tuple[Component, ...]

    @classmethod
    def of(cls, specification: Specification, coding: Coding | None = None) -> "Layout":
        """With every component that the options allow, whatever the data."""
        chosen = (component.chosen(specification) for component in specification.components)
        return cls(
            specification.model,
            specification.outcomes or (),
            specification.inputs or (),
            coding or Coding(),
            tuple(filter(None, chosen)),
        )

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """The parts hold closures, and are quick to make again."""
        return Layout, tuple(getattr(self, field.name) for field in fields(self))

    def find(self, kind: type[Kind]) -> Kind | None:
        return next((c for c in self.components if isinstance(c, kind)), None)

    def has(self, kind: type[Component]) -> bool:
        return self.find(kind) is not None

    def adapted(self, timeline: Timeline) -> Timeline:
        for component in self.components:
            timeline = component.adapted(timeline)
        return timeline

    @property
    def terms(self) -> tuple[str, ...]:
        return self.coding.names

    @property
    def logged(self) -> tuple[str, ...]:
        """The outcomes that are fitted as their logarithm."""
        return scale.outcomes if (scale := self.find(LogScale)) else ()

    def modelled(self, values: Floats) -> Floats:
        """(reading, outcome) on the scale that the model adds its terms on."""
        if not self.logged:
            return values
        values = values.copy()
        for name in self.logged:
            column = values[:, self.outcomes.index(name)]
            if (column <= 0).any():
                raise InputError(
                    f"{name!r} has a reading of {np.nanmin(column):g}, which has no logarithm. "
                    "Correct it, or fit this outcome on its own scale (--log)."
                )
            np.log(column, out=column)
        return values

    @cached_property
    def _parts(self) -> list[Part]:
        return [part for component in self.components for part in component.parts(self)]

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """Those with the same values are one. The first is the intercept's."""
        merged: dict[object, Column] = {}
        for part in self._parts:
            if isinstance(part, Column):
                old = merged.get(part.values, Column(part.values))
                merged[part.values] = replace(
                    old, slots=old.slots + part.slots, own=old.own or part.own
                )
        return tuple(merged.values())

    @cached_property
    def responses(self) -> tuple[Response, ...]:
        return tuple(c.values for c in self.columns if isinstance(c.values, Response))

    @cached_property
    def signals(self) -> tuple[Signal, ...]:
        return tuple(response.signal for response in self.responses)

    @cached_property
    def states(self) -> tuple[State, ...]:
        states = (part for part in self._parts if isinstance(part, State))
        return tuple(sorted(states, key=lambda state: not state.lasting))

    @cached_property
    def errors(self) -> tuple[Error, ...]:
        """The clinic's, if it has its own, comes second."""
        errors = (part for part in self._parts if isinstance(part, Error))
        return tuple(sorted(errors, key=lambda error: error.clinic))

    @cached_property
    def covariances(self) -> tuple[Covariance, ...]:
        """Of own effects, stationary states and errors."""
        found = [column.own for column in self.columns] + [s.stationary for s in self.states]
        return (*filter(None, found), *(error.covariance for error in self.errors))

    @cached_property
    def effects(self) -> tuple[InputEffect, ...]:
        """By outcome, then input."""
        effects = (effect for component in self.components for effect in component.effects(self))
        return tuple(sorted(effects, key=lambda effect: self.outcomes.index(effect.outcome)))

    def effect(self, outcome: str, daily_input: str) -> InputEffect:
        return next(e for e in self.effects if (e.outcome, e.input) == (outcome, daily_input))

    @property
    def dynamic(self) -> bool:
        """Whether it follows a patient from day to day."""
        return any(component.daily for component in self.components)

    @property
    def own_effects(self) -> bool:
        return any(column.own for column in self.columns if isinstance(column.values, Response))

    @property
    def at_rest(self) -> str:
        """In words, the doses under which the inputs add nothing."""
        # Asked while the parts are being made, so it cannot look at them.
        effects = self.effects
        if any(effect.factor == 2 for effect in effects):
            return "with a dose on half the days"
        return "untreated" if any(effect.speed for effect in effects) else "with no exposure"

    @cached_property
    def linear(self) -> tuple[Parameter, ...]:
        """The coefficients that are integrated out, in the order of the normal equations."""
        return tuple(p for column in self.columns for slot in column.slots for p in slot.parameters)

    @cached_property
    def sampled(self) -> tuple[Parameter, ...]:
        """The parameters that the sampler moves."""
        return self._in_order({p.name: p for p in self._sampled()}.values(), _ORDER)

    def _sampled(self) -> Iterator[Parameter]:
        for column in self.columns:
            yield from column.values.parameters if isinstance(column.values, Response) else ()
            yield from column.own.parameters if column.own else ()
        yield from (p.shrunk_by for p in self.linear if p.shrunk_by)
        yield from (p for state in self.states for p in state.parameters)
        yield from (p for error in self.errors for p in error.covariance.parameters)

    def _in_order(
        self, given: Iterable[Parameter], first: tuple[str, ...]
    ) -> tuple[Parameter, ...]:
        parameters = list(given)
        symbols = list(dict.fromkeys((*first, *(p.quantity.symbol for p in parameters))))

        def place(p: Parameter) -> tuple[bool, int, int]:
            symbol, is_pair = symbols.index(p.quantity.symbol), p.quantity.constraint is CORRELATION
            return is_pair, symbol, self.outcomes.index(p.outcome)

        return tuple(sorted(parameters, key=place))

    @property
    def linear_names(self) -> tuple[Name, ...]:
        return tuple(parameter.name for parameter in self.linear)

    @property
    def covariance_names(self) -> tuple[Name, ...]:
        return tuple(parameter.name for parameter in self.sampled)

    @cached_property
    def _derived(self) -> dict[Name, Callable[[Columns], Floats]]:
        return {name: of for c in self.components for name, of in c.derived(self).items()}

    @cached_property
    def names(self) -> tuple[Name, ...]:
        """Every reported parameter, in the order of a fit's tables."""
        linear = (parameter.name for parameter in self._in_order(self.linear, ()))
        sampled = (name for p in self.sampled for name in (p.name, *p.copies))
        return (*linear, *self._derived, *sampled)

    def completed(self, columns: Columns) -> dict[str, Floats]:
        """Every one of `names`, from the draws of the linear and the sampled parameters."""
        found = {p.name: p.of(columns) for p in (*self.linear, *self.sampled)}
        found |= {name: found[p.name] for p in self.sampled for name in p.copies}
        found |= {name: of(columns) for name, of in self._derived.items()}
        return {str(name): found[name] for name in self.names}
