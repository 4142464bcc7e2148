"""The paper's simulated 30 days, and what readings reveal of them."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from margdlm.analysis.patient.mixture import Envelope
from margdlm.analysis.patient.trajectory import Trajectory
from margdlm.data.timeline import Dose, Timeline
from margdlm.model.distributions import Floats
from margdlm.model.layout import Layout
from margdlm.model.parameters import half_life, rho_from_half_life
from margdlm.model.records import Records
from margdlm.model.simulate import responses, simulate
from margdlm.model.specification import Specification
from margdlm.model.system import System
from margdlm.streams import Purpose, stream

DAYS = 30
BASELINE = 130.0
# Days count from 1 here, as they do on the page.
READING_DAYS = (1, 4, 8, 11, 15, 18, 22, 25, 29)
MISSED_DAYS = (12, 13, 14)
# Between patients' lasting levels, once the truth is hidden.
LEVEL_SPREAD = 5.0

_LAYOUT = Layout.of(Specification("personal", ("sbp",), ("adherent",), own_effects=True))


@dataclass(frozen=True)
class PatientModel:
    """phi, the half-life in days, and sigma_nu, sigma_eps and sigma_delta.

    Day 1 has one day's noise: sigma_0 is sigma_nu.
    """

    effect: float = -0.5
    half_life: float = 5.0
    daily_noise: float = 0.5
    reading_noise: float = 2.0
    level_spread: float = 0.0

    @property
    def rho(self) -> float:
        return float(rho_from_half_life(np.asarray(self.half_life)))

    @property
    def long_run(self) -> float:
        return self.effect / (1 - self.rho)

    def system(self) -> System:
        values = {
            "beta[sbp,intercept]": BASELINE,
            "phi[sbp,adherent]": self.effect,
            "sigma_phi[sbp,adherent]": 0.0,
            "start[sbp]": 0.0,
            "rho[sbp]": self.rho,
            "sigma_nu[sbp]": self.daily_noise,
            "sigma_0[sbp]": self.daily_noise,
            "sigma_delta[sbp]": self.level_spread,
            "sigma_eps[sbp]": self.reading_noise,
        }
        return System(_LAYOUT, {name: np.array([value]) for name, value in values.items()})


@dataclass(frozen=True, eq=False)
class SimulatedMonth:
    """`doses` and the true `mean` are (day,). `readings` has one for each of `READING_DAYS`."""

    model: PatientModel
    doses: np.ndarray
    mean: Floats
    readings: Floats

    def envelope(self, count: int) -> Envelope:
        """(day, 1) the mean BP, to someone who knows the model and the first `count` readings."""
        timeline = replace(_timeline(self.doses, count), values=self.readings[:count, None])
        return Trajectory(self.model.system(), timeline, np.ones(1)).envelope

    def days_inside(self, envelope: Envelope) -> int:
        return int(((envelope.q05[:, 0] <= self.mean) & (self.mean <= envelope.q95[:, 0])).sum())


def simulate_month(model: PatientModel, missed: Collection[int], seed: int) -> SimulatedMonth:
    """The seed alone decides the luck, so a change of model or doses shows only its own effect."""
    doses = doses_missing(missed, DAYS)
    records = Records(_timeline(doses, len(READING_DAYS)), np.ones((1, 1)))
    month = simulate(model.system(), records, stream(seed, Purpose.SIMULATION))
    return SimulatedMonth(model, doses, month.means[0, :, 0], month.readings[0, :, 0])


def _timeline(doses: np.ndarray, readings: int) -> Timeline:
    read_on = np.array(READING_DAYS[:readings], np.int64) - 1
    return Timeline.planned(("sbp",), {"adherent": doses}, [0, len(doses)], [0, readings], read_on)


def doses_missing(missed: Collection[int], days: int) -> np.ndarray:
    """(day,) of `Dose`: all taken, but on these days."""
    is_missed = np.isin(np.arange(1, days + 1), list(missed))
    return np.where(is_missed, Dose.MISSED, Dose.TAKEN).astype(np.int8)


def response(doses: np.ndarray, rho: float, day_start: np.ndarray | None = None) -> Floats:
    """(day,) Σ rho^(t-s) c[s]: what the doses so far do to the mean, for each unit of phi."""
    model = PatientModel(half_life=float(half_life(np.asarray(rho))))
    starts = [0, len(doses)] if day_start is None else day_start
    timeline = Timeline.planned(("sbp",), {"adherent": doses.astype(np.int8)}, starts)
    return responses(model.system(), Records(timeline, np.ones((len(timeline), 1))))[0][0, :, 0]


def mean_width(envelope: Envelope) -> float:
    return float((envelope.q95 - envelope.q05).mean())
