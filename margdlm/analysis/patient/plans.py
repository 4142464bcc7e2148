"""Plans: which doses a patient takes on each future day."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.habits import Habit, current_medications, habits_of
from margdlm.data.timeline import Timeline
from margdlm.errors import InputError
from margdlm.model.distributions import Floats

HORIZON = 30
LONGEST_HORIZON = 365
STRIP_DAYS = 28

Kind = Literal["lately", "every", "none", "share", "weekends", "holiday", "own"]


@dataclass(frozen=True)
class Pattern:
    """How one medication is taken.

    Attributes:
        share: For `share`, the share of days taken.
        holiday: For `holiday`, the days off before every dose is taken again.
        missed: For `own`, the missed days, counted from 0. Every other dose is taken.
        repeats: For `own`, whether the first four weeks repeat.
    """

    kind: Kind
    share: float = 0.5
    holiday: int = 7
    missed: frozenset[int] = frozenset()
    repeats: bool = False

    def chances(self, patient: Patient, habit: Habit, days: int) -> Floats:
        """(future day,) the chance that the dose is taken.

        A share does not say which days, so every day gets that chance. The model is linear, so
        this gives the average over all such sequences, where any one would rise and fall by luck.
        """
        day = np.arange(days)
        match self.kind:
            case "weekends":
                # Without dates, the plan starts on a Monday.
                first = patient.date_of(patient.days).weekday() if patient.dated else 0
                return np.where((first + day) % 7 < 5, 1.0, 0.0)
            case "holiday":
                return np.where(day >= self.holiday, 1.0, 0.0)
            case "own":
                missed = np.isin(day % STRIP_DAYS if self.repeats else day, list(self.missed))
                return np.where(missed, 0.0, 1.0)
        share = {"lately": habit.share_lately, "every": 1, "none": 0, "share": self.share}
        return np.full(days, float(share[self.kind]))


@dataclass(frozen=True)
class Plan:
    """One pattern for all of a patient's current medications, or a pattern for each by name."""

    patterns: Pattern | Mapping[str, Pattern]

    @classmethod
    def from_inputs(cls, timeline: Timeline, inputs: Floats) -> "Plan":
        """The plan whose `inputs` these are."""
        missed = {name: inputs[:, timeline.inputs.index(name)] < 0 for name in habits_of(timeline)}
        days = {name: frozenset(np.flatnonzero(off).tolist()) for name, off in missed.items()}
        return cls({name: Pattern("own", missed=off) for name, off in days.items()})

    def chances(self, patient: Patient, days: int) -> dict[str, Floats]:
        habits, patterns = patient.habits, self.patterns
        if isinstance(patterns, Pattern):
            patterns = dict.fromkeys(current_medications(habits), patterns)
        return {name: how.chances(patient, habits[name], days) for name, how in patterns.items()}

    def inputs(self, patient: Patient, days: int) -> Floats:
        return plan_inputs(patient.timeline, self.chances(patient, days), days)


AS_LATELY, EVERY_DOSE, NO_DOSES = (Plan(Pattern(kind)) for kind in ("lately", "every", "none"))


def spread_evenly(chances: Floats) -> NDArray[np.bool_]:
    """(day,) a sequence that keeps as close as it can to these chances."""
    return np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0) > 0


def plan_inputs(timeline: Timeline, taken: Mapping[str, ArrayLike], days: int) -> Floats:
    """(future day, input) the model's c, from medications' (future day,) chances of being taken.

    A medication left out is not taken. One never prescribed stays 0, and an input that is not a
    dose keeps its last value.
    """
    return np.asarray(each_patients_inputs(timeline, taken, days)[0])


def each_patients_inputs(timeline: Timeline, taken: Mapping[str, ArrayLike], days: int) -> Floats:
    """`plan_inputs` with a first axis of patients, which the chances may have too."""
    inputs = np.zeros((len(timeline), days, len(timeline.inputs)))
    for name in timeline.doses:
        planned = 2.0 * np.asarray(taken.get(name, 0)) - 1
        inputs[..., timeline.inputs.index(name)] = planned * timeline.ever_prescribed(name)[:, None]
    for name, levels in timeline.levels.items():
        inputs[..., timeline.inputs.index(name)] = levels[timeline.day_start[1:] - 1, None]
    return inputs


def typed_plan(timeline: Timeline, text: str) -> Floats:
    """A plan from "1101", for all current medications, or from "adherent_a=11,adherent_b=01"."""
    if not text:
        return np.zeros((0, len(timeline.inputs)))
    habits = habits_of(timeline)
    if not timeline.inputs:
        raise InputError("A plan needs a diary of doses. Add one, or leave out --future.")
    if not habits:
        raise InputError(
            f"The fit's inputs ({', '.join(timeline.inputs)}) hold no doses of this patient's to "
            "plan. Leave out --future, or fit with an adherent column."
        )
    typed = dict.fromkeys(current_medications(habits), text)
    if "=" in text:
        parts = [part.rpartition("=")[::2] for part in text.split(",")]
        typed = dict(parts)
        if len(parts) != len(habits) or typed.keys() != habits.keys():
            raise InputError(
                f"--future {text!r} must name each of this patient's medications once, as in "
                f"{','.join(f'{name}=1101' for name in habits)}."
            )
    for days in typed.values():
        if wrong := [character for character in days if character not in "01"]:
            raise InputError(
                f"--future has {wrong[0]!r} for day {days.index(wrong[0]) + 1}. Write 1 for a day "
                "taken and 0 for a day missed, as in 1110011."
            )
    if len(lengths := {len(days) for days in typed.values()}) > 1:
        raise InputError(f"--future {text!r} has plans of different lengths. Make them the same.")
    taken = {name: [character == "1" for character in days] for name, days in typed.items()}
    return plan_inputs(timeline, taken, lengths.pop())
