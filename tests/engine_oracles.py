"""Two slow, obvious likelihoods. They read a case's raw days, and its parameters by name."""

from typing import NamedTuple

import numpy as np
from engine_cases import SPAN, USUAL_AMOUNT
from scipy import linalg, optimize, stats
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


def covariance_of(effect, draw, outcomes, of=""):
    sd = np.array([draw.get(f"sigma_{effect}[{k}{of}]", 0.0) for k in outcomes])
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


class Occasion(NamedTuple):
    """A reading, whose error's covariance is multiplied by `spread`, or at 0 a day's mean."""

    day: int
    spread: float = 0.0
    clinic: bool = False
    morning: bool = False


def readings_of(case, number):
    patient, first = case.patients[number], case.design.timeline.reading_start[number]
    rows = zip(patient.reading_day, case.spread[first:], patient.clinic, patient.time, strict=False)
    return [Occasion(day, spread, clinic, time < 720) for day, spread, clinic, time in rows]


def dense_patient(case, draw, number, daily, occasions):
    """Z and V of one patient, with a row for each occasion and outcome."""
    layout = case.layout
    write = _layered if layout.model == "layered" else _papers
    rows, covariance = write(case, draw, number, daily, occasions)
    z = [[row.get(str(name), 0.0) for name in layout.linear_names] for row in rows]
    return np.array(z).reshape(len(rows), len(layout.linear_names)), covariance


def _papers(case, draw, number, daily, occasions):
    """Written out reading by reading, as the paper does."""
    layout, c, rows = case.layout, model_inputs(daily), []
    eps, delta = (covariance_of(effect, draw, layout.outcomes) for effect in ("eps", "delta"))
    # Each value's loadings on independent unit normals: one a day, and one an own effect.
    loadings = np.zeros((len(occasions), len(eps), len(eps), len(c) + len(layout.inputs)))
    for n, (day, *_) in enumerate(occasions):
        for k, outcome in enumerate(layout.outcomes):
            row = baseline_row(case, outcome, case.design.x[number], daily)
            if layout.dynamic:
                weight = draw[f"rho[{outcome}]"] ** (day - np.arange(day + 1))
                row[f"start[{outcome}]"] = weight[0]
                loadings[n, k, k, 0] = weight[0] * draw[f"sigma_0[{outcome}]"]
                loadings[n, k, k, 1 : day + 1] = weight[1:] * draw[f"sigma_nu[{outcome}]"]
                for j, name in enumerate(layout.inputs):
                    response = weight[1:] @ c[1 : day + 1, j]
                    row[f"phi[{outcome},{name}]"] = response
                    spread = draw.get(f"sigma_phi[{outcome},{name}]", 0.0)
                    loadings[n, k, k, len(c) + j] = response * spread
            rows.append(row)
    flat = loadings.reshape(len(rows), np.prod(loadings.shape[2:]))
    errors = np.kron(np.diag([at.spread for at in occasions]), eps)
    return rows, flat @ flat.T + np.kron(np.ones((len(occasions),) * 2), delta) + errors


def stage_keeps(half_life, ratio):
    """Those of two stages whose response to a lasting dose is half there at `half_life`."""

    def excess(slow):
        a, b, n = 0.5 ** (1 / slow), 0.5 ** (1 / (slow * ratio)), half_life
        return (a ** (n + 1) * (1 - b) - b ** (n + 1) * (1 - a)) / (a - b) - 0.5

    slow = optimize.brentq(excess, half_life / 5, half_life * 1.01, xtol=1e-14)
    return 0.5 ** (1 / slow), 0.5 ** (1 / (slow * ratio))


def on_board(case, draw, number, daily, name):
    """h, and the part of it that was there before day 1. Both begin on the eve of day 1."""
    layout, patient = case.layout, case.patients[number]
    j, first = layout.inputs.index(name), layout.outcomes[0]
    days, recorded = daily[:, j], daily[: len(patient.daily), j][:14]
    if name == "salt":
        dose, before = days.astype(float), recorded.mean() * (days[0] != 0)
    else:
        dose, due = 1.0 * (days == "taken"), np.isin(recorded, ["taken", "missed"])
        before = (recorded == "taken").sum() / due.sum() if due[0] and j < 2 else 0.0
    if (slope := draw.get(f"dose_slope[{first},{name}]")) is not None:
        known = patient.amount[~np.isnan(patient.amount)]
        later = [known[-1] if len(known) else np.nan] * (len(days) - len(patient.amount))
        amount = np.nan_to_num([*patient.amount, *later], nan=USUAL_AMOUNT)
        potency = np.maximum(1 + slope * np.log2(amount / USUAL_AMOUNT), 0)
        dose, before = dose * potency, before * potency[0]
    half_life = draw[f"half_life[{first},{name}]"]
    keeps = [0.5 ** (1 / half_life)]
    if (ratio := draw.get(f"stage_ratio[{first},{name}]")) is not None:
        keeps = stage_keeps(half_life, ratio)

    def through_the_stages(signal):
        for keep in keeps:
            level = [before]
            for value in signal:
                level.append(keep * level[-1] + (1 - keep) * value)
            signal = level[1:]
        return np.array(level)

    return through_the_stages(dose), through_the_stages(0 * dose)


