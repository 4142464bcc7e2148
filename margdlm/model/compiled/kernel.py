"""The likelihood's core: normal equations of the linear coefficients, for many draws at once.

With V the covariance of a patient's readings and Z their design, a Kalman filter that jumps from
reading to reading whitens the few columns of Z that vary within a patient, and y:

    [ first column, by outcome | second column, by outcome | ... | y ]

Their small Gram matrix Z'V⁻¹Z then takes in the patient's own effects, one rank-one update each,
and is spread over the covariates, which are constant within a patient. Every matrix is symmetric,
and only its lower triangle is kept. A failed square root gives NaN in that draw's lane alone.
"""

from typing import Any, NamedTuple

import numpy as np

from margdlm.model.arrays import Dynamics, Indices, Rows, Runs, Terms, Wiring
from margdlm.model.compiled.lanes import (
    as_lanes,
    broadcast,
    compiled,
    log,
    preparation,
    sqrt,
    step,
    zeros,
)
from margdlm.model.compiled.recursions import (
    begin,
    longest,
    respond,
    response_table,
    state_tables,
    wander,
)
from margdlm.model.distributions import Floats

# A logarithm costs far more than a product, so this many factors share one.
_FACTORS_PER_LOG = 24
# Whitened rows wait until there are this many, since adding one alone costs nearly as much.
_ROWS_AT_ONCE = 4
_TINY = 1e-300


class _Scratch(NamedTuple):
    """Arrays of lanes, reused from patient to patient.

    Attributes:
        variance: (entry, entry) the state's covariance.
        explained: (entry, width) the filter's estimate of each column's part in the state.
        gain, surprise: For each outcome of a reading, its covariances with the state and the rest.
        totals: The log of 1/sqrt|V| so far, and a product that has yet to join it.
    """

    memory: Any
    responses: Any
    variance: Any
    explained: Any
    gain: Any
    surprise: Any
    whitened: Any
    gram: Any
    totals: Any
    observed: Indices


@compiled
def normal_equations(
    wiring: Wiring,
    runs: Runs,
    rows: Rows,
    terms: Terms,
    dynamics: Dynamics,
    imputation: Indices,
    equations_out: Floats,
    log_scale_out: Floats,
) -> None:
    """Add [Z y]'V⁻¹[Z y] over patients to `equations_out`, and set -log|V|/2.

    Args:
        imputation: (block, lane) which imputation each draw sees.
        equations_out: (block, coefficient + 1, coefficient + 1, lane).
    """
    outcomes, entries = rows.y.shape[1], len(dynamics.state_keep)
    width = wiring.source.size + 1
    stops = longest(runs.stop_start[1:] - runs.stop_start[:-1])
    scratch = _Scratch(
        zeros((len(wiring.signal), 2), imputation),
        zeros((stops, len(wiring.signal)), imputation),
        zeros((entries, entries), imputation),
        zeros((entries, width), imputation),
        zeros((outcomes, entries), imputation),
        zeros((outcomes, outcomes), imputation),
        zeros((_ROWS_AT_ONCE + outcomes, width), imputation),
        zeros((width, width), imputation),
        zeros((2,), imputation),
        np.zeros(outcomes, np.int64),
    )
    longest_run, longest_gap = longest(runs.days), longest(rows.gap)
    given = as_lanes(dynamics.potency), as_lanes(dynamics.state_start), as_lanes(dynamics.error)
    for block in range(len(imputation)):
        table = response_table(dynamics, wiring.staged, longest_run, block)
        power, noise = state_tables(dynamics, longest_gap, block)
        tables = table, power, noise, _factors(dynamics.own, block)
        equations = as_lanes(equations_out[block])
        _add_patients(
            wiring, runs, rows, terms, given, imputation, block, tables, scratch, equations
        )
        as_lanes(log_scale_out)[block] = scratch.totals[0]


