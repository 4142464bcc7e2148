"""The model run forwards: parameters from their priors, then mean outcomes, then readings."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from margdlm.model.arrays import Indices
from margdlm.model.distributions import Distribution, Floats
from margdlm.model.layout import Layout
from margdlm.model.packing import Course, courses_of, multipliers
from margdlm.model.parts import Response
from margdlm.model.priors import Scales, bound_priors, from_stated
from margdlm.model.records import Occasions, Records
from margdlm.model.system import System


@dataclass(frozen=True, eq=False)
class Simulated:
    """Draws come first, and outcomes last.

    Attributes:
        means: (draw, day, outcome), on the outcomes' own scales, as are `readings`.
        coefficients: (draw, patient, column, outcome), with each patient's own effects.
    """

    means: Floats
    readings: Floats
    coefficients: Floats


def draw_from_priors(
    layout: Layout,
    scales: Scales,
    resolved: Mapping[str, Distribution],
    rng: np.random.Generator,
    count: int,
) -> dict[str, Floats]:
    """`count` draws of every parameter that a fit reports, by name."""
    stated = bound_priors(layout, resolved)
    columns = from_stated(layout, stated, [s.law.quantile(rng.random(count)) for s in stated])
    for parameter in layout.linear:
        if tau := parameter.shrunk_by:
            size = scales.size(parameter) / scales.size(tau) / parameter.scale
            columns[str(parameter.name)] = size * tau.of(columns) * rng.normal(size=count)
    return layout.completed(columns)


def responses(system: System, records: Records, afresh: bool = False) -> tuple[Floats, Floats]:
    """(draw, day, response) at the end of each day, and at the end of the day before it.

    With `afresh`, nothing is on board before day 1.
    """
    courses, every = courses_of(system.layout, records), np.arange(len(system.wiring.signal))
    if afresh:
        courses = [course._replace(before=0 * course.before) for course in courses]
    return _respond(system, courses, records.timeline.day_start, every)


def _respond(
    system: System, courses: list[Course], day_start: Indices, wanted: Indices
) -> tuple[Floats, Floats]:
    dynamics, draws = system.dynamics, np.arange(system.draws)
    after, ahead = np.empty((2, system.draws, day_start[-1], len(wanted)))
    first, lengths, order = _longest_first(day_start)
    for q, response in enumerate(wanted):
        signal = system.wiring.signal[response]
        course = courses[signal]
        value = np.repeat(course.value[None], system.draws, axis=0)
        value[:, np.isnan(course.value)] = course.imputed[:, draws % course.imputed.shape[1]].T
        h = course.before[order][:, draws % course.before.shape[1]].T
        if course.doublings is not None:
            distinct, which = np.unique(course.doublings, return_inverse=True)
            potency = system.potency([(signal, doublings) for doublings in distinct])[1:].T
            value, h = value * potency[:, which], h * potency[:, which[first]]
        keep, gain, first_keep = (values[response, :, None] for values in dynamics[:3])
        g = h
        for day in range(lengths[0]):
            rows = first[: np.count_nonzero(lengths > day)] + day
            ahead[:, rows, q] = h = h[:, : len(rows)]
            if course.first_day is not None and day >= course.first_day:
                g = first_keep * g[:, : len(rows)] + (1 - first_keep) * value[:, rows]
                h = keep * h + gain * g
            after[:, rows, q] = h
    return after, ahead


def step_response(system: System, name: str, days: int) -> Floats:
    """(draw, day, outcome) the average patient's change, from 0 to `days` days after an input goes
    on: doses from none to all, or a quantity up by one unit. It is on the model's scale."""
    layout = system.layout
    c, signal = next(
        (c, column.values.signal)
        for c, column in enumerate(layout.columns)
        if isinstance(column.values, Response) and column.values.signal.input == name
    )
    on = np.ones(signal.first_day + days)
    course = Course(on, np.zeros((0, 1), np.int8), None, np.zeros((1, 1)), signal.first_day)
    after = _respond(
        system, [course] * len(layout.signals), np.array([0, len(on)]), system.wiring.source[c]
    )
    shares = np.pad(after[0][:, signal.first_day :], ((0, 0), (1, 0), (0, 0)))
    for k, outcome in enumerate(layout.outcomes):
        effect = layout.effect(outcome, name)
        shares[..., k] *= effect.factor * effect.coefficient.of(system.columns)[:, None]
    return shares


