"""The model's two recursions, crossing many days in a step. The kernel and the filter share them.

    first stage   g[t] = first_keep·g[t-1] + (1 - first_keep)·signal[t]
    response      h[t] = keep·h[t-1] + gain·g[t]
    state         s[t] = keep·s[t-1] + noise

What n days come to is tabled by recurrence, since the closed forms fail as `keep` nears 1. Of a
symmetric matrix only the lower triangle is kept.
"""

from typing import Any

from margdlm.model.arrays import Dynamics, Indices, Runs, Wiring
from margdlm.model.compiled.lanes import as_lanes, broadcast, gather, preparation, step, zeros

# Of h after n days, the parts owed to h, to the signal and to g; then of g, the part owed to g.
_KEPT, _HELD, _PASSED, _FIRST_KEPT = range(4)


@step
def longest(lengths: Indices) -> int:
    most = 0
    for length in lengths:
        most = max(most, length)
    return most


@preparation
def response_table(dynamics: Dynamics, staged: bool, days: int, block: int) -> Any:
    """(n, response, part)"""
    keep, gain = as_lanes(dynamics.keep), as_lanes(dynamics.gain)
    first_keep = as_lanes(dynamics.first_keep)
    table = zeros((days + 1, len(keep), 4 if staged else 2), dynamics.keep)
    for q in range(len(keep)):
        kept, first_kept = broadcast(1.0), broadcast(1.0)
        held, passed = broadcast(0.0), broadcast(0.0)
        for n in range(1, days + 1):
            first_kept = first_kept * first_keep[q, block]
            kept = kept * keep[q, block]
            held = held * keep[q, block] + gain[q, block] * (1.0 - first_kept)
            table[n, q, _KEPT], table[n, q, _HELD] = kept, held
            if staged:
                passed = passed * keep[q, block] + gain[q, block] * first_kept
                table[n, q, _PASSED], table[n, q, _FIRST_KEPT] = passed, first_kept
    return table


@step
def begin(
    runs: Runs,
    wiring: Wiring,
    potency: Any,
    imputation: Indices,
    patient: int,
    block: int,
    memory: Any,
) -> None:
    """Set `memory`, the (response, 2) h and g, to their values before the patient's record."""
    for q in range(len(wiring.signal)):
        signal = wiring.signal[q]
        before = gather(runs.before, patient * len(runs.start) + signal, imputation, block)
        memory[q, 0] = before * potency[runs.amount_before[patient, signal], block]
        memory[q, 1] = memory[q, 0]


@step
def respond(
    runs: Runs,
    wiring: Wiring,
    table: Any,
    potency: Any,
    imputation: Indices,
    patient: int,
    block: int,
    memory: Any,
    responses: Any,
) -> None:
    """Fill the patient's (stop, response) `responses`, and leave `memory` at the last stop."""
    first, end = runs.stop_start[patient], runs.stop_start[patient + 1]
    for q in range(len(wiring.signal)):
        signal, h, g = wiring.signal[q], memory[q, 0], memory[q, 1]
        for stop in range(first, end):
            for run in range(runs.start[signal, stop], runs.start[signal, stop + 1]):
                n, value = runs.days[run], broadcast(runs.value[run])
                if runs.unknown[run] >= 0:
                    value = gather(runs.imputed, runs.unknown[run], imputation, block)
                if runs.amount[run] > 0:
                    value = value * potency[runs.amount[run], block]
                h = table[n, q, _KEPT] * h + table[n, q, _HELD] * value
                if wiring.staged:
                    h = h + table[n, q, _PASSED] * g
                    g = value + table[n, q, _FIRST_KEPT] * (g - value)
            responses[stop - first, q] = h
        memory[q, 0], memory[q, 1] = h, g


@preparation
def state_tables(dynamics: Dynamics, days: int, block: int) -> Any:
    """(n, entry) keep^n, and (n, entry, entry) what n days of noise come to."""
    keep, daily = as_lanes(dynamics.state_keep), as_lanes(dynamics.state_noise)
    entries = len(keep)
    power = zeros((days + 1, entries), dynamics.state_keep)
    noise = zeros((days + 1, entries, entries), dynamics.state_keep)
    for a in range(entries):
        power[0, a] = broadcast(1.0)
        for n in range(days):
            power[n + 1, a] = power[n, a] * keep[a, block]
            for b in range(a + 1):
                both = keep[a, block] * keep[b, block]
                noise[n + 1, a, b] = noise[n, a, b] * both + daily[a, b, block]
    return power, noise


@step
def wander(variance: Any, power: Any, noise: Any, gap: int) -> None:
    """Carry a covariance `gap` days on. Entries beyond the states' stay as they are."""
    entries = power.shape[1]
    for a in range(len(variance)):
        for b in range(min(a + 1, entries)):
            if a < entries:
                variance[a, b] = variance[a, b] * power[gap, a] * power[gap, b] + noise[gap, a, b]
            else:
                variance[a, b] *= power[gap, b]