@step
def _add_patients(
    wiring: Wiring,
    runs: Runs,
    rows: Rows,
    terms: Terms,
    given: Any,
    imputation: Indices,
    block: int,
    tables: Any,
    scratch: _Scratch,
    equations: Any,
) -> None:
    table, power, noise, loadings = tables
    memory, responses, variance, _, _, surprise, whitened, gram, totals, _ = scratch
    potency, start, error = given
    outcomes, entries = rows.y.shape[1], len(variance)
    pairs = outcomes == 2 and 2 <= entries <= 4
    totals[0], totals[1], factors = broadcast(0.0), broadcast(1.0), 0
    for patient in range(len(rows.start) - 1):
        first, end = rows.start[patient], rows.start[patient + 1]
        if first == end:
            continue
        begin(runs, wiring, potency, imputation, patient, block, memory)
        respond(runs, wiring, table, potency, imputation, patient, block, memory, responses)
        for a in range(entries):
            for b in range(a + 1):
                variance[a, b] = start[a, b, block]
        for c in range(len(gram)):
            for d in range(c + 1):
                gram[c, d] = broadcast(0.0)
        # The entries of the state that the rows so far still say something about.
        carried, waiting = 0, 0
        for row in range(first, end):
            if rows.gap[row] > 0:
                wander(variance, power, noise, rows.gap[row])
            ahead = rows.gap[row + 1] if row + 1 < end else -1
            needed = 0 if ahead < 0 else entries if ahead == 0 else wiring.lasting * outcomes
            if pairs and not np.isnan(rows.y[row, 0] + rows.y[row, 1]):
                # With the size spelled out, the compiler unrolls every loop over the state.
                if entries == 2:
                    _condition_pair(rows, row, error, block, 2, scratch)
                else:
                    _condition_pair(rows, row, error, block, 4, scratch)
                _whiten_pair(wiring, rows, row, carried, needed, power, ahead, waiting, scratch)
                seen = 2
            else:
                seen = _condition(rows, row, error, block, scratch)
                _whiten(wiring, rows, row, seen, carried, needed, power, ahead, waiting, scratch)
            for s in range(seen):
                totals[1] *= surprise[s, s]
            factors += seen
            if factors >= _FACTORS_PER_LOG:
                totals[0], totals[1], factors = totals[0] + log(totals[1]), broadcast(1.0), 0
            carried, waiting = needed, waiting + seen
            if waiting >= _ROWS_AT_ONCE or row + 1 == end:
                _add_squares(gram, whitened, waiting)
                waiting = 0
        for effect in range(len(wiring.own)):
            for k in range(outcomes):
                totals[1] *= _take_in(
                    gram, loadings, effect, k, wiring.own[effect] * outcomes, whitened
                )
                factors += 1
        _spread(equations, gram, terms, patient, outcomes)
    totals[0] += log(totals[1])


@step
def _condition(rows: Rows, row: int, error: Any, block: int, scratch: _Scratch) -> int:
    """Update the state's covariance by a reading, and return how many outcomes it has.

    They are taken in turn, each given those before it, leaving 1/sd on the diagonal of `surprise`.
    """
    variance, gain, surprise, observed = (
        scratch.variance,
        scratch.gain,
        scratch.surprise,
        scratch.observed,
    )
    outcomes, entries, seen = len(observed), len(variance), 0
    for k in range(outcomes):
        if np.isnan(rows.y[row, k]):
            continue
        observed[seen] = k
        for a in range(entries):
            total, b = broadcast(0.0), k
            while b < entries:
                total, b = total + variance[max(a, b), min(a, b)], b + outcomes
            gain[seen, a] = total
        for s in range(seen + 1):
            total, b = error[rows.error[row], k, observed[s], block] * rows.spread[row], observed[s]
            while b < entries:
                total, b = total + gain[seen, b], b + outcomes
            surprise[seen, s] = total
        seen += 1
    for s in range(seen):
        scale = 1.0 / sqrt(surprise[s, s])
        surprise[s, s] = scale
        for a in range(entries):
            own = gain[s, a] * scale
            gain[s, a] = own
            for b in range(a + 1):
                variance[a, b] -= own * gain[s, b]
        for t in range(s + 1, seen):
            shared = surprise[t, s] * scale
            surprise[t, s] = shared
            for a in range(entries):
                gain[t, a] -= shared * gain[s, a]
            for u in range(s + 1, t + 1):
                surprise[t, u] -= shared * surprise[u, s]
    return seen


@step
def _whiten(
    wiring: Wiring,
    rows: Rows,
    row: int,
    seen: int,
    carried: int,
    needed: int,
    power: Any,
    ahead: int,
    at: int,
    scratch: _Scratch,
) -> None:
    """Write a reading's whitened rows from `at`, and carry what they explain to the next one."""
    _, responses, _, explained, gain, surprise, whitened, _, _, observed = scratch
    outcomes, width = len(observed), whitened.shape[1]
    for s in range(seen):
        k = observed[s]
        for c in range(width):
            whitened[at + s, c] = broadcast(0.0)
        for c in range(len(wiring.source)):
            whitened[at + s, c * outcomes + k] = _value(wiring, rows, responses, row, c, k)
        whitened[at + s, width - 1] = broadcast(rows.y[row, k])
        for c in range(width):
            total, a = whitened[at + s, c], k
            while a < carried:
                total, a = total - explained[a, c], a + outcomes
            for t in range(s):
                total -= surprise[s, t] * whitened[at + t, c]
            whitened[at + s, c] = total * surprise[s, s]
    for a in range(needed):
        for c in range(width):
            total = explained[a, c] if a < carried else broadcast(0.0)
            for s in range(seen):
                total += gain[s, a] * whitened[at + s, c]
            explained[a, c] = total * power[ahead, a]


