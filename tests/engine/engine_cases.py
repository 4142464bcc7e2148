"""Small, awkward cohorts and parameters, made from a seed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from margdlm.data.cohort import Cohort, Columns
from margdlm.model.design import Design, prepare
from margdlm.model.likelihood import Likelihood, LinearPrior
from margdlm.model.specification import MODELS, Specification

OUTCOMES = ("sbp", "dbp", "pulse", "weight")
INPUT_CHOICES = [("adherent",), ("adherent", "salt"), ("adherent_a", "salt", "adherent_b")]
EDGE_RHOS = (0.0, 1e-9, -1e-3, 0.999, 1 - 1e-9, -0.6, -0.9999)
IMPUTATIONS = 3


@dataclass
class Patient:
    """`daily` is (day, input) of "taken", "missed", "unknown", "paused", "never" or a number."""

    daily: np.ndarray
    reading_day: np.ndarray
    values: np.ndarray


@dataclass
class Case:
    patients: list[Patient]
    design: Design
    imputations: dict[str, np.ndarray]
    columns: dict[str, np.ndarray]
    prior: LinearPrior

    @property
    def layout(self):
        return self.design.layout

    def draw(self, number):
        return {name: values[number] for name, values in self.columns.items()}

    def evaluate(self, rng=None, columns=None, imputation=None):
        """The product's answer. Draw d is under imputation d mod 3 unless told otherwise."""
        covariance = self.layout.covariance(columns or self.columns)
        imputation = np.arange(len(covariance)) if imputation is None else imputation
        likelihood = Likelihood(self.design, self.imputations)
        return likelihood.evaluate(covariance, imputation, self.prior, rng)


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
):
    rng = np.random.default_rng(seed)
    patients = [_patient(rng, inputs, outcomes, days, readings) for _ in range(rng.integers(4, 7))]
    # Whatever else happens, each outcome has the three distinct values that a fit asks for.
    for patient in patients[:3]:
        patient.values[0] = rng.normal(100, 15, outcomes)
    patients[0].reading_day[0] = 0
    patients.append(_patient(rng, inputs, outcomes, days, readings=0))
    own_effects = own_effects and model in ("personal", "published")
    specification = Specification(model, own_effects=own_effects, threshold=0.55)
    design = prepare(_cohort(patients, OUTCOMES[:outcomes], inputs, rng), specification)
    unknown = sum((patient.daily == "unknown").sum(axis=0) for patient in patients)
    imputations = {
        name: rng.choice(np.int8([-1, 1]), (count, IMPUTATIONS))
        for name, count in zip(inputs, unknown, strict=True)
        if name != "salt"
    }
    size = len(design.layout.linear_names)
    prior = LinearPrior(rng.normal(0, 3, size), rng.uniform(0.5, 20, size))
    prior.mean[:outcomes] += 100
    return Case(patients, design, imputations, _columns(design.layout, rng, rho, draws), prior)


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
    return Patient(daily, np.sort(rng.integers(days, size=count)), values)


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
    readings = rows([patient.reading_day for patient in patients])
    readings |= zip(outcomes, np.concatenate([p.values for p in patients]).T, strict=True)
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
    factors = rng.normal(size=(2, draws, size, size + 1))
    factors /= np.linalg.norm(factors, axis=-1, keepdims=True)
    correlations = dict(zip(["rho_eps", "rho_delta"], factors @ factors.mT, strict=True))
    columns = {}
    for name in layout.covariance_names:
        if name.symbol in correlations:
            pair = layout.outcomes.index(name.outcome), layout.outcomes.index(name.other)
            values = correlations[name.symbol][:, *pair]
        elif name.symbol == "rho":
            values = rng.uniform(-1, 1, draws)
            values[0] = values[0] if rho is None else rho
        elif name.symbol == "sigma_eps":
            values = rng.uniform(2, 15, draws)
        else:
            values = rng.uniform(0, 8, draws) * (rng.random(draws) < 0.85)
        columns[str(name)] = values
    return columns
