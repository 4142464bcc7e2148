"""The likelihood of the sampled parameters, with states and coefficients integrated out.

    p(y | theta) = ∫ N(y | Z(theta) b, V(theta)) N(b | prior) db

where b holds `Layout.linear`, and theta `Layout.sampled`.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from margdlm.model.arrays import WIDTH, Dynamics, Flags, Indices, from_blocks, in_blocks
from margdlm.model.compiled import kernel
from margdlm.model.distributions import Distribution, Floats, Normal
from margdlm.model.layout import Layout
from margdlm.model.packing import courses_of, pack
from margdlm.model.parameters import Columns
from margdlm.model.priors import Scales
from margdlm.model.records import Occasions, Records
from margdlm.model.system import System, wiring_of

_BYTES_AT_ONCE = 2_000_000


class LinearPrior(NamedTuple):
    """Independent normals on `Layout.linear`, per unit of each term and of any shrinking sd."""

    mean: Floats
    sd: Floats


class Block(NamedTuple):
    """The normal equations of some draws. They hold all that a `LinearPrior` needs.

    Attributes:
        equations: As the kernel gives them.
        log_scale: (draw,) the rest of the log density, up to a constant.
        shrink: (coefficient, draw) what each prior sd is multiplied by.
    """

    equations: Floats
    log_scale: Floats
    shrink: Floats

    def to_the_power(self, power: float) -> "Block":
        return Block(power * self.equations, power * self.log_scale, self.shrink)

    def precision(self, prior: LinearPrior) -> Floats:
        """(draw, coefficient, coefficient) of the posterior. Only the lower triangle is filled."""
        data = np.moveaxis(self.equations[:, :-1, :-1], 3, 1)
        data = data.reshape(-1, *data.shape[2:])[: len(self.log_scale)]
        return np.asarray(data + np.eye(len(prior.sd)) / (prior.sd * self.shrink.T)[:, None] ** 2)


@dataclass(frozen=True, eq=False)
class Integrated:
    """`log_likelihood` is (draw,). `coefficients` is (draw, coefficient), where asked for."""

    log_likelihood: Floats
    coefficients: Floats


def linear_prior(
    layout: Layout, scales: Scales, resolved: Mapping[str, Distribution]
) -> LinearPrior:
    rows = []
    for parameter in layout.linear:
        if parameter.shrunk_by:
            prior: Distribution = Normal(
                0, scales.size(parameter) / scales.size(parameter.shrunk_by)
            )
        else:
            prior = resolved[str(parameter.name)]
        if not isinstance(prior, Normal):
            raise TypeError(f"The prior on {parameter.name} must be normal.")
        rows.append((prior.mean / parameter.scale, prior.sd / parameter.scale))
    return LinearPrior(*np.array(rows).T.copy())


class _Repeats(NamedTuple):
    """Readings that repeat another, with one error and the same outcomes, and their scatter."""

    error: int
    measured: Flags
    number: int
    scatter: Floats


class Likelihood:
    """One set of records' likelihood, for many draws at once, each under its own imputation."""

    def __init__(self, layout: Layout, records: Records) -> None:
        self._layout, self._imputations = layout, records.imputation_count
        self._wiring = wiring_of(layout)
        y, spread = layout.modelled(records.timeline.values), records.spreads
        # Centring y keeps its sum of squares from swallowing the digits that matter.
        centres = np.nansum(y, axis=0) / np.maximum(np.isfinite(y).sum(axis=0), 1)
        self._origin = np.zeros(len(layout.linear))
        self._origin[: len(centres)] = centres
        self._constant = -0.5 * np.isfinite(y).sum(axis=1) @ np.log(2 * np.pi * spread)
        at, y, spread, self._repeats = _pooled(layout, records, y - centres)
        self._constant += 0.5 * np.isfinite(y).sum(axis=1) @ np.log(spread)
        self._packed = pack(layout, courses_of(layout, records), records.x, at, y, spread)

    @property
    def rows(self) -> int:
        """What the cost of an evaluation grows with."""
        return len(self._packed.rows.gap)

    def evaluate(
        self,
        columns: Columns,
        imputation: Indices,
        prior: LinearPrior,
        normals: np.random.Generator | Floats | None = None,
    ) -> Integrated:
        """The log likelihood of each draw and, given `normals`, a draw of its coefficients."""
        return self.integrate(self.blocks(columns, imputation), prior, normals)

    def blocks(self, columns: Columns, imputation: Indices) -> Iterator[Block]:
        """The costly part. Keep the blocks to `integrate` under many priors."""
        system, size = System(self._layout, columns), len(self._origin) + 1
        runs, rows, terms, amounts = self._packed
        dynamics = system.dynamics._replace(potency=system.potency(amounts))
        imputation = np.asarray(imputation, np.int64) % self._imputations
        within = self._within_days(dynamics.error)
        shrink = np.ones((size - 1, system.draws))
        for row, parameter in zip(shrink, self._layout.linear, strict=True):
            if parameter.shrunk_by:
                row[:] = np.maximum(parameter.shrunk_by.of(columns), 1e-9)
        batch = WIDTH * max(1, _BYTES_AT_ONCE // (8 * WIDTH * size**2))
        for first in range(0, system.draws, batch):
            draws = slice(first, first + batch)
            lanes = in_blocks(imputation[draws])
            equations, log_scale = np.zeros((len(lanes), size, size, WIDTH)), np.empty(lanes.shape)
            blocked = Dynamics(*(in_blocks(values[..., draws]) for values in dynamics))
            kernel.normal_equations(
                self._wiring, runs, rows, terms, blocked, lanes, equations, log_scale
            )
            total = within[draws] + from_blocks(log_scale, len(within[draws]))
            yield Block(equations, total, shrink[:, draws])

    def integrate(
        self,
        blocks: Iterable[Block],
        prior: LinearPrior,
        normals: np.random.Generator | Floats | None = None,
    ) -> Integrated:
        """The cheap part. Coefficients are drawn only if there are `normals` to draw them with:
        (draw, coefficient) unit normals, or a generator of them."""
        mean, done = prior.mean - self._origin, 0
        densities, coefficients = [], []
        for block in blocks:
            count, density = len(block.log_scale), np.empty((len(block.equations), WIDTH))
            if isinstance(normals, np.random.Generator):
                draws = normals.normal(size=(count, len(mean))).T
            else:
                draws = np.empty((0, count)) if normals is None else normals[done : done + count].T
            draws, sd = in_blocks(draws.copy()), in_blocks(prior.sd[:, None] * block.shrink)
            kernel.integrate(block.equations, mean, sd, density, draws)
            densities.append(from_blocks(density, count) + block.log_scale)
            coefficients.append(from_blocks(draws, count).T)
            done += count
        total = np.concatenate(densities) + self._constant
        drawn = np.concatenate(coefficients)
        return Integrated(
            np.where(np.isfinite(total), total, -np.inf), drawn + self._origin[: drawn.shape[1]]
        )

    def _within_days(self, errors: Floats) -> Floats:
        """(draw,) the log density of repeated readings about their means."""
        total = np.zeros(errors.shape[-1])
        for error, measured, number, scatter in self._repeats:
            rest = errors[error][measured][:, measured]
            left = np.repeat(scatter[measured][:, measured, None], len(total), axis=2)
            # Each outcome given those before it, since LAPACK would stop at one singular draw.
            with np.errstate(all="ignore"):
                for k in range(len(rest)):
                    total -= 0.5 * (number * np.log(rest[k, k]) + left[k, k] / rest[k, k])
                    share = rest[k] / rest[k, k]
                    left = left - share[:, None] * left[k]
                    left = left - left[:, k, None] * share
                    rest = rest - share[:, None] * rest[k]
        return total


def _pooled(
    layout: Layout, records: Records, y: Floats
) -> tuple[Occasions, Floats, Floats, list[_Repeats]]:
    """Readings that the model cannot tell apart become their weighted mean, and its spread."""
    at, measured = Occasions.of_readings(records.timeline), np.isfinite(y)
    error = at.clinic * (len(layout.errors) - 1)
    kind = measured @ (2 << np.arange(y.shape[1])) + error
    later = ~at.morning & any(signal.after_mornings for signal in layout.signals)
    key = ((records.timeline.day_start[at.patient] + at.day) * 2 + later) * (2 << y.shape[1]) + kind
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    weight = 1 / records.spreads
    total = np.bincount(group, weight)
    means = np.array([np.bincount(group, weight * column) / total for column in y.T]).T
    apart, repeats = np.nan_to_num(y - means[group]), []
    for each in np.unique(kind):
        own = np.flatnonzero(kind == each)
        if number := len(own) - np.count_nonzero(kind[first] == each):
            scatter = apart[own].T * weight[own] @ apart[own]
            repeats.append(_Repeats(int(error[own[0]]), measured[own[0]], int(number), scatter))
    return at[first], means.reshape(len(first), y.shape[1]), 1 / total, repeats
