"""Two slow, obvious likelihoods. They read a case's raw days, and its parameters by name."""

import numpy as np
from scipy import linalg, stats
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

INPUT_OF = {"taken": 1.0, "missed": -1.0, "paused": -1.0, "never": 0.0}


def completed_days(case, imputation):
    """Each patient's (day, input) table, with the imputed doses in place of "unknown"."""
    waiting = {name: iter(doses[:, imputation]) for name, doses in case.imputations.items()}
    completed = [patient.daily.copy() for patient in case.patients]
    for daily in completed:
        for day, j in np.argwhere(daily == "unknown"):
            daily[day, j] = "taken" if next(waiting[case.layout.inputs[j]]) > 0 else "missed"
    return completed


def model_inputs(daily):
    return np.array([[INPUT_OF.get(entry, entry) for entry in day] for day in daily], float)


def exposures(case, daily):
    """What gamma multiplies, for each input."""
    found = []
    for name, days in zip(case.layout.inputs, daily.T, strict=True):
        if name not in case.imputations:
            found.append(days.mean())
            continue
        taken, missed = (days == "taken").sum(), (days == "missed").sum()
        share = taken / max(taken + missed, 1)
        above = share > case.design.specification.threshold
        found.append(share if case.layout.model == "average" else float(above))
    return found


def covariance_of(effect, draw, outcomes):
    sd = np.array([draw.get(f"sigma_{effect}[{k}]", 0.0) for k in outcomes])
    upper = np.array(
        [[draw.get(f"rho_{effect}[{a},{b}]", 0.0) for b in outcomes] for a in outcomes]
    )
    return (upper + upper.T + np.eye(len(outcomes))) * np.outer(sd, sd)


def baseline_row(case, outcome, x, daily):
    """The part of a mean that is constant in time, as {coefficient: multiplier}."""
    layout = case.layout
    row = {f"beta[{outcome},{term}]": value for term, value in zip(layout.terms, x, strict=True)}
    if not layout.dynamic:
        for name, exposure in zip(layout.inputs, exposures(case, daily), strict=True):
            row[f"gamma[{outcome},{name}]" if len(layout.inputs) > 1 else f"gamma[{outcome}]"] = (
                exposure
            )
    return row


def dense_system(case, draw, imputation):
    """y, Z and V of y ~ N(Z b, V), written out reading by reading as the paper does."""
    layout = case.layout
    names = [str(name) for name in layout.linear_names]
    eps, delta = (covariance_of(effect, draw, layout.outcomes) for effect in ("eps", "delta"))
    y, rows, blocks = [], [], []
    everyone = zip(case.patients, case.design.x, completed_days(case, imputation), strict=True)
    for patient, x, daily in everyone:
        reading, k = np.nonzero(~np.isnan(patient.values))
        day, c = patient.reading_day[reading], model_inputs(daily)
        block = delta[np.ix_(k, k)] + eps[np.ix_(k, k)] * np.equal.outer(reading, reading)
        # Each value's loadings on independent unit normals: one a day, and one an own effect.
        loadings = np.zeros((len(k), len(layout.outcomes), len(c) + len(layout.inputs)))
        for n, outcome in enumerate(np.array(layout.outcomes)[k]):
            row = baseline_row(case, outcome, x, daily)
            if layout.dynamic:
                weight = draw[f"rho[{outcome}]"] ** (day[n] - np.arange(day[n] + 1))
                row[f"start[{outcome}]"] = weight[0]
                loadings[n, k[n], 0] = weight[0] * draw[f"sigma_0[{outcome}]"]
                loadings[n, k[n], 1 : day[n] + 1] = weight[1:] * draw[f"sigma_nu[{outcome}]"]
                for j, name in enumerate(layout.inputs):
                    response = weight[1:] @ c[1 : day[n] + 1, j]
                    row[f"phi[{outcome},{name}]"] = response
                    spread = draw.get(f"sigma_phi[{outcome},{name}]", 0.0)
                    loadings[n, k[n], len(c) + j] = response * spread
            rows.append([row.get(name, 0.0) for name in names])
        y += list(patient.values[reading, k])
        blocks.append(block + np.einsum("akn,bkn->ab", loadings, loadings))
    return np.array(y), np.array(rows), linalg.block_diag(*blocks)


def dense_log_likelihood(case, draw, imputation):
    y, z, v = dense_system(case, draw, imputation)
    marginal = v + z * case.prior.sd**2 @ z.T
    factor = stats.Covariance.from_cholesky(np.linalg.cholesky(marginal))
    return stats.multivariate_normal(z @ case.prior.mean, factor).logpdf(y)


