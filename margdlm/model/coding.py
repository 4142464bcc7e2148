"""Baseline covariates to the matrix x, by rules that are learned once and stored with the fit."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from margdlm.data.report import Finding
from margdlm.data.timeline import ASSIGNED, Dose, Timeline
from margdlm.errors import InputError
from margdlm.model.components.baseline import Baseline
from margdlm.model.distributions import Floats
from margdlm.model.specification import Specification
from margdlm.model.terms import Term, as_text

MAX_LEVELS = 10
# Levels held by fewer patients than this are pooled.
RARE_BELOW = 5


@dataclass(frozen=True)
class Coding:
    """The terms after the intercept.

    Attributes:
        references: For each text covariate, the levels that its terms are measured against.
    """

    terms: tuple[Term, ...] = ()
    references: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, names: Iterable[str]) -> "Coding":
        """Of terms that are used as they come."""
        return cls(tuple(Term(name, "linear", name) for name in names))

    @property
    def names(self) -> tuple[str, ...]:
        return ("intercept", *(term.name for term in self.terms))

    @property
    def covariates(self) -> tuple[str, ...]:
        """The columns of the patients' table that the terms read."""
        sources = (t.source for t in self.terms if t.kind not in ("share", "prescribed"))
        return tuple(dict.fromkeys(sources))

    def seen_only(self, patients: pd.DataFrame) -> pd.DataFrame:
        """A value that no fitted patient had tells the fit nothing, so it becomes unknown."""
        patients = patients.copy()
        for name in (name for name in self.references if name in patients):
            levels = (v for term in self.terms if term.source == name for v in term.levels)
            seen = as_text(patients[name]).isin([*self.references[name], *levels])
            patients[name] = patients[name].where(seen)
        for name in (t.source for t in self.terms if t.kind == "binary" and t.source in patients):
            patients[name] = patients[name].where(patients[name].isin((0, 1)))
        return patients

    def matrix(self, patients: pd.DataFrame, timeline: Timeline) -> Floats:
        """(patient of the timeline, term). A missing value takes the fitted cohort's mean."""
        table = _rows(patients, timeline)
        if absent := [name for name in self.covariates if name not in table]:
            raise InputError(
                f"The fit uses the covariate(s) {', '.join(absent)}, which this cohort lacks. Add "
                "them to the patients' file (an empty cell means unknown), or refit without them."
            )
        for name, reference in self.references.items():
            known = [*reference, *(v for t in self.terms if t.source == name for v in t.levels)]
            levels = as_text(table[name]).dropna()
            if len(new := levels[~levels.isin(known)]):
                raise InputError(
                    f"The covariate {name!r} is {new.iloc[0]!r} for a patient, which the fit never "
                    f"saw. Use one of {', '.join(known)}, leave it empty, or refit."
                )
        columns = [term.apply(_source(term, table, timeline)) for term in self.terms]
        return np.column_stack([np.ones(len(timeline)), *columns])


def learn_coding(
    patients: pd.DataFrame, timeline: Timeline, specification: Specification
) -> tuple[Coding, list[Finding]]:
    """Code the chosen covariates, and say what that assumed or left out."""
    table = _rows(patients, timeline)
    findings: list[Finding] = []
    references: dict[str, tuple[str, ...]] = {}
    candidates: list[Term] = []
    covariates = specification.covariates or ()
    for name in (*covariates, *specification.forms, *specification.references):
        if name not in table or name not in covariates:
            offered = covariates if name in table else tuple(table.columns)
            raise InputError(
                f"There is no covariate {name!r}. Choose from: {', '.join(offered) or 'none'}."
            )
    for name in covariates:
        values = table[name]
        if values.nunique() < 2:
            message = f"The covariate {name} is the same for every patient who has it: not used."
            findings.append(Finding("left out", message))
            continue
        if pd.api.types.is_numeric_dtype(values):
            candidates += _numeric_terms(name, values.dropna(), specification, findings)
        else:
            references[name], levels = _text_terms(name, values.dropna(), specification, findings)
            candidates += levels
        if values.isna().any():
            candidates.append(Term(f"{name} missing", "missing", name))
            message = (
                f"The covariate {name} is missing for {values.isna().sum():,} patient(s). They "
                "stay in the fit at its mean, with a term that marks it as missing."
            )
            findings.append(Finding("assumed", message, patients=tuple(table.index[values.isna()])))
    candidates += _adherence_terms(timeline, specification)
    terms = _independent(candidates, table, timeline, findings)
    for name in references:
        # A level whose term was collinear falls in with the reference.
        unused = (t for t in candidates if t.source == name and t.name not in terms)
        references[name] += tuple(level for term in unused for level in term.levels)
    used = {term.source for term in terms.values()}
    kept = {name: levels for name, levels in references.items() if name in used}
    return Coding(tuple(terms.values()), kept), findings


