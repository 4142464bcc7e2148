"""Simulated cohorts that depart from the paper's model as real ones do, with known true effects.

    worlds.py WORLD DIR [SEED]

writes the plain form to DIR and prints the truth. Each world changes one thing in `World`, and
`remote` mixes several. This file shares no code with the product, so that it can judge it.
"""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

BOTH = np.array([1.0, 0.6])  # Every size is systolic mmHg, and diastolic is this share of it.
CORRELATED = np.linalg.cholesky([[1, 0.6], [0.6, 1]])


class Drug(NamedTuple):
    column: str = "adherent"
    effect: float = -9.0  # always rather than never
    half_life: float = 3.0
    added_above: float | None = None  # prescribed once the last seven readings average above this


@dataclass(frozen=True)
class World:
    patients: int = 150
    days: int = 120
    home_days: float = 0.5  # share of days with home readings; all have three clinic visits
    repeats: int = 1
    drugs: tuple[Drug, ...] = (Drug(),)
    effect_sd: float = 0.0  # between patients
    drift_sd: float = 5.0
    drift_half_life: float = 3.0
    day_sd: float = 0.0  # shared by the readings of one day
    home_sd: float = 7.0
    clinic_sd: float = 7.0
    clinic_offset: float = 0.0
    clinic_offset_sd: float = 0.0
    scatter_spread: float = 0.0  # log-sd of patients' own reading error
    slips: float = 0.0  # share of systolic readings that are 30 to 70 too high
    adherer_gap: float = 0.0  # lasting excess of one who misses every dose, not caused by that
    fall: float = 0.0  # over the record, for everyone, whatever they take
    stopping: float = 0.1  # share of patients who stop for good
    effect_in_women: float = 0.0  # added to the first drug's effect


WORLDS = {
    "plain": World(),
    "slow-drift": World(drugs=(Drug(half_life=1.5),), drift_half_life=40),
    "day-to-day": World(
        drugs=(Drug(half_life=7),), drift_half_life=40, drift_sd=3, day_sd=6, repeats=2, home_sd=4
    ),
    "two-drugs": World(drugs=(Drug("adherent_long", -9, 7), Drug("adherent_short", -7, 0.7))),
    "add-on": World(
        drugs=(Drug("adherent_first"), Drug("adherent_added", -6, 3, added_above=145)),
        drift_half_life=20,
    ),
    "white-coat": World(clinic_offset=10, clinic_offset_sd=8, clinic_sd=11),
    "slips": World(slips=0.01, scatter_spread=0.35),
    "time-trend": World(drugs=(Drug(effect=0),), fall=8, stopping=0.45),
    "adherers": World(500, home_days=0, drugs=(Drug(effect=0),), adherer_gap=20, clinic_sd=12),
    "by-sex": World(effect_in_women=4, effect_sd=3, drift_half_life=20),
    "remote": World(
        repeats=2, drugs=(Drug(half_life=4),), effect_sd=4, drift_sd=4, drift_half_life=40,
        day_sd=5, home_sd=5, clinic_sd=10, clinic_offset=8, clinic_offset_sd=7,
        scatter_spread=0.3, slips=0.005,
    ),
}  # fmt: skip


class Truth(NamedTuple):
    means: np.ndarray  # (day, outcome), on the scale of home readings
    effects: np.ndarray  # (drug,), systolic


