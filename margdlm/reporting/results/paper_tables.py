"""The three results tables of Campos, Glickman and Hunter, for any cohort."""

from collections.abc import Sequence

import pandas as pd

from margdlm.analysis.effects import column, effect_rows, summarise
from margdlm.analysis.results.coefficients import (
    covariate_rows,
    error_names,
    excludes_zero,
    other_parameters,
    per_sd,
)
from margdlm.fits.fit import Fit
from margdlm.model.parameters import SPREAD, Name, Parameter
from margdlm.reporting.results.effects import ESTIMATES, labelled, log_note
from margdlm.reporting.table import ResultTable, by_outcome
from margdlm.reporting.wording import dose_words, outcome_label

_MARKS = {"average": "†", "threshold": "‡"}


def covariate_effects(fits: Sequence[Fit]) -> ResultTable:
    """The first fit's estimates, marked wherever its own or a static fit's interval excludes 0."""
    lead = fits[0]
    judges = {"⋆": lead} if lead.layout.dynamic else {}
    judges |= {mark: f for m, mark in _MARKS.items() for f in fits if f.layout.model == m}
    data = covariate_rows(lead)
    data.insert(1, "label", [_term_label(lead, term) for term in data["term"]])
    data["marks"] = [
        "".join(mark for mark, fit in judges.items() if excludes_zero(fit, Name("beta", k, term)))
        for k, term in zip(data["outcome"], data["term"], strict=True)
    ]
    legend = ", ".join(f"{mark} {fit.layout.model}" for mark, fit in judges.items())
    note = f"Posterior means. The 90% interval excludes 0 in this model: {legend}."
    if lead.layout.dynamic:
        note += f" The intercept is the level {lead.layout.at_rest}."
    note += log_note(lead)
    title = f"Covariate effects, {lead.layout.model} model"
    shown = by_outcome(data, {"label": "Term"}, marks=True)
    return ResultTable("covariate_effects", title, data, shown, note)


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


def measurement_error(fits: Sequence[Fit]) -> ResultTable:
    rows = [
        {
            "model": fit.layout.model,
            "parameter": str(name),
            "label": (f"Correlation with {outcome_label(name.other)}" if name.other else "Sd")
            + " in the clinic" * name.symbol.endswith("_clinic"),
            "outcome": name.outcome,
            **summarise(column(fit, name)),
        }
        for fit in fits
        for name in error_names(fit)
    ]
    data = pd.DataFrame(rows).drop(columns="p_negative")
    note = (
        "Posterior means of the scatter of single readings about the patient's mean. A static "
        "model also counts real day-to-day change as error."
    ) + log_note(fits[0])
    shown = by_outcome(data, {"model": "Model", "label": "Quantity"})
    return ResultTable("measurement_error", "Measurement error", data, shown, note)


def adherence_effects(fits: Sequence[Fit]) -> ResultTable:
    data = pd.concat([labelled(fit, effect_rows(fit)) for fit in fits], ignore_index=True)
    signed = ~data["quantity"].isin(("half_life", "peak_day", "sigma_phi", "sigma_effect"))
    data["marks"] = (signed & (data["q05"] * data["q95"] > 0)).map({True: "⋆", False: ""})
    note = f"{ESTIMATES} ⋆ The interval excludes 0.{log_note(fits[0])}"
    if (data["quantity"] == "phi").any():
        note += (
            " For phi a day is coded +1 or -1, so one rather than the other is twice phi, and "
            "always rather than never is twice phi/(1-rho)."
        )
    shown = by_outcome(data, {"model": "Model", "label": "Effect"}, marks=True)
    return ResultTable(
        "adherence_effects",
        f"{dose_words(fits[0].layout.inputs[0]).topic} effects",
        data,
        shown,
        note,
    )


def covariates_on_one_axis(covariates: ResultTable, fit: Fit) -> pd.DataFrame:
    data = per_sd(covariates.data, fit)
    data["label"] = [
        row["label"] if row["scale"] == 1 else f"{row['term']} (per {row['scale']:.3g}, one sd)"
        for row in data.to_dict("records")
    ]
    return data


def other_terms(fit: Fit) -> ResultTable:
    data = pd.DataFrame(
        {
            "parameter": str(name),
            "label": p.quantity.title + _in_unit(p),
            "outcome": name.outcome,
            **summarise(column(fit, name), median=True),
        }
        for p in other_parameters(fit)
        for name in (p.name, *p.copies)
    ).drop(columns="p_negative")
    note = f"Posterior medians, in each outcome's unit unless it says otherwise.{log_note(fit)}"
    shown = by_outcome(data, {"label": "Term"})
    return ResultTable("other_terms", f"Other terms, {fit.layout.model} model", data, shown, note)


def _in_unit(parameter: Parameter) -> str:
    constraint = parameter.quantity.constraint
    return ", sd" if constraint is SPREAD else f", in {constraint.unit}" * bool(constraint.unit)
