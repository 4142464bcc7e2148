"""The compiled core: normal equations of the linear coefficients, for `WIDTH` walkers at once.

With V the covariance of a patient's readings and Z their design, a Kalman filter that jumps from
reading to reading whitens the few columns of Z that vary within a patient, and y:

    [ intercept of each outcome | input, by outcome | constant, by outcome | y ]

Their small Gram matrix Z'V⁻¹Z then takes in the patient's own effects, one rank-one update each,
and is spread over the covariates, which are constant within a patient. Every matrix is symmetric,
and only its lower triangle is kept. A failed square root gives NaN in that walker's lane alone.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from margdlm.model.distributions import Floats
from margdlm.model.filter_data import FilterData, Indices
from margdlm.model.lanes import WIDTH, as_lanes, broadcast, log, sqrt

# A logarithm costs far more than a product, so this many factors share one.
_FACTORS_PER_LOG = 12


def _compiled(function: Callable[..., None]) -> Any:
    """Cached beside this file, or in the user's cache if that is read-only, or else not at all."""
    kernel = njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):
        kernel.enable_caching()
    return kernel


@register_jitable
def _zeros(rows: int, columns: int) -> Any:
    # Aligned to a cache line, which numba's allocator does not promise.
    size = rows * columns * WIDTH
    block = np.zeros(size + 8)
    skip = (8 - block.ctypes.data // 8 % 8) % 8
    return as_lanes(block[int(skip) : int(skip) + size].reshape(rows, columns, WIDTH))


@_compiled
def normal_equations(
    data: FilterData,
    terms: int,
    inputs: int,
    imputation: Indices,
    state_parameters: Floats,
    eps_covariance: Floats,
    effect_loadings: Floats,
    effect_columns: Indices,
    equations_out: Floats,
    log_scale_out: Floats,
) -> None:
    """Add [Z y]'V⁻¹[Z y] over patients to `equations_out`, and set -log|V|/2.

    Args:
        imputation: (lane,) which imputation each walker sees.
        state_parameters: (3, outcome, lane): rho, sigma_nu², sigma_0².
        effect_loadings: (effect, column, lane). Each per-patient effect is a unit normal times
            this combination of the columns `effect_columns[effect, 0]:effect_columns[effect, 1]`.
    """
    state, eps = as_lanes(state_parameters), as_lanes(eps_covariance)
    loadings, equations = as_lanes(effect_loadings), as_lanes(equations_out)
    outcomes, constants = data.y.shape[1], data.constants.shape[1]
    columns = outcomes * (1 + inputs + constants) + 1
    zero, one = broadcast(0.0), broadcast(1.0)

    # rho^n, and the sums that n days of input and of noise come to. Recurrences hold at rho = 1.
    longest = data.gap.max() if len(data.gap) else 0
    power = _zeros(longest + 1, outcomes)
    response = _zeros(longest + 1, outcomes)
    noise = _zeros(longest + 1, outcomes)
    for k in range(outcomes):
        rho = state[0, k]
        power[0, k] = one
        for n in range(longest):
            power[n + 1, k] = power[n, k] * rho
            response[n + 1, k] = response[n, k] * rho + one
            noise[n + 1, k] = noise[n, k] * rho * rho + state[1, k]

    # The state's covariance, and each column's part in the state less the filter's estimate of it.
    variance, unexplained = _zeros(outcomes, outcomes), _zeros(outcomes, columns)
    # For each outcome in a reading: its innovations, then its covariance with the state.
    innovation, surprise = _zeros(outcomes, columns + outcomes), _zeros(outcomes, outcomes)
    gram, projected = _zeros(columns, columns), _zeros(1, columns)
    observed = np.zeros(outcomes, np.int64)
    gathered_values = np.zeros((1, WIDTH))
    gathered = as_lanes(gathered_values)
    log_scale, product, factors = zero, one, 0
    shift = (terms - 1) * outcomes

    for patient in range(len(data.reading_start) - 1):
        first, end = data.reading_start[patient], data.reading_start[patient + 1]
        if first == end:
            continue
        for k in range(outcomes):
            for c in range(columns):
                unexplained[k, c] = zero
            for m in range(k):
                variance[k, m] = zero
            variance[k, k] = state[2, k]
        for j in range(constants):
            for lane in range(WIDTH):
                gathered_values[0, lane] = data.constants[patient, j, imputation[lane]]
            for k in range(outcomes):
                unexplained[k, outcomes * (1 + inputs) + k * constants + j] = gathered[0]
        for c in range(columns):
            for d in range(c + 1):
                gram[c, d] = zero

        for reading in range(first, end):
            gap = data.gap[reading]
            if gap > 0:
                for k in range(outcomes):
                    decay = power[gap, k]
                    for c in range(columns):
                        unexplained[k, c] *= decay
                    for m in range(k + 1):
                        variance[k, m] *= decay * power[gap, m]
                    variance[k, k] += noise[gap, k]
                for step in range(data.step_start[reading], data.step_start[reading + 1]):
                    c, days = outcomes + data.step_input[step], data.step_days[step]
                    size = broadcast(data.step_size[step])
                    for k in range(outcomes):
                        unexplained[k, c + k * inputs] += size * response[days, k]
                for day in range(data.unknown_start[reading], data.unknown_start[reading + 1]):
                    for lane in range(WIDTH):
                        gathered_values[0, lane] = data.unknown_dose[day, imputation[lane]]
                    c, lag = outcomes + data.unknown_input[day], data.unknown_lag[day]
                    for k in range(outcomes):
                        unexplained[k, c + k * inputs] += gathered[0] * power[lag, k]

            seen = 0
            for k in range(outcomes):
                if np.isnan(data.y[reading, k]):
                    continue
                observed[seen] = k
                for c in range(columns):
                    innovation[seen, c] = unexplained[k, c]
                innovation[seen, k] += one
                innovation[seen, columns - 1] += data.y[reading, k]
                for m in range(outcomes):
                    innovation[seen, columns + m] = variance[max(k, m), min(k, m)]
                for b in range(seen + 1):
                    surprise[seen, b] = variance[k, observed[b]] + eps[k, observed[b]]
                seen += 1

            # Take the reading's outcomes in turn, each given those before it.
            for a in range(seen):
                scale = one / sqrt(surprise[a, a])
                product *= scale
                factors += 1
                for c in range(columns + outcomes):
                    innovation[a, c] *= scale
                for b in range(a + 1, seen):
                    shared = surprise[b, a] * scale
                    for c in range(columns + outcomes):
                        innovation[b, c] -= shared * innovation[a, c]
                    for m in range(a + 1, b + 1):
                        surprise[b, m] -= shared * surprise[m, a] * scale
                for c in range(columns):
                    whitened = innovation[a, c]
                    for d in range(c + 1):
                        gram[c, d] += whitened * innovation[a, d]
                if reading + 1 < end:
                    for k in range(outcomes):
                        gain = innovation[a, columns + k]
                        for c in range(columns):
                            unexplained[k, c] -= gain * innovation[a, c]
                        for m in range(k + 1):
                            variance[k, m] -= gain * innovation[a, columns + m]
            if factors >= _FACTORS_PER_LOG:
                log_scale, product, factors = log_scale + log(product), one, 0

        for effect in range(len(effect_columns)):
            low, high = effect_columns[effect, 0], effect_columns[effect, 1]
            for c in range(columns):
                total = zero
                for d in range(low, high):
                    total += gram[max(c, d), min(c, d)] * loadings[effect, d]
                projected[0, c] = total
            total = one
            for d in range(low, high):
                total += projected[0, d] * loadings[effect, d]
            scale = one / sqrt(total)
            product *= scale
            factors += 1
            for c in range(columns):
                whitened = projected[0, c] * scale
                projected[0, c] = whitened
                for d in range(c + 1):
                    gram[c, d] -= whitened * projected[0, d]

        for k in range(outcomes):
            for m in range(k):
                gram[m, k] = gram[k, m]
        for a in range(data.x_start[patient], data.x_start[patient + 1]):
            row, x = data.x_term[a] * outcomes, data.x_value[a]
            for k in range(outcomes):
                for m in range(outcomes):
                    weighted = gram[k, m] * x
                    for b in range(data.x_start[patient], a + 1):
                        column = data.x_term[b] * outcomes + m
                        equations[row + k, column] += weighted * data.x_value[b]
                for c in range(outcomes, columns):
                    equations[shift + c, row + k] += gram[c, k] * x
        for c in range(outcomes, columns):
            for d in range(outcomes, c + 1):
                equations[shift + c, shift + d] += gram[c, d]

    as_lanes(log_scale_out)[0] = log_scale + log(product)


@_compiled
def integrate(
    equations_in: Floats,
    prior_mean: Floats,
    prior_sd: Floats,
    log_density_out: Floats,
    normals_in_draws_out: NDArray[np.float64],
) -> None:
    """Integrate the coefficients out under their normal prior, and draw from their posterior.

    Args:
        equations_in: (coefficient + 1, coefficient + 1, lane), from `normal_equations`.
        log_density_out: (1, lane), set to the part of the log density that the prior touches.
        normals_in_draws_out: (coefficient, lane) unit normals, replaced by draws. No rows, no draw.
    """
    equations, draws = as_lanes(equations_in), as_lanes(normals_in_draws_out)
    size = len(prior_mean)
    factor, scale = _zeros(size + 1, size + 1), _zeros(1, size)
    log_density, misfit = broadcast(0.0), equations[size, size]
    for j in range(size):
        precision = 1 / prior_sd[j] ** 2
        pivot = equations[j, j] + precision
        for m in range(j):
            pivot -= factor[j, m] * factor[j, m]
        scale[0, j] = 1.0 / sqrt(pivot)
        for i in range(j + 1, size + 1):
            total = equations[i, j] + (precision * prior_mean[j] if i == size else 0.0)
            for m in range(j):
                total -= factor[i, m] * factor[j, m]
            factor[i, j] = total * scale[0, j]
        misfit += precision * prior_mean[j] ** 2 - factor[size, j] * factor[size, j]
        log_density += log(scale[0, j] / prior_sd[j])
    as_lanes(log_density_out)[0] = log_density - 0.5 * misfit
    for j in range(len(draws) - 1, -1, -1):
        total = factor[size, j] + draws[j]
        for i in range(j + 1, size):
            total -= factor[i, j] * draws[i]
        draws[j] = total * scale[0, j]
