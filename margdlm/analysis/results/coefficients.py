"""The covariates' coefficients, and the error of a reading."""

import pandas as pd

from margdlm.analysis.effects import column, summarise
from margdlm.fits.fit import Fit
from margdlm.model.parameters import CORRELATION, Name, Parameter


def covariate_rows(fit: Fit) -> pd.DataFrame:
    """One row for each term and outcome, the intercept first."""
    return pd.DataFrame(
        {"term": term, "outcome": outcome, **summarise(column(fit, Name("beta", outcome, term)))}
        for term in fit.layout.terms
        for outcome in fit.layout.outcomes
    )


def per_sd(rows: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """`covariate_rows` for one axis: no intercept, and continuous terms by their sd, `scale`."""
    data = rows[rows["term"] != "intercept"].copy()
    data["scale"] = data["term"].map({term.name: term.scale for term in fit.coding.terms})
    for end in ("estimate", "q05", "q95"):
        data[end] *= data["scale"]
    return data


def excludes_zero(fit: Fit, name: Name) -> bool:
    if str(name) not in fit.draws:
        return False
    interval = summarise(column(fit, name))
    return interval["q05"] > 0 or interval["q95"] < 0


def error_names(fit: Fit) -> list[Name]:
    """The sds and correlations of a reading's error."""
    return [p.name for error in fit.layout.errors for p in error.covariance.parameters]


def other_parameters(fit: Fit) -> list[Parameter]:
    """Those that belong to no covariate, daily input or reading error."""
    layout, errors = fit.layout, error_names(fit)
    return [
        parameter
        for parameter in (*layout.linear, *layout.sampled)
        if parameter.quantity.symbol not in ("beta", "rho", "sigma_effect_by")
        and parameter.quantity.constraint is not CORRELATION
        and not {parameter.per, parameter.other} & set(layout.inputs)
        and parameter.name not in errors
    ]