def dense_posterior(case, draw, imputation):
    """The mean and covariance of the coefficients."""
    y, z, v = dense_system(case, draw, imputation)
    prior_precision = case.prior.sd**-2.0
    covariance = np.linalg.inv(z.T @ np.linalg.solve(v, z) + np.diag(prior_precision))
    mean = covariance @ (z.T @ np.linalg.solve(v, y) + prior_precision * case.prior.mean)
    return mean, covariance


def kalman_log_likelihood(case, draw, imputation):
    """One statsmodels filter that steps through every day and reading of every patient.

    Its state is [coefficients | alpha | delta | own phi]. The coefficients never change, and the
    rest is forgotten and drawn afresh as each patient begins.
    """
    layout = case.layout
    outcomes, names = layout.outcomes, [str(name) for name in layout.linear_names]
    slopes = [(k, j) for k in outcomes for j in layout.inputs]
    names += [f"{symbol}[{k}]" for symbol in ("alpha", "delta") for k in outcomes]
    names += [f"own[{k},{j}]" for k, j in slopes]
    at, size, shared = {name: n for n, name in enumerate(names)}, len(names), len(case.prior.sd)

    def square(entries):
        matrix = np.zeros((size, size))
        for (row, column), value in entries.items():
            if column in at:
                matrix[at[row], at[column]] = value
        return matrix

    def variances(symbol):
        return np.diag([draw.get(f"{symbol}[{k}]", 0.0) ** 2 for k in outcomes])

    still, nothing = np.eye(size), np.zeros((size, size))
    begin = np.diag(1.0 * (np.arange(size) < shared))
    begin += square({(f"alpha[{k}]", f"start[{k}]"): 1.0 for k in outcomes})
    fresh = linalg.block_diag(
        np.zeros((shared, shared)),
        variances("sigma_0"),
        covariance_of("delta", draw, outcomes),
        np.diag([draw.get(f"sigma_phi[{k},{j}]", 0.0) ** 2 for k, j in slopes]),
    )
    alpha = slice(shared, shared + len(outcomes))
    daily_noise = nothing.copy()
    daily_noise[alpha, alpha] = variances("sigma_nu")

    def next_day(c):
        if not layout.dynamic:
            return still
        step = still + square(
            {
                (f"alpha[{k}]", f"{symbol}[{k},{j}]"): c[layout.inputs.index(j)]
                for symbol in ("phi", "own")
                for k, j in slopes
            }
        )
        step[alpha, alpha] = np.diag([draw[f"rho[{k}]"] for k in outcomes])
        return step

    # Each step is the transition into it, that transition's noise, the design and the reading.
    unread = np.full(len(outcomes), np.nan)
    steps = [(still, nothing, np.zeros((len(outcomes), size)), unread)]
    everyone = zip(case.patients, case.design.x, completed_days(case, imputation), strict=True)
    for patient, x, daily in everyone:
        rows = [
            baseline_row(case, k, x, daily) | {f"alpha[{k}]": 1.0, f"delta[{k}]": 1.0}
            for k in outcomes
        ]
        design = np.array([[row.get(name, 0.0) for name in names] for row in rows])
        for day, c in enumerate(model_inputs(daily)):
            steps.append((*((next_day(c), daily_noise) if day else (begin, fresh)), design, unread))
            steps += [
                (still, nothing, design, y) for y in patient.values[patient.reading_day == day]
            ]

    transition, noise, design, y = (np.stack(part, axis=-1) for part in zip(*steps, strict=True))
    kalman = KalmanFilter(k_endog=len(outcomes), k_states=size, tolerance=0)
    kalman.bind(np.asfortranarray(y))
    kalman["design"], kalman["selection"] = design, still
    kalman["transition"], kalman["state_cov"] = np.roll(transition, -1, -1), np.roll(noise, -1, -1)
    kalman["obs_cov"] = covariance_of("eps", draw, outcomes)
    rest = 0, size - shared
    kalman.initialize_known(np.pad(case.prior.mean, rest), np.diag(np.pad(case.prior.sd**2, rest)))
    return kalman.loglike()


def chance_of_misfit(draws, mean, covariance):
    """The least p-value, times three, of tests of the whitened draws' mean, spread and shape."""
    count, size = draws.shape
    white = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T)
    centre = count * (white.mean(axis=1) ** 2).sum()
    spread = count / 2 * ((white @ white.T / count - np.eye(size)) ** 2).sum()
    return 3 * min(
        stats.chi2.sf(centre, size),
        stats.chi2.sf(spread, size * (size + 1) / 2),
        stats.kstest(white[:, :500].ravel(), "norm").pvalue,
    )
