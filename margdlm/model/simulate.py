"""The model run forwards: parameters from their priors, then mean outcomes, then readings.

mean[i,t] = x[i]·beta + gamma·exposure[i] + delta[i] + alpha[i,t]
alpha[i,t] = rho·alpha[i,t-1] + phi[i]·c[i,t] + nu,    alpha[i,1] ~ N(start, sigma_0²)
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from margdlm.model.design import Design
from margdlm.model.distributions import LKJ, Distribution, Floats
from margdlm.model.parameters import Name, Parameters, factor_rows, rho_from_half_life
from margdlm.model.priors import CORRELATIONS, rho_key, symbol_of


@dataclass(frozen=True, eq=False)
class SimulatedMeans:
    """`means` is (draw, day, outcome). `own_phi` is (draw, patient, outcome, input)."""

    means: Floats
    own_phi: Floats


def draw_from_priors(
    design: Design, resolved: Mapping[str, Distribution], rng: np.random.Generator, count: int
) -> dict[str, Floats]:
    """`count` draws of every parameter that a fit of this design reports, by name."""
    layout = design.layout
    columns: dict[str, Floats] = {}
    for key, prior in resolved.items():
        symbol = symbol_of(key)
        if symbol in CORRELATIONS:
            matrix = _correlations(prior, len(layout.outcomes), rng, count)
            for (a, first), (b, second) in combinations(enumerate(layout.outcomes), 2):
                columns[str(Name(symbol, first, second))] = matrix[:, a, b]
        elif symbol == "half_life":
            days = prior.quantile(rng.random(count))
            columns[rho_key(key)] = rho_from_half_life(days)
        else:
            columns[key] = prior.quantile(rng.random(count))
    for name, scale in design.term_scales.items():
        columns[name] /= scale
    columns |= layout.long_run(columns)
    return {str(name): columns[str(name)] for name in layout.names}


def _correlations(prior: Distribution, size: int, rng: np.random.Generator, count: int) -> Floats:
    """(draw, size, size), built from independent partial correlations."""
    factor = np.zeros((count, size, size))
    for row in range(size):
        unexplained = np.ones(count)
        for given in range(row):
            law = prior.partial(size, given) if isinstance(prior, LKJ) else prior
            partial = law.quantile(rng.random(count))
            factor[:, row, given] = partial * np.sqrt(unexplained)
            unexplained *= 1 - partial**2
        factor[:, row, row] = np.sqrt(unexplained)
    return factor @ factor.swapaxes(1, 2)


def simulate_means(
    parameters: Parameters,
    x: Floats,
    inputs: Floats,
    day_start: NDArray[np.int64],
    rng: np.random.Generator,
    exposure: Floats | None = None,
) -> SimulatedMeans:
    """One new set of patients for each draw of the parameters.

    Args:
        x: (patient, term), the intercept first.
        inputs: The model's c, as (day, input) or (draw, day, input).
        day_start: Patient i owns days `day_start[i]:day_start[i + 1]`.
        exposure: (patient, input), what gamma multiplies in a static model.
    """
    draws, outcomes = parameters.rho.shape
    shape = draws, len(x), outcomes
    inputs = np.broadcast_to(inputs, (draws, *inputs.shape[-2:]))
    baseline = x @ parameters.beta.swapaxes(1, 2)
    baseline += rng.normal(size=shape) @ factor_rows(parameters.cov_delta)
    if exposure is not None:
        baseline += exposure @ parameters.gamma.swapaxes(1, 2)
    spread = parameters.sigma_phi[:, None] * rng.normal(size=(*shape, inputs.shape[2]))
    own_phi = parameters.phi[:, None] + spread

    # Longest record first, so that the patients who reach any day are a leading slice.
    lengths = np.diff(day_start)
    order = np.argsort(-lengths, kind="stable")
    first_day, baseline, phi = day_start[order], baseline[:, order], own_phi[:, order]
    state = parameters.start[:, None] + parameters.sigma_0[:, None] * rng.normal(size=shape)
    means = np.empty((draws, day_start[-1], outcomes))
    means[:, first_day] = baseline + state
    for day in range(1, lengths.max()):
        reached = np.count_nonzero(lengths > day)
        rows = first_day[:reached] + day
        state = parameters.rho[:, None] * state[:, :reached]
        state += np.einsum("dpkj,dpj->dpk", phi[:, :reached], inputs[:, rows])
        state += parameters.sigma_nu[:, None] * rng.normal(size=state.shape)
        means[:, rows] = baseline[:, :reached] + state
    return SimulatedMeans(means, own_phi)


def add_reading_noise(parameters: Parameters, means: Floats, rng: np.random.Generator) -> Floats:
    """Readings of these means, both (draw, reading, outcome)."""
    return means + rng.normal(size=means.shape) @ factor_rows(parameters.cov_eps)
