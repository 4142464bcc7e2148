"""Small, awkward cohorts and parameters, made from a seed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from margdlm.data.cohort import Cohort, Columns
from margdlm.model.components.dose_response import DoseResponse
from margdlm.model.components.time_on_study import Trend
from margdlm.model.design import Design, prepare
from margdlm.model.layout import Layout
from margdlm.model.likelihood import Likelihood, LinearPrior
from margdlm.model.records import Records
from margdlm.model.specification import MODELS, Specification
from margdlm.model.system import System

OUTCOMES = ("sbp", "dbp", "pulse", "weight")
INPUT_CHOICES = [("adherent",), ("adherent", "salt"), ("adherent_a", "salt", "adherent_b")]
EDGE_RHOS = (0.0, 1e-9, -1e-3, 0.999, 1 - 1e-9, -0.6, -0.9999)
IMPUTATIONS = 3
SPAN, USUAL_AMOUNT = 12.0, 5.0
# Options of the layered model.
EXTRAS = [{}, {"response": "delayed"}, {"dose_response": True, "effect_by": ("age", "obese")}]


@dataclass
class Patient:
    """`daily` is (day, input) of "taken", "missed", "unknown", "paused", "never" or a number."""

    daily: np.ndarray
    reading_day: np.ndarray
    values: np.ndarray
    clinic: np.ndarray
    time: np.ndarray
    amount: np.ndarray


@dataclass
class Case:
    patients: list[Patient]
    design: Design
    imputations: dict[str, np.ndarray]
    columns: dict[str, np.ndarray]
    prior: LinearPrior
    spread: np.ndarray

    @property
    def records(self):
        return Records(self.design.timeline, self.design.x, self.imputations, self.spread)

    def with_coefficients(self):
        """Its draws as a system, each with coefficients from their prior."""
        draws = len(next(iter(self.columns.values())))
        drawn = np.random.default_rng(0).normal(self.prior.mean, 2, (draws, len(self.prior.mean)))
        self.columns |= zip(map(str, self.layout.linear_names), drawn.T, strict=True)
        return System(self.layout, self.columns)

    @property
    def layout(self):
        return self.design.layout

    def draw(self, number):
        return {name: values[number] for name, values in self.columns.items()}

    def evaluate(self, rng=None, columns=None, imputation=None):
        """The product's answer. Draw d is under imputation d mod 3 unless told otherwise."""
        columns = columns or self.columns
        if imputation is None:
            imputation = np.arange(len(next(iter(columns.values()))))
        return Likelihood(self.layout, self.records).evaluate(columns, imputation, self.prior, rng)


def make_case(
    seed,
    model="personal",
    outcomes=2,
    inputs=("adherent",),
    own_effects=False,
    rho=None,
    readings=None,
    days=25,
    draws=3,
    extras=EXTRAS[0],
):
    rng = np.random.default_rng(seed)
    patients = [_patient(rng, inputs, outcomes, days, readings) for _ in range(rng.integers(4, 7))]
    # Whatever else happens, each outcome has the three distinct values that a fit asks for.
    for patient in patients[:3]:
        patient.values[0] = rng.normal(100, 15, outcomes)
    patients[0].reading_day[0] = 0
    patients.append(_patient(rng, inputs, outcomes, days, readings=0))
    specification = Specification(model, inputs=inputs, threshold=0.55)
    if specification.dynamic:
        specification = replace(specification, own_effects=own_effects)
    if layered := specification.takes("started"):
        for patient in patients:
            # What unknown days at a record's edges become is tested on its own.
            edges = patient.daily[[0, -1]]
            patient.daily[[0, -1]] = np.where(edges == "unknown", "taken", edges)
        specification = replace(specification, **extras | {"dose_response": False})
    design = prepare(_cohort(patients, OUTCOMES[:outcomes], inputs, rng), specification)
    spread = np.ones(len(design.timeline.values))
    if layered:
        design = _with_every_term(design, extras.get("dose_response"))
        spread += rng.exponential(3, len(spread)) * (rng.random(len(spread)) < 0.3)
    unknown = sum((patient.daily == "unknown").sum(axis=0) for patient in patients)
    imputations = {
        name: rng.choice(np.int8([-1, 1]), (count, IMPUTATIONS))
        for name, count in zip(inputs, unknown, strict=True)
        if name != "salt"
    }
    size = len(design.layout.linear_names)
    prior = LinearPrior(rng.normal(0, 3, size), rng.uniform(0.5, 20, size))
    prior.mean[:outcomes] += 100
    return Case(
        patients, design, imputations, _columns(design.layout, rng, rho, draws), prior, spread
    )


def _with_every_term(design, by_amount):
    """Whether or not so few patients would support it."""
    inputs, timeline = design.layout.inputs, design.timeline
    settings = {
        Trend: {"span": SPAN},
        DoseResponse: {
            "started": inputs[2:],
            "free_start": inputs[:2],
            "usual_amounts": dict.fromkeys(timeline.doses if by_amount else (), USUAL_AMOUNT),
        },
    }
    layout = Layout.of(design.specification, design.coding)
    components = tuple(replace(c, **settings.get(type(c), {})) for c in layout.components)
    return replace(design, layout=replace(layout, components=components))


