"""A response that passes through two stages in series, stated by when half of it has come.

With `a` and `b` kept from day to day by the two stages, what has yet to come after n days is

    (a^(n+1)·(1 - b) - b^(n+1)·(1 - a)) / (a - b)

The stages can be swapped with no change, so they are told apart as the slower and the faster.
"""

import numpy as np

from margdlm.model.distributions import Floats

# At a ratio of 1 the formulas are 0/0, and at 0 the faster stage has no rate.
_RATIOS = 1e-3, 1 - 1e-5
# The slower stage's half-life is never less than this share of the whole response's.
_LEAST_SHARE = 0.35


def stage_rates(half_life: Floats, ratio: Floats) -> tuple[Floats, Floats]:
    """The slower and the faster stage's -log(keep). `ratio` is of their half-lives."""
    ratio = np.clip(ratio, *_RATIOS)
    low, high = np.log(2) / half_life, np.log(2) / (_LEAST_SHARE * half_life)
    for _ in range(40):
        rate = (low + high) / 2
        too_slow = _yet_to_come(half_life, rate, rate / ratio) > 0.5
        low, high = np.where(too_slow, rate, low), np.where(too_slow, high, rate)
    return low, low / ratio


def _yet_to_come(days: Floats, slow: Floats, fast: Floats) -> Floats:
    lead = np.expm1(-(fast - slow) * days) / np.expm1(slow - fast)
    return np.asarray(np.exp(-slow * days) * (1 - np.expm1(-slow) * np.exp(slow - fast) * lead))


def peak_day(half_life: Floats, ratio: Floats) -> Floats:
    """The days from a single dose to its largest effect. The dose's own day is 0."""
    slow, fast = stage_rates(half_life, ratio)
    return np.asarray(np.maximum(np.log(fast / slow) / (fast - slow) - 1, 0))