def simulate(system: System, records: Records, rng: np.random.Generator) -> Simulated:
    """New outcomes for these patients' days and readings, one set for each draw."""
    layout, timeline, dynamics = system.layout, records.timeline, system.dynamics
    k = len(layout.outcomes)
    column, values = multipliers(layout, records.x)
    belongs = column[:, None] == np.arange(len(layout.columns))
    coefficients = np.einsum("ps,sc,skd->dpck", values, belongs, system.coefficients, optimize=True)
    for c, covariance in zip(system.wiring.own, dynamics.own, strict=True):
        coefficients[:, :, c] += _normal(covariance, len(timeline), rng)
    states = _states(system, timeline.day_start, rng)
    after, ahead = responses(system, records)
    if not any(signal.after_mornings for signal in layout.signals):
        ahead = after

    def level(at: Occasions, entries: int) -> Floats:
        day = timeline.day_start[at.patient] + at.day
        total = states[:, day, :entries].reshape(system.draws, len(at), entries // k, k).sum(axis=2)
        on_board = np.where(at.morning[:, None], ahead[:, day], after[:, day])
        for c, each in enumerate(layout.columns):
            if isinstance(each.values, Response):
                total += on_board[:, :, system.wiring.source[c]] * coefficients[:, at.patient, c]
            else:
                total += each.values(at)[:, None] * coefficients[:, at.patient, c]
        return np.asarray(total)

    means = level(Occasions.of_every_day(timeline), system.wiring.lasting * k)
    read = Occasions.of_readings(timeline)
    readings = level(read, states.shape[2])
    for number, error in enumerate(dynamics.error):
        own = read.clinic * (len(dynamics.error) - 1) == number
        readings[:, own] += _normal(error, int(own.sum()), rng)
    logged = np.isin(layout.outcomes, layout.logged)
    for values in (means, readings):
        values[..., logged] = np.exp(values[..., logged])
    return Simulated(means, readings, coefficients)


def _longest_first(day_start: Indices) -> tuple[Indices, Indices, Indices]:
    """So that the patients who reach any day are a leading slice."""
    lengths = np.diff(day_start)
    order = np.argsort(-lengths, kind="stable")
    return day_start[order], lengths[order], order


def _states(system: System, day_start: Indices, rng: np.random.Generator) -> Floats:
    """(draw, day, entry)"""
    dynamics, (first, lengths, _) = system.dynamics, _longest_first(day_start)
    states = np.empty((system.draws, day_start[-1], len(dynamics.state_keep)))
    states[:, first] = state = _normal(dynamics.state_start, len(first), rng)
    keep, factor = dynamics.state_keep.T[:, None], factor_rows(dynamics.state_noise.T)
    for day in range(1, lengths[0]):
        state = state[:, : np.count_nonzero(lengths > day)]
        state = keep * state + rng.normal(size=state.shape) @ factor
        states[:, first[: state.shape[1]] + day] = state
    return states


def _normal(covariance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """(draw, count, k), from a (k, k, draw) covariance."""
    size, _, draws = covariance.shape
    return rng.normal(size=(draws, count, size)) @ factor_rows(covariance.T)


def factor_rows(covariance: Floats) -> Floats:
    """Upper triangular U with U'U = covariance, (..., k, k). Unlike LAPACK, it allows sds of 0."""
    rest, factor = covariance.copy(), np.zeros(covariance.shape)
    for k in range(covariance.shape[-1]):
        pivot = rest[..., k, k, None]
        factor[..., k, k:] = rest[..., k, k:] / np.sqrt(np.where(pivot > 0, pivot, np.inf))
        rest -= factor[..., k, :, None] * factor[..., k, None, :]
    return factor
