"""Doses for unknown days, from each patient's own known days. Outcomes do not inform them."""

import numpy as np
from numpy.typing import NDArray

from margdlm.data.timeline import Dose, Timeline, owners
from margdlm.model.components.measurement import RunsOfDoses
from margdlm.model.distributions import Floats
from margdlm.model.layout import Layout
from margdlm.model.records import Imputations

IMPUTATIONS = 20
_AVERAGED_OVER = 500


def impute(
    timeline: Timeline, layout: Layout, rng: np.random.Generator, count: int = IMPUTATIONS
) -> Imputations:
    """For each dose input, (unknown day, imputation) of +1 taken or -1 missed, or their average."""
    if (runs := layout.find(RunsOfDoses)) and runs.averaged:
        chances = (_markov_chain(timeline, name, rng, _AVERAGED_OVER) for name in timeline.doses)
        return {
            name: 2 * taken.mean(axis=1, keepdims=True) - 1
            for name, taken in zip(timeline.doses, chances, strict=True)
        }
    method = _markov_chain if runs else _beta_bernoulli
    return {
        name: np.where(method(timeline, name, rng, count), 1, -1).astype(np.int8)
        for name in timeline.doses
    }


def _beta_bernoulli(
    timeline: Timeline, name: str, rng: np.random.Generator, count: int
) -> NDArray[np.bool_]:
    """The paper's: rate ~ Beta(taken + 1, missed + 1), and days independent given the rate."""
    unknown = timeline.count_days(name, Dose.UNKNOWN)
    taken, missed = (timeline.count_days(name, s)[unknown > 0] for s in (Dose.TAKEN, Dose.MISSED))
    rate = rng.beta(taken[:, None] + 1, missed[:, None] + 1, (len(taken), count))
    return rng.random((unknown.sum(), count)) < np.repeat(rate, unknown[unknown > 0], axis=0)


def _markov_chain(
    timeline: Timeline, name: str, rng: np.random.Generator, count: int
) -> NDArray[np.bool_]:
    """A two-state chain with uniform priors on its transitions, tied to the days either side."""
    doses = timeline.doses[name]
    unknown = doses == Dose.UNKNOWN
    drawn = np.empty((unknown.sum(), count), bool)
    if not unknown.any():
        return drawn
    # A patient's edge, like a pause, says nothing of the day next to it.
    before, after = np.roll(doses, 1), np.roll(doses, -1)
    before[timeline.day_start[:-1]] = after[timeline.day_start[1:] - 1] = Dose.PAUSED
    first = np.flatnonzero(unknown & (before != Dose.UNKNOWN))
    last = np.flatnonzero(unknown & (after != Dose.UNKNOWN))
    length = last - first + 1
    patients, run_owner = np.unique(owners(timeline.day_start)[first], return_inverse=True)

    def chance_taken_after(state: Dose) -> Floats:
        taken, missed = (
            np.add.reduceat((before == state) & (doses == s), timeline.day_start[:-1], dtype=int)
            for s in (Dose.TAKEN, Dose.MISSED)
        )
        shape = len(patients), count
        return rng.beta(taken[patients, None] + 1, missed[patients, None] + 1, shape)[run_owner]

    resume, keep = chance_taken_after(Dose.MISSED), chance_taken_after(Dose.TAKEN)
    memory = keep - resume
    usual = resume / (1 - memory)
    # The chance that the day before was taken. With nothing known, the chain's long-run share.
    previous = np.where(before[first, None] <= Dose.TAKEN, before[first, None], usual)
    row = np.cumsum(length) - length
    runs = np.arange(len(first))
    for offset in range(length.max()):
        runs = runs[length[runs] > offset]
        chance = resume[runs] + memory[runs] * previous[runs]
        # The chance that the next known day is taken, if today is missed and if it is taken.
        fade = memory[runs] ** (length[runs, None] - offset)
        ahead = usual[runs] * (1 - fade) + np.array([0, 1])[:, None, None] * fade
        end = after[last[runs], None]
        if_missed, if_taken = np.where(
            end == Dose.TAKEN, ahead, np.where(end == Dose.MISSED, 1 - ahead, 1)
        )
        chance = chance * if_taken / (chance * if_taken + (1 - chance) * if_missed)
        previous[runs] = drawn[row[runs] + offset] = rng.random(chance.shape) < chance
    return drawn
