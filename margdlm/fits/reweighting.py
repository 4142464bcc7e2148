"""A fit's posterior under other priors, without sampling again.

    w(theta) = p(y | theta, new linear priors) p_new(theta) / (p(y | theta, old) p_old(theta))

Each stored draw of the covariance parameters theta gets that weight. Its linear coefficients are
not weighted but drawn afresh from their exact conditional posterior, so their priors may move far.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from margdlm.data.cohort import Cohort
from margdlm.errors import InputError
from margdlm.fits.fit import Fit
from margdlm.fits.request import FitRequest
from margdlm.inference.importance import pooled_weights, weighted_quantiles
from margdlm.model.distributions import Distribution, Floats
from margdlm.model.layout import Layout
from margdlm.model.likelihood import Block, Likelihood, linear_prior
from margdlm.model.priors import Priors, bound_priors, covariance_log_priors, resolve_priors

MAX_PARETO_K = 0.7
MIN_ESS = 200
# Pareto k can miss a tight prior being loosened, since the draws that would show it are not there.
# So the outermost share of the draws, on any side, may hold no more than an interval's tail.
_EDGE, _TAIL = 0.005, 0.05
# A long fit, a large model or a large cohort is thinned, to a number of draws in this range.
_DRAWS = (2000, 12_000)
_MAX_BYTES = 64_000_000
_MAX_READINGS_FILTERED = 200_000_000

Resolved = Mapping[str, Distribution]


@dataclass(frozen=True, eq=False)
class Preview:
    """Weighted draws of every parameter.

    Attributes:
        ess: The fit's smallest bulk ESS, times the effective share that the weights leave.
    """

    draws: Mapping[str, Floats]
    weights: Floats
    pareto_k: float
    ess: float

    def interval(self, name: str) -> Floats:
        """The 5%, 50% and 95% quantiles."""
        return weighted_quantiles(self.draws[name], self.weights, (0.05, 0.5, 0.95))


@dataclass(frozen=True)
class Refusal:
    """Why only a refit will do, as a sentence."""

    reason: str


class Reweighter:
    """Runs the filter once for a fit's draws, and then answers for any priors in milliseconds."""

    def __init__(self, fit: Fit, cohort: Cohort) -> None:
        self.fit = fit
        self.request = FitRequest(cohort, fit.specification, fit.priors, fit.seed, fit.ess)
        same_details = fit.details_digest in ("", self.request.details_digest)
        if self.request.data_digest != fit.data_digest or not same_details:
            raise InputError(
                "This fit was made on other data, so it cannot be reweighted. Refit on this cohort."
            )
        self._likelihood = Likelihood(fit.layout, fit.records_of(fit.fitted_design(cohort)))
        layout, total = fit.layout, len(fit.draws)
        self._linear = [str(name) for name in layout.linear_names]
        affordable = min(
            _MAX_BYTES // (8 * (len(self._linear) + 1) ** 2),
            _MAX_READINGS_FILTERED // self._likelihood.rows,
        )
        count = min(total, int(np.clip(affordable, *_DRAWS)))
        rows = np.arange(count) * total // count
        draws = fit.draws.iloc[rows]
        self._theta = {str(name): draws[str(name)].to_numpy() for name in layout.covariance_names}
        theta = np.array(list(self._theta.values()))
        low, high = np.quantile(theta, [_EDGE, 1 - _EDGE], axis=1, keepdims=True)
        self._edges = np.stack([theta <= low, theta >= high])
        self._imputation = fit.imputation[rows]
        self._ess = 1 / (
            1 / min(float(fit.summary["ess_bulk"].min()), total) + 1 / count - 1 / total
        )
        self._blocks = list(self._likelihood.blocks(self._theta, self._imputation))
        self._normals = self._recover_normals(draws)
        self._log_density, _ = self._evaluate(fit.resolved_priors, self._blocks)
        stored = {str(name): draws[str(name)].to_numpy() for name in layout.names}
        self.unchanged = Preview(stored, np.full(count, 1 / count), 0.0, self._ess)

    def preview(self, priors: Priors) -> Preview | Refusal:
        return self.under(resolve_priors(priors, self.fit.layout, self.fit.scales))

    def under(self, resolved: Resolved, likelihood_power: float = 1.0) -> Preview | Refusal:
        """The posterior under one prior for each parameter, and a power of the likelihood."""
        if not self.fit.verdict.converged:
            return Refusal("The fit did not converge, so its draws cannot stand in for another's.")
        if widened := _widened(self.fit.layout, self.fit.resolved_priors, resolved):
            return Refusal(
                f"A bound on {' and '.join(widened)} was widened, and the fit has no draws beyond "
                "the old one."
            )
        blocks = self._blocks
        if (power := likelihood_power) != 1:
            blocks = [block.to_the_power(power) for block in blocks]
        log_density, coefficients = self._evaluate(resolved, blocks)
        efficiency = self._ess / len(log_density)
        weights = pooled_weights(log_density - self._log_density, self._imputation, efficiency)
        ess = self._ess * weights.efficiency
        if ess < MIN_ESS:
            return Refusal(
                "Too few of the fit's draws lie where these priors lead "
                f"(ESS {ess:.0f}, under {MIN_ESS})."
            )
        if weights.pareto_k > MAX_PARETO_K:
            return Refusal(
                "These priors lean on the rarest of the fit's draws "
                f"(Pareto k {weights.pareto_k:.2f}, over {MAX_PARETO_K})."
            )
        on_edge = (self._edges @ weights.values).max(axis=0)
        if on_edge.max() > _TAIL:
            name = list(self._theta)[on_edge.argmax()]
            return Refusal(f"These priors push {name} to the edge of the fit's draws.")
        draws = self._theta | dict(zip(self._linear, coefficients.T, strict=True))
        return Preview(self.fit.layout.completed(draws), weights.values, weights.pareto_k, ess)

    def _evaluate(self, resolved: Resolved, blocks: list[Block]) -> tuple[Floats, Floats]:
        prior = linear_prior(self.fit.layout, self.fit.scales, resolved)
        integrated = self._likelihood.integrate(blocks, prior, self._normals)
        log_priors = covariance_log_priors(resolved, self.fit.layout, self._theta)
        return sum(log_priors.values(), integrated.log_likelihood), integrated.coefficients

    def _recover_normals(self, draws: pd.DataFrame) -> Floats:
        """The unit normals behind the stored coefficients.

        Using them again makes a preview differ from the fit by the change of prior alone.
        """
        stored = draws[self._linear].to_numpy()
        prior = linear_prior(self.fit.layout, self.fit.scales, self.fit.resolved_priors)
        means = self._likelihood.integrate(self._blocks, prior, np.zeros_like(stored))
        factor = np.linalg.cholesky(np.concatenate([b.precision(prior) for b in self._blocks]))
        return np.asarray(np.einsum("dij,di->dj", factor, stored - means.coefficients))


def _widened(layout: Layout, old: Resolved, new: Resolved) -> tuple[str, ...]:
    pairs = zip(bound_priors(layout, old), bound_priors(layout, new), strict=True)
    wider = (b for a, b in pairs if b.bounds[0] < a.bounds[0] or b.bounds[1] > a.bounds[1])
    return tuple(dict.fromkeys(bound.key for bound in wider))