@step
def _condition_pair(
    rows: Rows, row: int, error: Any, block: int, entries: int, scratch: _Scratch
) -> None:
    """`_condition` for two outcomes, both measured."""
    variance, gain, surprise = scratch.variance, scratch.gain, scratch.surprise
    kind, spread = rows.error[row], rows.spread[row]
    first, second = error[kind, 0, 0, block] * spread, error[kind, 1, 1, block] * spread
    both = error[kind, 1, 0, block] * spread
    for a in range(entries):
        x, y = broadcast(0.0), broadcast(0.0)
        for b in range(0, entries, 2):
            x, y = x + variance[max(a, b), min(a, b)], y + variance[max(a, b + 1), min(a, b + 1)]
        gain[0, a], gain[1, a] = x, y
        if a & 1:
            both, second = both + x, second + y
        else:
            first = first + x
    scale = 1.0 / sqrt(first)
    shared, second_scale = both * scale, sqrt(first / (first * second - both * both))
    surprise[0, 0], surprise[1, 0], surprise[1, 1] = scale, shared, second_scale
    for a in range(entries):
        x = gain[0, a] * scale
        y = (gain[1, a] - shared * x) * second_scale
        gain[0, a], gain[1, a] = x, y
        for b in range(a + 1):
            variance[a, b] = variance[a, b] - x * gain[0, b] - y * gain[1, b]


@step
def _whiten_pair(
    wiring: Wiring,
    rows: Rows,
    row: int,
    carried: int,
    needed: int,
    power: Any,
    ahead: int,
    at: int,
    scratch: _Scratch,
) -> None:
    """`_whiten` after `_condition_pair`, with the first state's numbers held in registers."""
    _, responses, _, explained, gain, surprise, whitened, _, _, _ = scratch
    width, zero = whitened.shape[1], broadcast(0.0)
    for c in range(0 if carried else width):
        explained[0, c] = explained[1, c] = zero
    scale, shared, second_scale = surprise[0, 0], surprise[1, 0], surprise[1, 1]
    keep, second_keep = power[ahead, 0], power[ahead, 1]
    g00, g10, g01, g11 = gain[0, 0], gain[1, 0], gain[0, 1], gain[1, 1]

    def column(c: int, first: Any, second: Any) -> None:
        known, second_known = explained[0, c], explained[1, c]
        if carried > 2:
            first, second = first - explained[2, c], second - explained[3, c]
        first = (first - known) * scale
        second = (second - second_known - shared * first) * second_scale
        whitened[at, c], whitened[at + 1, c] = first, second
        explained[0, c] = (known + g00 * first + g10 * second) * keep
        explained[1, c] = (second_known + g01 * first + g11 * second) * second_keep
        if needed > 2:
            for a in range(2, 4):
                total = gain[0, a] * first + gain[1, a] * second
                total = total + explained[a, c] if carried > 2 else total
                explained[a, c] = total * power[ahead, a]

    for c in range(len(wiring.source)):
        column(2 * c, _value(wiring, rows, responses, row, c, 0), zero)
        column(2 * c + 1, zero, _value(wiring, rows, responses, row, c, 1))
    column(width - 1, broadcast(rows.y[row, 0]), broadcast(rows.y[row, 1]))


@step
def _value(wiring: Wiring, rows: Rows, responses: Any, row: int, column: int, k: int) -> Any:
    source = wiring.source[column, k]
    if source < 0:
        return broadcast(rows.fixed[row, -1 - source])
    return responses[rows.stop[row], source]


@preparation
def _factors(covariances: Floats, block: int) -> Any:
    """(matrix, k, k) upper triangular U with U'U = covariance. It allows sds of 0."""
    given = as_lanes(covariances)
    count, size = given.shape[0], given.shape[1]
    factor = zeros((count, size, size), covariances)
    for n in range(count):
        for k in range(size):
            for m in range(k, size):
                total = given[n, k, m, block]
                for j in range(k):
                    total -= factor[n, j, k] * factor[n, j, m]
                factor[n, k, m] = total
            scale = 1.0 / sqrt(factor[n, k, k] + _TINY)
            for m in range(k, size):
                factor[n, k, m] *= scale
    return factor


