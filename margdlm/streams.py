"""Every stream of random numbers, derived from a seed and a purpose so that no two are the same."""

from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    # NumPy pads a seed with zeros, so this is the stream of the bare seed, and no other may be.
    SIMULATION = 0
    SAMPLER = 1
    IMPUTATION = 2
    PATIENT = 3
    FORECAST = 4
    FOLDS = 5
    SUBSET = 6
    PRIOR = 7


def seeds(seed: int, purpose: Purpose, *parts: int) -> np.random.SeedSequence:
    """`parts` tell apart several streams of one purpose."""
    return np.random.SeedSequence([seed, purpose, *(int(part) + 1 for part in parts)])


def stream(seed: int, purpose: Purpose, *parts: int) -> np.random.Generator:
    return np.random.default_rng(seeds(seed, purpose, *parts))


def next_stream(parent: np.random.SeedSequence) -> np.random.Generator:
    """One more of its own, each time that it is asked for."""
    return np.random.default_rng(parent.spawn(1)[0])
