"""The likelihood of the covariance parameters, with states and coefficients integrated out.

    p(y | theta) = ∫ N(y | Z b, V(theta)) N(b | prior) db

where b holds beta, phi, start and gamma, and theta is a `Covariance`.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from margdlm.model import kernel
from margdlm.model.design import Design
from margdlm.model.distributions import Distribution, Floats, Normal
from margdlm.model.filter_data import Imputations, Indices, pack
from margdlm.model.lanes import WIDTH
from margdlm.model.parameters import Covariance, factor_rows


class LinearPrior(NamedTuple):
    """Independent normals on `Layout.linear_names`, per unit of each term."""

    mean: Floats
    sd: Floats


class Block(NamedTuple):
    """The normal equations of up to `WIDTH` draws. They hold all that a `LinearPrior` needs."""

    draws: int
    equations: Floats
    log_scale: Floats


@dataclass(frozen=True, eq=False)
class Integrated:
    """`log_likelihood` is (draw,). `coefficients` is (draw, coefficient), where asked for."""

    log_likelihood: Floats
    coefficients: Floats


def linear_prior(design: Design, resolved: Mapping[str, Distribution]) -> LinearPrior:
    scales = design.term_scales
    rows = []
    for name in design.layout.linear_names:
        prior = resolved[str(name)]
        if not isinstance(prior, Normal):
            raise TypeError(f"The prior on {name} must be normal.")
        scale = scales.get(str(name), 1.0)
        rows.append((prior.mean / scale, prior.sd / scale))
    return LinearPrior(*np.array(rows).T.copy())


class Likelihood:
    """One design's likelihood, for many draws at once, each under its own imputation."""

    def __init__(self, design: Design, imputations: Imputations) -> None:
        layout = design.layout
        self._terms = len(layout.terms)
        self._inputs = len(layout.inputs) if layout.dynamic else 0
        self._has_delta = layout.model != "published"
        self._own_effects = layout.own_effects
        # Centring y keeps its sum of squares from swallowing the digits that matter.
        centres = np.nanmean(design.timeline.values, axis=0)
        self._origin = np.zeros(len(layout.linear_names))
        self._origin[: len(centres)] = centres
        self._data = pack(design, imputations, centres)
        self._constant = -0.5 * np.log(2 * np.pi) * np.isfinite(self._data.y).sum()

    def evaluate(
        self,
        covariance: Covariance,
        imputation: Indices,
        prior: LinearPrior,
        rng: np.random.Generator | None = None,
    ) -> Integrated:
        """The log likelihood of each draw and, given `rng`, an exact draw of its coefficients."""
        return self.integrate(self.blocks(covariance, imputation), prior, rng)

    def blocks(self, covariance: Covariance, imputation: Indices) -> Iterator[Block]:
        """The costly part. Keep the blocks to `integrate` under many priors."""
        state = np.stack([covariance.rho, covariance.sigma_nu**2, covariance.sigma_0**2], axis=1)
        loadings, columns = self._effects(covariance)
        imputation = np.asarray(imputation, np.int64) % self._data.constants.shape[2]
        size = len(self._origin) + 1
        arrays = (_lanes_last(a) for a in (imputation, state, covariance.cov_eps, loadings))
        for number, lanes in enumerate(zip(*arrays, strict=True)):
            equations, log_scale = np.zeros((size, size, WIDTH)), np.empty((1, WIDTH))
            kernel.normal_equations(
                self._data, self._terms, self._inputs, *lanes, columns, equations, log_scale
            )
            yield Block(min(WIDTH, len(covariance) - number * WIDTH), equations, log_scale[0])

    def integrate(
        self,
        blocks: Iterable[Block],
        prior: LinearPrior,
        normals: np.random.Generator | Floats | None = None,
    ) -> Integrated:
        """The cheap part. Coefficients are drawn only if there are `normals` to draw them with:
        (draw, coefficient) unit normals, or a generator of them."""
        given = iter(_lanes_last(normals) if isinstance(normals, np.ndarray) else ())
        mean = prior.mean - self._origin
        densities, coefficients = [], []
        for block in blocks:
            density = np.empty((1, WIDTH))
            if isinstance(normals, np.random.Generator):
                draws = normals.normal(size=(len(mean), WIDTH))
            else:
                draws = np.empty((0, WIDTH)) if normals is None else next(given)
            kernel.integrate(block.equations, mean, prior.sd, density, draws)
            densities.append((density[0] + block.log_scale)[: block.draws])
            coefficients.append(draws.T[: block.draws])
        total = np.concatenate(densities) + self._constant
        drawn = np.concatenate(coefficients)
        return Integrated(
            np.where(np.isfinite(total), total, -np.inf), drawn + self._origin[: drawn.shape[1]]
        )

    def _effects(self, covariance: Covariance) -> tuple[Floats, Indices]:
        """Per-patient effects as (draw, effect, column) loadings, and the columns each touches."""
        draws, outcomes = covariance.rho.shape
        deltas = outcomes * self._has_delta
        slopes = outcomes * self._inputs * self._own_effects
        loadings = np.zeros((draws, deltas + slopes, outcomes + slopes))
        if deltas:
            loadings[:, :deltas, :outcomes] = factor_rows(covariance.cov_delta)
        if slopes:
            each = np.arange(slopes)
            loadings[:, deltas + each, outcomes + each] = covariance.sigma_phi.reshape(draws, -1)
        spans = [(k, outcomes) for k in range(deltas)]
        spans += [(outcomes + s, outcomes + s + 1) for s in range(slopes)]
        return loadings, np.array(spans, np.int64).reshape(-1, 2)


def _lanes_last(values: np.ndarray) -> np.ndarray:
    """(draw, ...) to (block, ..., lane), the last draw filling any spare lanes."""
    blocks = -(-len(values) // WIDTH)
    padded = values[np.minimum(np.arange(blocks * WIDTH), len(values) - 1)]
    return np.moveaxis(padded.reshape(blocks, WIDTH, *values.shape[1:]), 1, -1).copy()
