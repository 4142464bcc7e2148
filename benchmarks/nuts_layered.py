"""The `layered` model in NumPyro, on each patient's dense Gaussian: the reference for agreement.py.

It is written from the equations, and imports nothing from margdlm. It needs an environment of its
own, with numpyro, jax, arviz-stats and pandas. It rewrites `nuts_reference/home_layered.csv` from
the simulated cohort beside it, in which no dose is unknown and all patients have as many days and
readings. That cohort is the output, zipped, of

    margdlm simulate --model layered --patients 24 --days 40 --readings 18 --out FOLDER
"""

import zipfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
from arviz_stats.base import array_stats
from jax.scipy.linalg import solve_triangular
from numpyro.infer import MCMC, NUTS

REFERENCE = Path(__file__).parent / "nuts_reference"
OUTCOMES, USUAL_LEVELS = ("sbp", "dbp"), (120, 80)
DRUGS = ("adherent_long_acting", "adherent_short_acting")
FIRST_DAYS = 14
CHAINS, WARM_UP, DRAWS, ACCEPTANCE, SEED = 2, 300, 1500, 0.8, 0

LAYERS = ("delta", "drift", "day", "eps", "clinic")
# Each name has a place for the outcome. The values are the scales of half-normal priors.
SPREADS = {
    **{f"sigma_{layer}[{{}}]": 10 for layer in LAYERS},
    "sigma_offset[{},clinic]": 10,
    **{f"sigma_effect[{{}},{drug}]": 4 for drug in DRUGS},
}
CORRELATIONS = [f"rho_{layer}[sbp,dbp]" for layer in (*LAYERS, "offset", "effect")]
CORRELATION_OF_SPREAD = np.array([0, 1, 2, 3, 4, 5, 6, 6])
# The medians of lognormal priors. The outcomes share each half-life, so it is listed once.
HALF_LIVES = {**{f"half_life[sbp,{drug}]": 3 for drug in DRUGS}, "drift_half_life[sbp]": 20}


class Study(NamedTuple):
    """Arrays begin (patient, reading), and days count from 0.

    Attributes:
        values: Less the prior mean, with the outcome last.
        dose_day: The last day whose dose the reading has seen.
        earlier_doses: For each drug, the doses 0, 1, 2... days before `dose_day`.
        on_board: Each drug's h before the first day.
        columns: Those of the design that need no half-life.
        prior_sds: By name, for `columns`, then the effects, then the starts.
    """

    values: np.ndarray
    day: np.ndarray
    clinic: np.ndarray
    dose_day: np.ndarray
    earlier_doses: np.ndarray
    on_board: np.ndarray
    columns: np.ndarray
    prior_sds: dict[str, float]


def read_study(path: Path) -> Study:
    with zipfile.ZipFile(path) as archive:
        patients = pd.read_csv(archive.open("patients.csv")).sort_values("patient_id")
        adherence, readings = (
            pd.read_csv(archive.open(name), parse_dates=["date"]).sort_values(
                ["patient_id", "date"]
            )
            for name in ("adherence.csv", "readings.csv")
        )

    def by_patient(table):
        return table.to_numpy(float).reshape(len(patients), -1, *table.shape[1:])

    first_date = readings["patient_id"].map(adherence.groupby("patient_id")["date"].min())
    day = by_patient((readings["date"] - first_date).dt.days)
    clinic = by_patient(readings["setting"] == "clinic")
    dose_day = day - by_patient(readings["time"].fillna("12:00") < "12:00")
    doses = by_patient(adherence[list(DRUGS)])
    lags = dose_day[..., None] - np.arange(doses.shape[1])
    picks = lags[..., None] == np.arange(doses.shape[1])

    def centred(values, sd):
        return (values - values.mean())[:, None], sd / values.std(ddof=1)

    span = day.max()
    terms = {
        "beta[{},intercept]": (1, 20),
        "beta[{},age]": centred(patients["age"].to_numpy(float), 20),
        "beta[{},sex=male]": (by_patient(patients["sex"] == "male"), 20),
        **{
            f"beta[{{}},share_{drug}]": centred(doses[..., m].mean(axis=1), 10)
            for m, drug in enumerate(DRUGS)
        },
        "trend[{}]": (day / span, 5),
        "early_trend[{}]": (np.minimum(day / (span / 4), 1), 5),
        "first_visit[{}]": (day == 0, 5),
        "offset[{},clinic]": (clinic, 15),
    }
    return Study(
        values=by_patient(readings[list(OUTCOMES)]) - USUAL_LEVELS,
        day=day,
        clinic=clinic,
        dose_day=dose_day,
        earlier_doses=np.einsum("prlt,ptm->prml", picks, doses),
        on_board=doses[:, None, :FIRST_DAYS].mean(axis=2),
        columns=np.stack([column * np.ones_like(day) for column, _ in terms.values()], axis=-1),
        prior_sds={name: sd for name, (_, sd) in terms.items()}
        | {f"effect[{{}},{drug}]": 15 for drug in DRUGS}
        | {f"start[{{}},{drug}]": 10 for drug in DRUGS},
    )