def willingness(w: World, rng: np.random.Generator) -> np.ndarray:
    """Whether a dose that is due on each day is taken: runs of either, and some who stop."""
    rate, stick = rng.beta(3, 0.7), rng.choice([0.0, 0.6, 0.85])
    taken = np.ones(w.days, int)
    for t in range(1, w.days):
        taken[t] = taken[t - 1] if rng.random() < stick else rng.random() < rate
    if rng.random() < w.stopping:
        taken[rng.integers(w.days // 4, w.days) :] = 0
    return taken


def one_patient(w: World, female: bool, rng: np.random.Generator):
    def pair(sd):
        return sd * BOTH * (CORRELATED @ rng.standard_normal(2))

    willing = np.array([willingness(w, rng) for _ in w.drugs])
    effects = np.array([d.effect for d in w.drugs]) + rng.normal(0, w.effect_sd, len(w.drugs))
    effects[0] += w.effect_in_women * female
    due = np.array([[d.added_above is None] * w.days for d in w.drugs])
    keep, on_board = 0.5 ** (1 / np.array([d.half_life for d in w.drugs])), due[:, 0] * 1.0
    lasting = [146.0, 88.0] + pair(11) + w.adherer_gap * (1 - willing.mean()) * BOTH
    offset = rng.normal(w.clinic_offset, w.clinic_offset_sd) * BOTH
    scatter, drift = rng.lognormal(0, w.scatter_spread), pair(w.drift_sd)
    stay, visits = 0.5 ** (1 / w.drift_half_life), {0, int(rng.integers(w.days)), w.days - 1}
    means, readings = [], []
    for t in range(w.days):
        for m, drug in enumerate(w.drugs):
            if drug.added_above and t >= 28 and t % 14 == 0:
                due[m, t:] |= np.mean([r[1] for r in readings[-7:]]) > drug.added_above
        on_board = keep * on_board + (1 - keep) * willing[:, t] * due[:, t]
        drift = stay * drift + np.sqrt(1 - stay**2) * pair(w.drift_sd)
        means.append(lasting + drift + (effects @ on_board - w.fall * t / w.days) * BOTH)
        today = means[-1] + pair(w.day_sd)
        taken_at = [("clinic", offset, w.clinic_sd)] * (t in visits)
        taken_at += [("home", 0, w.home_sd)] * w.repeats * (rng.random() < w.home_days)
        for setting, shift, sd in taken_at:
            value = today + shift + pair(sd * scatter)
            value[0] += (rng.random() < w.slips) * rng.uniform(30, 70)
            readings.append((t, *np.rint(value).astype(int), setting))
    doses = {d.column: willing[m] * due[m] for m, d in enumerate(w.drugs)}
    for m, drug in enumerate(w.drugs):
        if drug.added_above:
            doses[drug.column.replace("adherent", "prescribed")] = due[m].astype(int)
    columns = ["date", "sbp", "dbp", "setting"]
    return (
        pd.DataFrame(doses),
        pd.DataFrame(readings, columns=columns),
        Truth(np.array(means), effects),
    )


def write(w: World, folder: Path, seed: int) -> dict[str, Truth]:
    """Returns each patient's true mean BP and effects."""
    rng, patients, adherence, readings, means = np.random.default_rng(seed), [], [], [], {}
    for number in range(1, w.patients + 1):
        who, female = f"W{number:04d}", rng.random() < 0.5
        first = pd.Timestamp("2025-01-06") + pd.Timedelta(days=int(rng.integers(300)))
        dates = pd.date_range(first, periods=w.days).strftime("%Y-%m-%d")
        doses, read, means[who] = one_patient(w, female, rng)
        patients.append({"patient_id": who, "female": int(female)})
        adherence.append(doses.assign(patient_id=who, date=dates))
        readings.append(read.assign(patient_id=who, date=dates[read.date]))
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(patients).to_csv(folder / "patients.csv", index=False)
    for name, tables in (("adherence", adherence), ("readings", readings)):
        table = pd.concat(tables).set_index(["patient_id", "date"])
        if not w.clinic_offset:
            table = table.drop(columns="setting", errors="ignore")
        table.to_csv(folder / f"{name}.csv")
    (folder / "SIMULATED.txt").write_text("Simulated data.\n")
    return means


if __name__ == "__main__":
    write(WORLDS[sys.argv[1]], Path(sys.argv[2]), int(sys.argv[3]) if len(sys.argv) > 3 else 1)
    print(WORLDS[sys.argv[1]])
