"""Named fits side by side: how their settings differ."""

from collections.abc import Iterator, Mapping

import pandas as pd

from margdlm.fits.fit import Fit
from margdlm.reporting.results.models import OPTION_WORDS

_SETTINGS = {
    "where": "filter",
    "outcomes": "outcomes",
    "inputs": "daily inputs",
    "forms": "forms",
    "references": "reference levels",
    **OPTION_WORDS,
    "threshold": "threshold",
    "reading_window": "reading window",
}


def differences(fit: Fit, first: Fit) -> Iterator[str]:
    """How a fit's data and settings differ from another's, the model and priors aside."""
    if fit.data_digest != first.data_digest:
        yield "other data"
    own, other = fit.specification, first.specification
    ours, theirs = own.covariates or (), other.covariates or ()
    if added := [name for name in ours if name not in theirs]:
        yield f"with {', '.join(added)}"
    if dropped := [name for name in theirs if name not in ours]:
        yield f"without {', '.join(dropped)}"
    for field, words in _SETTINGS.items():
        if (value := getattr(own, field)) != getattr(other, field):
            yield f"{words}: {_setting(value)}"
    if (fit.seed, fit.ess) != (first.seed, first.ess):
        yield f"seed {fit.seed}, ESS {fit.ess:,}"


def _setting(value: object) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, Mapping):
        return ", ".join(f"{key}={choice}" for key, choice in value.items()) or "default"
    return ", ".join(value) or "none" if isinstance(value, tuple) else str(value)


def history_table(fits: Mapping[str, Fit]) -> pd.DataFrame:
    first = next(iter(fits.values()))
    return pd.DataFrame(
        {
            "Fit": name,
            "Model": fit.layout.model + ("" if fit.verdict.converged else " (not converged)"),
            "Priors": "; ".join(f"{k} ~ {p}" for k, p in fit.priors.changes.items()) or "default",
            "Other changes from the first": "; ".join(differences(fit, first)),
        }
        for name, fit in fits.items()
    )


def same_contrast(one: Fit, other: Fit) -> bool:
    """Whether two fits' effects answer one question, so that they may share an axis."""
    if (one.data_digest, one.specification.where) != (other.data_digest, other.specification.where):
        return False
    if one.layout.dynamic and other.layout.dynamic:
        return True
    return len({(fit.layout.model, fit.specification.threshold) for fit in (one, other)}) == 1