@jax.custom_vjp
def weigh(covariance, columns):
    """Z'·V⁻¹·Z and log det V, summed over patients."""
    return _weigh(covariance, columns)[0]


def _weigh(covariance, columns):
    factor = jnp.linalg.cholesky(covariance)
    identity = jnp.broadcast_to(np.eye(factor.shape[-1]), factor.shape)
    inverse_factor = solve_triangular(factor, identity, lower=True)
    precision = inverse_factor.mT @ inverse_factor
    weighed = precision @ columns
    log_determinant = 2 * jnp.log(jnp.diagonal(factor, axis1=1, axis2=2)).sum()
    return (jnp.einsum("pra,prb->ab", columns, weighed), log_determinant), (precision, weighed)


def _weigh_gradient(saved, slopes):
    """Cheaper than differentiating through the Cholesky factor."""
    (precision, weighed), (of_gram, of_determinant) = saved, slopes
    of_columns = weighed @ (of_gram + of_gram.T)
    return of_determinant * precision - of_columns @ weighed.mT / 2, of_columns


weigh.defvjp(_weigh, _weigh_gradient)


def integrate_coefficients(study: Study, sigma, rho, half_life):
    """The log likelihood up to a constant, and the coefficients' normal posterior.

    That posterior has precision root·root' and mean root'⁻¹·pull, in the order (outcome, term).
    """
    readings = study.day.shape[1]
    keep = 0.5 ** (1 / half_life[:-1])
    weights = (1 - keep[:, None]) * keep[:, None] ** np.arange(study.earlier_doses.shape[-1])
    start = study.on_board * jnp.exp(jnp.log(keep) * (study.dose_day[..., None] + 1))
    h = start + (study.earlier_doses * weights).sum(axis=-1)

    def outer(column):
        return column[:, :, None] * column[:, None, :]

    apart = np.abs(study.day[:, :, None] - study.day[:, None, :])
    # How any two readings of a patient share each layer, in the order of SPREADS.
    shared = [
        np.ones_like(apart),
        jnp.exp(np.log(0.5) * apart / half_life[-1]),
        apart == 0,
        np.eye(readings) * outer(1 - study.clinic),
        np.eye(readings) * outer(study.clinic),
        outer(study.clinic),
        *(outer(h[..., m]) for m in range(len(DRUGS))),
    ]
    across = outer(sigma) * (np.eye(2) + (1 - np.eye(2)) * rho[CORRELATION_OF_SPREAD, None, None])
    covariance = jnp.block(
        [[sum(map(jnp.multiply, across[:, j, k], shared)) for k in range(2)] for j in range(2)]
    )
    columns = jnp.concatenate([study.columns, h, start], axis=-1)
    none = np.zeros(columns.shape)
    sbp, dbp = np.split(study.values, 2, axis=-1)
    gram, log_determinant = weigh(
        covariance, jnp.block([[columns, none, sbp], [none, columns, dbp]])
    )
    prior_sds = np.tile(list(study.prior_sds.values()), 2)
    root = jnp.linalg.cholesky(gram[:-1, :-1] + np.diag(prior_sds**-2.0))
    pull = solve_triangular(root, gram[:-1, -1], lower=True)
    log_determinant += 2 * jnp.log(jnp.diag(root)).sum()
    return (pull @ pull - gram[-1, -1] - log_determinant) / 2, root, pull


