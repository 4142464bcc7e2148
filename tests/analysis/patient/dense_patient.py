"""The slow, obvious way: one Gaussian over every day and reading, conditioned in one step."""

from dataclasses import dataclass, replace

import numpy as np

from margdlm.data.timeline import Timeline
from margdlm.model.coding import Coding
from margdlm.model.layout import Layout
from margdlm.model.specification import Specification
from margdlm.model.system import System


@dataclass
class Parameters:
    """Of the personal model. Each is (draw, outcome), and then outcome, input or term."""

    rho: np.ndarray
    sigma_nu: np.ndarray
    sigma_0: np.ndarray
    cov_eps: np.ndarray
    cov_delta: np.ndarray
    sigma_phi: np.ndarray
    beta: np.ndarray
    phi: np.ndarray
    start: np.ndarray

    def system(self, markov=True):
        _, outcomes, inputs = self.phi.shape
        ys, doses = [f"y{k}" for k in range(outcomes)], [f"adherent_{j}" for j in range(inputs)]
        chosen = Specification("personal", tuple(ys), tuple(doses), own_effects=True)
        layout = Layout.of(chosen, Coding.of(["x"]))
        if not markov:
            layout = replace(layout, components=layout.components[:-1])
        columns, axes = {}, {"beta": layout.terms, "phi": doses, "sigma_phi": doses}
        for name in (*layout.linear_names, *layout.covariance_names):
            k, (kind, _, effect) = ys.index(name.outcome), name.symbol.partition("_")
            if effect in ("eps", "delta"):
                matrix = getattr(self, f"cov_{effect}")
                m, sds = ys.index(name.other or name.outcome), np.einsum("dkk->kd", matrix) ** 0.5
                values = sds[k] if kind == "sigma" else matrix[:, k, m] / (sds[k] * sds[m] + 1e-300)
            else:
                values = getattr(self, name.symbol)[:, k]
                values = values[:, axes[name.symbol].index(name.other)] if name.other else values
            columns[str(name)] = values
        return System(layout, columns)


def random_parameters(rng, draws, outcomes, inputs, own=False, rho=None):
    def covariance(scale):
        root = rng.normal(0, scale, (draws, outcomes, outcomes + 2))
        return root @ root.swapaxes(1, 2)

    shape = draws, outcomes
    return Parameters(
        rho=rng.uniform(0.6, 0.95, shape) if rho is None else np.full(shape, rho),
        sigma_nu=rng.uniform(0.5, 3, shape),
        sigma_0=rng.uniform(1, 10, shape),
        cov_eps=covariance(4),
        cov_delta=covariance(4),
        sigma_phi=rng.uniform(0.1, 0.6, (*shape, inputs)) * own,
        beta=rng.normal((130, 2), 2, (*shape, 2)),
        phi=rng.normal(-0.5, 0.2, (*shape, inputs)),
        start=rng.normal(4, 1, shape),
    )


def one_patient(doses, reading_day, values):
    """`doses` is (day, medication) of `Dose`, and `values` (reading, outcome)."""
    doses, values = np.asarray(doses, np.int8), np.asarray(values, float)
    names = tuple(f"adherent_{j}" for j in range(doses.shape[1]))
    return Timeline(
        ids=np.array(["a"], object),
        outcomes=tuple(f"y{k}" for k in range(values.shape[1])),
        inputs=names,
        first_day=np.array([1]),
        day_start=np.array([0, len(doses)]),
        doses=dict(zip(names, doses.T, strict=True)),
        levels={},
        reading_start=np.array([0, len(values)]),
        reading_day=np.asarray(reading_day, np.int64),
        values=values,
    )


def prior(p, draw, x, inputs):
    """Mean (day·outcome,) and loadings on independent unit normals, by running the recursion."""
    days, medications = inputs.shape
    k = p.rho.shape[1]
    sources = k * (1 + medications + days)
    delta, own, noise = np.split(np.eye(sources), [k, k * (1 + medications)])
    values, vectors = np.linalg.eigh(p.cov_delta[draw])
    delta = vectors * np.sqrt(np.maximum(values, 0)) @ delta
    own = own.reshape(k, medications, -1) * p.sigma_phi[draw][..., None]
    noise = noise.reshape(days, k, -1)
    alpha, loading = p.start[draw], p.sigma_0[draw][:, None] * noise[0]
    means, loadings = [], []
    for day in range(days):
        if day:
            alpha = p.rho[draw] * alpha + p.phi[draw] @ inputs[day]
            loading = p.rho[draw][:, None] * loading + np.einsum("kjs,j->ks", own, inputs[day])
            loading = loading + p.sigma_nu[draw][:, None] * noise[day]
        means.append(p.beta[draw] @ x + alpha)
        loadings.append(loading + delta)
    return np.concatenate(means), np.concatenate(loadings)


def readings_prior(p, draw, x, inputs, timeline):
    """The measured values' residuals, their covariance, and their loadings."""
    mean, loadings = prior(p, draw, x, inputs)
    reading, outcome = np.nonzero(~np.isnan(timeline.values))
    rows = timeline.reading_day[reading] * p.rho.shape[1] + outcome
    error = p.cov_eps[draw][np.ix_(outcome, outcome)] * (reading[:, None] == reading)
    residual = timeline.values[reading, outcome] - mean[rows]
    return residual, loadings[rows] @ loadings[rows].T + error, loadings[rows]


def posterior(p, draw, x, inputs, timeline, less=None):
    """Mean (day, outcome) and covariance (day, outcome, day, outcome), or those of a difference."""
    residual, covariance, seen = readings_prior(p, draw, x, inputs, timeline)
    mean, loadings = prior(p, draw, x, inputs)
    if less is not None:
        other_mean, other_loadings = prior(p, draw, x, less)
        mean, loadings = mean - other_mean, loadings - other_loadings
    cross = loadings @ seen.T
    weights = np.linalg.solve(covariance, cross.T).T
    shape = len(inputs), p.rho.shape[1]
    left = loadings @ loadings.T - weights @ cross.T
    return (mean + weights @ residual).reshape(shape), left.reshape(*shape, *shape)