def _rows(patients: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    return patients.set_index("patient_id").reindex(timeline.ids)


def _source(term: Term, table: pd.DataFrame, timeline: Timeline) -> "pd.Series[Any]":
    if term.kind == "share":
        return pd.Series(timeline.share_taken(term.source))
    if term.kind == "prescribed":
        return pd.Series(1.0 * (timeline.count_days(term.source, Dose.NEVER_PRESCRIBED) == 0))
    return table[term.source]


def _numeric_terms(
    name: str, values: "pd.Series[float]", specification: Specification, findings: list[Finding]
) -> list[Term]:
    if name in specification.references:
        message = (
            f"The covariate {name} enters as a number, so its reference level "
            f"{specification.references[name]} is not used. Only text has levels."
        )
        findings.append(Finding("assumed", message))
    form = specification.forms.get(name, "linear")
    if values.isin((0, 1)).all():
        terms = [Term(name, "binary", name)]
    elif form == "quartiles" and (groups := _quartile_terms(name, values)):
        return groups
    else:
        curves = _spline_terms(name, values) if form == "spline" else []
        terms = [Term(name, "linear", name), *curves]
    if form != "linear" and len(terms) == 1:
        message = f"The covariate {name} has too few values for {form}, and enters as linear."
        findings.append(Finding("assumed", message))
    return terms


def _quartile_terms(name: str, values: "pd.Series[float]") -> list[Term]:
    """A term for each group but the lowest. Ties can leave fewer than three, or none."""
    cuts = [float(c) for c in np.unique(values.quantile([0.25, 0.5, 0.75])) if c < values.max()]
    return [
        Term(f"{name}>{a:g}" if b is None else f"{a:g}<{name}<={b:g}", "group", name, knots=(a, b))
        for a, b in pairwise([*cuts, None])
    ]


def _spline_terms(name: str, values: "pd.Series[float]") -> list[Term]:
    """What a natural cubic spline adds to the line. Ties can leave fewer than two, or none."""
    knots = [float(k) for k in np.unique(values.quantile([0.05, 0.35, 0.65, 0.95]))]
    return [
        Term(f"{name} curve {number}", "spline", name, knots=(knot, *knots[-2:]))
        for number, knot in enumerate(knots[:-2], start=1)
    ]


def _text_terms(
    name: str, values: "pd.Series[str]", specification: Specification, findings: list[Finding]
) -> tuple[tuple[str, ...], list[Term]]:
    counts = as_text(values).value_counts().sort_index().sort_values(ascending=False, kind="stable")
    if len(counts) > MAX_LEVELS:
        raise InputError(
            f"The covariate {name!r} is text with {len(counts):,} different values, and a fit "
            f"takes at most {MAX_LEVELS}. Group its values, or leave it out with --covariates."
        )
    reference = specification.references.get(name, str(counts.index[0]))
    if reference not in counts:
        raise InputError(
            f"The covariate {name!r} has no level {reference!r}. Choose its reference from "
            f"{', '.join(counts.index)}."
        )
    others = counts.drop(reference).sort_index()
    rare = tuple(others.index[others < RARE_BELOW])
    rare = rare if len(rare) > 1 else ()
    terms = [Term(f"{name}={v}", "level", name, levels=(v,)) for v in others.index if v not in rare]
    message = f"The covariate {name} is measured against its level {reference}."
    if rare:
        terms.append(Term(f"{name}=(rare levels)", "level", name, levels=rare))
        message += f" Its {len(rare)} levels with under {RARE_BELOW} patients each are pooled."
    if name in specification.forms:
        message += f" It is text, so it cannot enter as {specification.forms[name]}."
    findings.append(Finding("assumed", message))
    return (reference,), terms


def _adherence_terms(timeline: Timeline, specification: Specification) -> Iterator[Term]:
    baseline = next(c for c in specification.components if isinstance(c, Baseline))
    for name in timeline.doses:
        if baseline.marks_assignment and timeline.count_days(name, Dose.NEVER_PRESCRIBED).any():
            yield Term(f"has_{name.removeprefix('adherent_')}", "prescribed", name)
        if specification.share_covariate and (baseline.marks_assignment or name != ASSIGNED):
            yield Term(f"share_{name}", "share", name)


def _independent(
    candidates: list[Term], table: pd.DataFrame, timeline: Timeline, findings: list[Finding]
) -> dict[str, Term]:
    """Centre and scale the terms, and keep those that earlier ones do not add up to."""
    basis = np.full((len(timeline), 1), len(timeline) ** -0.5)
    kept: dict[str, Term] = {}
    for term in candidates:
        source = _source(term, table, timeline)
        raw = pd.Series(term.uncentred(source))
        if term.continuous:
            term = replace(term, centre=float(raw.mean()), scale=float(raw.std()))
        else:
            term = replace(term, fill=float(raw.mean()))
        column = term.apply(source)
        rest = column - basis @ (basis.T @ column)
        if raw.nunique() < 2 or np.linalg.norm(rest) <= 1e-6 * np.linalg.norm(column):
            message = (
                f"The term {term.name} is constant, or collinear with those before it, so its "
                "effect cannot be told apart: not used."
            )
            findings.append(Finding("left out", message))
            continue
        if term.name in ("intercept", *kept):
            raise InputError(f"Two terms would be called {term.name!r}. Rename that covariate.")
        basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
        kept[term.name] = term
    return kept