@step
def _add_squares(gram: Any, whitened: Any, count: int) -> None:
    at = 0
    while at + 4 <= count:
        for c in range(len(gram)):
            w, x = whitened[at, c], whitened[at + 1, c]
            y, z = whitened[at + 2, c], whitened[at + 3, c]
            for d in range(c + 1):
                total = gram[c, d] + w * whitened[at, d] + x * whitened[at + 1, d]
                gram[c, d] = total + y * whitened[at + 2, d] + z * whitened[at + 3, d]
        at += 4
    for rest in range(at, count):
        for c in range(len(gram)):
            w = whitened[rest, c]
            for d in range(c + 1):
                gram[c, d] += w * whitened[rest, d]


@step
def _take_in(gram: Any, loadings: Any, effect: int, k: int, low: int, scratch: Any) -> Any:
    """Integrate out a unit normal on the columns from `low`. Returns its factor in 1/sqrt|V|."""
    outcomes = loadings.shape[1]
    for c in range(len(gram)):
        total = broadcast(0.0)
        for m in range(k, outcomes):
            total += gram[max(c, low + m), min(c, low + m)] * loadings[effect, k, m]
        scratch[0, c] = total
    total = broadcast(1.0)
    for m in range(k, outcomes):
        total += scratch[0, low + m] * loadings[effect, k, m]
    scale = 1.0 / sqrt(total)
    for c in range(len(gram)):
        projected = scratch[0, c] * scale
        scratch[0, c] = projected
        for d in range(c + 1):
            gram[c, d] -= projected * scratch[0, d]
    return scale


@step
def _spread(equations: Any, gram: Any, terms: Terms, patient: int, outcomes: int) -> None:
    """Add a patient's Gram matrix, which is by column, to the equations, which are by slot."""
    y, last = len(gram) - 1, len(equations) - 1
    for c in range(0, y, outcomes):
        for k in range(outcomes):
            for m in range(k):
                gram[c + m, c + k] = gram[c + k, c + m]
    for a in range(terms.start[patient], terms.start[patient + 1]):
        x, row, c = terms.value[a], terms.slot[a] * outcomes, terms.column[a] * outcomes
        for b in range(terms.start[patient], a + 1):
            both = broadcast(x * terms.value[b])
            column, d = terms.slot[b] * outcomes, terms.column[b] * outcomes
            for k in range(outcomes):
                for m in range(outcomes):
                    equations[row + k, column + m] += gram[c + k, d + m] * both
        for k in range(outcomes):
            equations[last, row + k] += gram[y, c + k] * x
    equations[last, last] += gram[y, y]


@compiled
def integrate(
    equations_in: Floats,
    prior_mean: Floats,
    prior_sd: Floats,
    log_density_out: Floats,
    normals_in_draws_out: Floats,
) -> None:
    """Integrate the coefficients out under their normal prior, and draw from their posterior.

    Args:
        equations_in: From `normal_equations`.
        prior_sd: (coefficient, block, lane).
        log_density_out: (block, lane), set to the part of the log density that the prior touches.
        normals_in_draws_out: As `prior_sd`. Unit normals, replaced by draws. No rows, no draw.
    """
    sd, draws = as_lanes(prior_sd), as_lanes(normals_in_draws_out)
    size = len(prior_mean)
    factor, scale = zeros((size + 1, size + 1), prior_sd), zeros((size,), prior_sd)
    for block in range(len(equations_in)):
        equations = as_lanes(equations_in[block])
        log_density, product, misfit = broadcast(0.0), broadcast(1.0), equations[size, size]
        for j in range(size):
            root = 1.0 / sd[j, block]
            pull = root * root * prior_mean[j]
            pivot = equations[j, j] + root * root
            for m in range(j):
                pivot -= factor[j, m] * factor[j, m]
            scale[j] = 1.0 / sqrt(pivot)
            for i in range(j + 1, size + 1):
                total = equations[i, j] + pull if i == size else equations[i, j]
                for m in range(j):
                    total -= factor[i, m] * factor[j, m]
                factor[i, j] = total * scale[j]
            misfit += pull * prior_mean[j] - factor[size, j] * factor[size, j]
            product *= scale[j] * root
            if j % 8 == 7:
                log_density, product = log_density + log(product), broadcast(1.0)
        as_lanes(log_density_out)[block] = log_density + log(product) - 0.5 * misfit
        for j in range(len(draws) - 1, -1, -1):
            total = factor[size, j] + draws[j, block]
            for i in range(j + 1, size):
                total -= factor[i, j] * draws[i, block]
            draws[j, block] = total * scale[j]
