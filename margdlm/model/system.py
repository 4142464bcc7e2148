"""A model under a set of draws: the linear Gaussian system that its three readers share.

They are `likelihood`, `filtering` and `simulate`. Draws are the last axis of every array.
"""

from collections.abc import Sequence

import numpy as np

from margdlm.caching import cached_property
from margdlm.model.arrays import Dynamics, Indices, Wiring
from margdlm.model.distributions import Floats
from margdlm.model.layout import Layout
from margdlm.model.parameters import Columns, Name
from margdlm.model.parts import Response, Speed


def wiring_of(layout: Layout) -> Wiring:
    outcomes = len(layout.outcomes)
    signal: list[int] = []
    source, fixed = [], 0
    for column in layout.columns:
        if isinstance(column.values, Response):
            count = outcomes if column.values.by_outcome else 1
            source.append(len(signal) + np.arange(outcomes) % count)
            signal += [layout.responses.index(column.values)] * count
        else:
            source.append(np.full(outcomes, -1 - fixed))
            fixed += 1
    lasting = np.array([state.lasting for state in layout.states], bool)
    return Wiring(
        source=np.array(source, np.int64),
        own=np.array([c for c, column in enumerate(layout.columns) if column.own], np.int64),
        signal=np.array(signal, np.int64),
        staged=any(response.staged for response in layout.responses),
        lasting=int(lasting.sum()),
        state_in_mean=lasting,
    )


class System:
    """`columns` holds the draws by name. The likelihood needs only those of `Layout.sampled`."""

    def __init__(self, layout: Layout, columns: Columns) -> None:
        self.layout = layout
        self.columns = {name: np.asarray(values, float) for name, values in columns.items()}
        self.draws = len(layout.sampled[0].of(self.columns))

    def __reduce__(self) -> tuple[type, tuple[Layout, Columns]]:
        return System, (self.layout, self.columns)

    def take(self, draws: Indices | slice) -> "System":
        return System(self.layout, {name: values[draws] for name, values in self.columns.items()})

    @cached_property
    def typical(self) -> "System":
        """One draw, at the mean of these."""
        return System(self.layout, {n: v.mean(keepdims=True) for n, v in self.columns.items()})

    def with_shifts(self) -> "System":
        """These draws, and then again for each outcome with its level one unit higher."""
        outcomes = self.layout.outcomes
        again = np.repeat(np.arange(len(outcomes) + 1), self.draws)
        columns = {
            name: np.tile(values, len(outcomes) + 1) for name, values in self.columns.items()
        }
        for k, outcome in enumerate(outcomes, start=1):
            columns[str(Name("beta", outcome, "intercept"))] += again == k
        return System(self.layout, columns)

    @cached_property
    def wiring(self) -> Wiring:
        return wiring_of(self.layout)

    @cached_property
    def coefficients(self) -> Floats:
        """(slot, outcome, draw)"""
        values = np.array([parameter.of(self.columns) for parameter in self.layout.linear])
        return values.reshape(-1, len(self.layout.outcomes), self.draws)

    @cached_property
    def dynamics(self) -> Dynamics:
        """With every dose counting for 1. `potency` gives what amounts count for."""
        layout, k = self.layout, len(self.layout.outcomes)
        speeds = np.empty((3, sum(k if r.by_outcome else 1 for r in layout.responses), self.draws))
        at = 0
        found: dict[object, Speed] = {None: Speed(np.ones((1, 1)), 0.0)}
        for response in layout.responses:
            if response.speed and response.speed not in found:
                found[response.speed] = response.speed(self.columns)
            count = k if response.by_outcome else 1
            for rows, values in zip(speeds, found[response.speed], strict=True):
                rows[at : at + count] = values
            at += count
        keep = np.empty((k * len(layout.states), self.draws))
        noise, start = np.zeros((2, len(keep), len(keep), self.draws))
        for number, state in enumerate(layout.states):
            own = slice(number * k, (number + 1) * k)
            keep[own], noise[own, own], start[own, own] = state.motion(self.columns)
        owns = [column.own.of(self.columns) for column in layout.columns if column.own]
        return Dynamics(
            keep=speeds[0],
            gain=speeds[1],
            first_keep=speeds[2],
            potency=np.ones((1, self.draws)),
            state_keep=keep,
            state_noise=noise,
            state_start=start,
            own=np.array(owns).reshape(len(owns), k, k, self.draws),
            error=np.array([error.covariance.of(self.columns) for error in layout.errors]),
        )

    def potency(self, amounts: Sequence[tuple[int, float]]) -> Floats:
        """(1 + amount, draw) what a dose counts for. An amount is a signal, and its doublings."""
        rows = [np.ones(self.draws)]
        for signal, doublings in amounts:
            slope = self.layout.signals[signal].slope
            assert slope
            rows.append(np.maximum(1 + slope.of(self.columns) * doublings, 0))
        return np.array(rows)

    def scatter(self, clinic: bool = False) -> tuple[Floats, Floats]:
        """The covariances of a reading about its mean: what its day adds, and its error."""
        k, dynamics = len(self.layout.outcomes), self.dynamics
        day = np.zeros((k, k, self.draws))
        for at in range(self.wiring.lasting * k, len(dynamics.state_keep), k):
            day += dynamics.state_start[at : at + k, at : at + k]
        return day, dynamics.error[-1 if clinic else 0]