def _layered(case, draw, number, daily, occasions):
    """As the manual's equations have it, with each layer's covariance between any two occasions."""
    layout, x, outcomes = case.layout, case.design.x[number], case.layout.outcomes
    day, spread, clinic, morning = np.array(occasions, float).reshape(-1, 4).T
    read, seen = spread > 0, (day + 1 - morning).astype(int)
    time = np.minimum(day, len(case.patients[number].daily) - 1)
    columns = {
        f"beta[@,{term}]": value + 0 * day for term, value in zip(layout.terms, x, strict=True)
    }
    columns["trend[@]"], columns["early_trend[@]"] = (
        np.minimum(time / n, 1) for n in (SPAN, SPAN / 4)
    )
    columns["first_visit[@]"], columns["offset[@,clinic]"] = read * (day == 0), clinic
    lag = np.abs(np.subtract.outer(day, day))
    layers = [
        (np.ones_like(lag), "delta", ""),
        (0.5 ** (lag / draw[f"drift_half_life[{outcomes[0]}]"]), "drift", ""),
        ((lag == 0) * np.outer(read, read), "day", ""),
        (np.outer(clinic, clinic), "offset", ",clinic"),
        (np.diag(spread * (1 - clinic)), "eps", ""),
        (np.diag(spread * clinic), "clinic", ""),
    ]
    for name in layout.inputs:
        h, fading = (each[seen] for each in on_board(case, draw, number, daily, name))
        columns[f"effect[@,{name}]"], columns[f"start[@,{name}]"] = h, fading
        for term, z in zip(layout.terms, x - case.design.x.mean(axis=0), strict=True):
            columns[f"effect_by[@,{name},{term}]"] = h * z
        layers.append((np.outer(h, h), "effect", f",{name}"))
    rows = [
        {name.replace("@", k): values[n] for name, values in columns.items()}
        for n in range(len(day))
        for k in outcomes
    ]
    return rows, sum(np.kron(t, covariance_of(of, draw, outcomes, more)) for t, of, more in layers)


def dense_system(case, draw, imputation):
    """y, Z and V of y ~ N(Z b, V)."""
    y, rows, blocks = [], [], []
    for number, daily in enumerate(completed_days(case, imputation)):
        z, v = dense_patient(case, draw, number, daily, readings_of(case, number))
        values = case.patients[number].values.ravel()
        measured = ~np.isnan(values)
        y.append(values[measured])
        rows.append(z[measured])
        blocks.append(v[np.ix_(measured, measured)])
    return np.concatenate(y), np.vstack(rows), linalg.block_diag(*blocks)


def dense_conditional(case, draw, number, daily, asked, given=slice(None), less=None):
    """The mean and covariance at the occasions `asked`, given some of the patient's readings.

    With `less`, they are those of a difference from what other days of doses would have given.
    """
    read = readings_of(case, number)[given]
    coefficients = [draw[str(name)] for name in case.layout.linear_names]
    z, v = dense_patient(case, draw, number, daily, read + asked)
    y, mean = case.patients[number].values[given].ravel(), z @ coefficients
    seen, new = np.flatnonzero(~np.isnan(y)), np.arange(len(y), len(mean))
    cross, own = v[np.ix_(new, seen)], v[np.ix_(new, new)]
    if less is not None:
        other_z, other_v = dense_patient(case, draw, number, less, read + asked)
        mean[new] -= (other_z @ coefficients)[new]
        cross, own = cross - other_v[np.ix_(new, seen)], np.nan * own
    weights = np.linalg.solve(v[np.ix_(seen, seen)], cross.T).T
    return mean[new] + weights @ (y[seen] - mean[seen]), own - weights @ cross.T


def prior_sds(case, draw):
    """A subgroup's difference has an sd that is itself a parameter."""
    tau = draw.get(f"sigma_effect_by[{case.layout.outcomes[0]}]")
    return case.prior.sd * [tau if n.symbol == "effect_by" else 1 for n in case.layout.linear_names]


def dense_log_likelihood(case, draw, imputation):
    y, z, v = dense_system(case, draw, imputation)
    marginal = v + z * prior_sds(case, draw) ** 2 @ z.T
    factor = stats.Covariance.from_cholesky(np.linalg.cholesky(marginal))
    return stats.multivariate_normal(z @ case.prior.mean, factor).logpdf(y)


def dense_posterior(case, draw, imputation):
    """The mean and covariance of the coefficients."""
    y, z, v = dense_system(case, draw, imputation)
    prior_precision = prior_sds(case, draw) ** -2.0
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