cases = st.builds(
    make_case,
    seed=st.integers(0, 2**32),
    model=st.sampled_from(MODELS),
    outcomes=st.integers(1, 4),
    inputs=st.sampled_from(INPUT_CHOICES),
    own_effects=st.booleans(),
    rho=st.none() | st.sampled_from(EDGE_RHOS),
    readings=st.sampled_from([None, None, 1]),
    days=st.sampled_from([25, 25, 1, 3]),
    extras=st.sampled_from(EXTRAS),
)


def _patient(rng, inputs, outcomes, longest, readings):
    days = rng.integers(1, longest + 1)
    daily = np.empty((days, len(inputs)), object)
    for j, name in enumerate(inputs):
        if name == "salt":
            daily[:, j] = rng.normal(2, 1, days) * (rng.random(days) < 0.7)
        elif name == "adherent_b" and rng.random() < 0.3:
            daily[:, j] = "never"
        else:
            states = ["taken", "missed", "unknown", "paused"]
            daily[:, j] = rng.choice(states, days, p=[0.5, 0.25, 0.15, 0.1])
            daily[rng.integers(days), j] = rng.choice(states[:2])
    count = rng.integers(1, 7) if readings is None else readings
    values = rng.normal(100, 15, (count, outcomes))
    lacking = rng.random(values.shape) < 0.25
    lacking[np.arange(count), rng.integers(outcomes, size=count)] = False
    values[lacking] = np.nan
    read_on = np.sort(rng.integers(days, size=count))
    own = np.random.default_rng(days + count)
    if count > 3:
        read_on[2:4] = read_on[1]
    time = own.choice([np.nan, 420, 1200], count)
    amount = np.repeat(own.choice([0.1, 2.5, 5, 10, np.nan], days), 4)[:days]
    return Patient(daily, read_on, values, own.random(count) < 0.3, time, amount)


def _cohort(patients, outcomes, inputs, rng):
    ids = np.array([f"P{number}" for number in range(len(patients))])
    first_days = rng.integers(-50, 50, len(patients))

    def rows(days):
        day = np.concatenate([first + own for first, own in zip(first_days, days, strict=True)])
        return {"patient_id": ids.repeat([len(own) for own in days]), "day": day}

    adherence = rows([np.arange(len(patient.daily)) for patient in patients])
    for name, daily in zip(inputs, np.concatenate([p.daily for p in patients]).T, strict=True):
        if name == "salt":
            adherence[name] = daily.astype(float)
            continue
        adherence[name] = np.select([daily == "taken", daily == "missed"], [1.0, 0.0], np.nan)
        paused = np.isin(daily, ["paused", "never"])
        adherence[name.replace("adherent", "prescribed")] = 1.0 * ~paused
        adherence[name.replace("adherent", "dose")] = np.concatenate([p.amount for p in patients])
    readings = rows([patient.reading_day for patient in patients])
    readings |= zip(outcomes, np.concatenate([p.values for p in patients]).T, strict=True)
    readings["setting"] = np.where(np.concatenate([p.clinic for p in patients]), "clinic", "home")
    readings["time"] = np.concatenate([patient.time for patient in patients])
    covariates = {"age": rng.normal(60, 10, len(ids)), "obese": 1.0 * (np.arange(len(ids)) % 2)}
    return Cohort(
        pd.DataFrame({"patient_id": ids, **covariates}),
        pd.DataFrame(adherence),
        pd.DataFrame(readings),
        dated=False,
        defaults=Columns(outcomes, inputs, tuple(covariates)),
    )


def _columns(layout, rng, rho, draws):
    size = len(layout.outcomes)
    symbols = list(dict.fromkeys(n.symbol for n in layout.covariance_names if "rho_" in n.symbol))
    factors = rng.normal(size=(len(symbols), draws, size, size + 1))
    factors /= np.linalg.norm(factors, axis=-1, keepdims=True)
    correlations = dict(zip(symbols, factors @ factors.mT, strict=True))
    columns = {}
    for name in layout.covariance_names:
        if name.symbol in correlations:
            pair = layout.outcomes.index(name.outcome), layout.outcomes.index(name.other)
            values = correlations[name.symbol][:, *pair]
        elif name.symbol == "rho":
            values = rng.uniform(-1, 1, draws)
            values[0] = values[0] if rho is None else rho
        elif name.symbol.endswith("half_life"):
            values = rng.lognormal(1, 1.5, draws)
        elif name.symbol in ("stage_ratio", "dose_slope"):
            values = rng.uniform(0.01, 0.99, draws)
        elif name.symbol in ("sigma_eps", "sigma_clinic", "sigma_effect_by"):
            values = rng.uniform(2, 15, draws)
        else:
            values = rng.uniform(0, 8, draws) * (rng.random(draws) < 0.85)
        columns[str(name)] = values
    return columns
