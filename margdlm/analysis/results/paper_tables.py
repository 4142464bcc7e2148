"""The three results tables of Campos, Glickman and Hunter, for any cohort."""

from collections.abc import Sequence

import pandas as pd

from margdlm.analysis.effects import ESTIMATES, column, effect_rows, summarise
from margdlm.analysis.table import Table, by_outcome
from margdlm.analysis.wording import outcome_label
from margdlm.fits.fit import Fit
from margdlm.model.parameters import Name

_MARKS = {"average": "†", "threshold": "‡"}


def covariate_effects(fits: Sequence[Fit]) -> Table:
    """The first fit's estimates, marked wherever its own or a static fit's interval excludes 0."""
    lead = fits[0]
    judges = {"⋆": lead} if lead.layout.dynamic else {}
    judges |= {mark: f for m, mark in _MARKS.items() for f in fits if f.layout.model == m}
    rows = []
    for term in lead.layout.terms:
        for outcome in lead.layout.outcomes:
            name = Name("beta", outcome, term)
            marks = "".join(mark for mark, fit in judges.items() if _excludes_zero(fit, name))
            row = {"term": term, "label": _term_label(lead, term), "outcome": outcome}
            rows.append(row | summarise(column(lead, name)) | {"marks": marks})
    data = pd.DataFrame(rows)
    legend = ", ".join(f"{mark} {fit.layout.model}" for mark, fit in judges.items())
    note = f"Posterior means. The 90% interval excludes 0 in this model: {legend}."
    if lead.layout.dynamic:
        note += " The intercept is the level at half adherence, not the untreated level."
    title = f"Covariate effects, {lead.layout.model} model"
    shown = by_outcome(data, {"label": "Term"}, marks=True)
    return Table("covariate_effects", title, data, shown, note)


def per_sd(covariates: Table, fit: Fit) -> pd.DataFrame:
    """For one axis: no intercept, and continuous terms by their sd, not by the unit."""
    data = covariates.data[covariates.data["term"] != "intercept"].copy()
    for term in (term for term in fit.coding.terms if term.scale != 1):
        rows = data["term"] == term.name
        data.loc[rows, ["estimate", "q05", "q95"]] *= term.scale
        data.loc[rows, "label"] = f"{term.name} (per {term.scale:.3g}, one sd)"
    return data


def _excludes_zero(fit: Fit, name: Name) -> bool:
    if str(name) not in fit.draws:
        return False
    interval = summarise(column(fit, name))
    return interval["q05"] > 0 or interval["q95"] < 0


def _term_label(fit: Fit, name: str) -> str:
    for term in (term for term in fit.coding.terms if term.name == name):
        if term.kind in ("linear", "share"):
            return f"{name} (per unit, from {term.centre:z.3g})"
        if term.kind == "level":
            return f"{name} (against {', '.join(fit.coding.references[term.source])})"
        if term.kind == "group":
            lowest = next(t for t in fit.coding.terms if t.source == term.source).knots[0]
            return f"{name} (against {term.source}<={lowest:g})"
    return name


def measurement_error(fits: Sequence[Fit]) -> Table:
    rows = [
        {
            "model": fit.layout.model,
            "parameter": str(name),
            "label": f"Correlation with {outcome_label(name.other)}" if name.other else "Sd",
            "outcome": name.outcome,
            **summarise(column(fit, name)),
        }
        for fit in fits
        for name in fit.layout.names
        if name.symbol in ("sigma_eps", "rho_eps")
    ]
    data = pd.DataFrame(rows).drop(columns="p_negative")
    note = (
        "Posterior means of the scatter of single readings about the patient's mean. A static "
        "model also counts real day-to-day change as error."
    )
    shown = by_outcome(data, {"model": "Model", "label": "Quantity"})
    return Table("measurement_error", "Measurement error", data, shown, note)


def adherence_effects(fits: Sequence[Fit]) -> Table:
    data = pd.concat([effect_rows(fit) for fit in fits], ignore_index=True)
    signed = ~data["quantity"].isin(("half_life", "sigma_phi"))
    data["marks"] = (signed & (data["q05"] * data["q95"] > 0)).map({True: "⋆", False: ""})
    note = (
        f"{ESTIMATES} ⋆ The interval excludes 0. Adherence is coded +1 or -1, so taken rather than "
        "missed is twice phi, and always rather than never is twice phi/(1-rho)."
    )
    shown = by_outcome(data, {"model": "Model", "label": "Effect"}, marks=True)
    return Table("adherence_effects", "Adherence effects", data, shown, note)