def model(study: Study) -> None:
    scales = np.repeat(list(SPREADS.values()), 2).reshape(-1, 2)
    # An sd that may be near 0 needs shorter steps on the log scale than through softplus.
    positive = dist.ImproperUniform(dist.constraints.softplus_positive, (), scales.shape)
    sigma = numpyro.sample("sigma", positive)
    numpyro.factor("sigma_prior", dist.HalfNormal(scales).log_prob(sigma).sum())
    # For two outcomes, LKJ(2) is a Beta(2, 2) stretched over (-1, 1).
    rho = 2 * numpyro.sample("rho", dist.Beta(2, 2).expand([len(CORRELATIONS)])) - 1
    half_life = numpyro.sample("half_life", dist.LogNormal(np.log([*HALF_LIVES.values()]), 1.2))
    numpyro.factor("readings", integrate_coefficients(study, sigma, rho, half_life)[0])


def draw_coefficients(study: Study, given):
    key, *sampled = given
    _, root, pull = integrate_coefficients(study, *sampled)
    return solve_triangular(root.T, pull + jax.random.normal(key, pull.shape), lower=False)


def sample(study: Study) -> pd.DataFrame:
    """One row for each draw, chain after chain."""
    kernel = NUTS(
        partial(model, study),
        dense_mass=True,
        target_accept_prob=ACCEPTANCE,
        max_tree_depth=(5, 10),
    )
    chains = MCMC(
        kernel,
        num_warmup=WARM_UP,
        num_samples=DRAWS,
        num_chains=CHAINS,
        # One compilation serves every chain.
        chain_method=lambda run: partial(jax.lax.map, run),
        progress_bar=False,
    )
    for_chains, for_coefficients = jax.random.split(jax.random.key(SEED))
    chains.run(for_chains, extra_fields=("num_steps",))
    drawn, steps = chains.get_samples(), chains.get_extra_fields()
    print(f"{steps['diverging'].sum()} divergences, {steps['num_steps'].mean():.1f} steps a draw")
    sampled = drawn["sigma"], 2 * drawn["rho"] - 1, drawn["half_life"]
    keys = jax.random.split(for_coefficients, CHAINS * DRAWS)
    coefficients = jax.lax.map(partial(draw_coefficients, study), (keys, *sampled))

    draws = pd.DataFrame(
        np.hstack([np.reshape(each, (len(keys), -1)) for each in (coefficients, *sampled)]),
        columns=[
            *(name.format(outcome) for outcome in OUTCOMES for name in study.prior_sds),
            *(name.format(outcome) for name in SPREADS for outcome in OUTCOMES),
            *CORRELATIONS,
            *HALF_LIVES,
        ],
    )
    draws[[f"beta[{outcome},intercept]" for outcome in OUTCOMES]] += np.array(USUAL_LEVELS)
    return draws


def summarise(draws: pd.DataFrame) -> pd.DataFrame:
    by_chain = draws.to_numpy().T.reshape(-1, CHAINS, DRAWS)
    summary = {
        "mean": draws.mean(),
        "sd": draws.std(),
        **{f"q{percent:02}": draws.quantile(percent / 100) for percent in (5, 50, 95)},
        "ess_bulk": array_stats.ess(by_chain, method="bulk"),
        "r_hat": array_stats.rhat(by_chain),
    }
    tail = array_stats.ess(by_chain, method="tail", prob=(0.05, 0.95))
    print(f"Least ESS {summary['ess_bulk'].min():.0f} (bulk) and {tail.min():.0f} (tail)")
    print(f"Greatest R-hat {summary['r_hat'].max():.4f}")
    return pd.DataFrame(summary).rename_axis("parameter").round(4)


if __name__ == "__main__":
    numpyro.enable_x64()
    summary = summarise(sample(read_study(REFERENCE / "simulated_home.zip")))
    summary.to_csv(REFERENCE / "home_layered.csv")
