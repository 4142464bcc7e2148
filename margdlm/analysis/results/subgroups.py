"""For whom the effect is larger: each subgroup's effect, and its difference from the first's."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from margdlm.analysis.effects import effect_of_size, summarise
from margdlm.fits.fit import Fit
from margdlm.model.coding import Coding
from margdlm.model.parameters import Name
from margdlm.model.terms import Term


class Subgroup(NamedTuple):
    """`terms` holds the value of each of the covariate's terms for its members."""

    name: str
    terms: dict[str, float]


def subgroup_rows(fit: Fit) -> pd.DataFrame:
    """A row for each input, outcome, covariate and `group`, with other covariates at their means.

    A covariate's first group is the one that the others are set `against`.
    """
    rows, names = [], set(fit.layout.names)
    for effect in fit.layout.effects:
        slopes = {
            term: name.of(fit.draws)
            for term in fit.coding.terms
            if (name := Name("effect_by", effect.outcome, effect.input, term.name)) in names
        }
        for covariate in dict.fromkeys(term.source for term in slopes):
            terms = [term for term in slopes if term.source == covariate]
            groups = list(_subgroups(fit.coding, terms))
            shifts = (sum((g.terms[t.name] - t.fill) * slopes[t] for t in terms) for g in groups)
            average = effect.coefficient.of(fit.draws)
            draws = [effect_of_size(fit.layout, effect, fit.draws, average + s) for s in shifts]
            place = {"input": effect.input, "outcome": effect.outcome, "covariate": covariate}
            for group, own in zip(groups, draws, strict=True):
                row = {**place, "group": group.name, **summarise(own, median=True)}
                if own is not draws[0]:
                    low, middle, high = np.quantile(own - draws[0], [0.05, 0.5, 0.95])
                    row |= {"against": groups[0].name, "difference": middle}
                    row |= {"difference_q05": low, "difference_q95": high}
                rows.append(row)
    return pd.DataFrame(rows)


def _subgroups(coding: Coding, terms: list[Term]) -> Iterator[Subgroup]:
    first, source = terms[0], terms[0].source
    if first.continuous:
        for value in (first.centre - first.scale, first.centre + first.scale):
            at = {term.name: float(term.apply(pd.Series([value]))[0]) for term in terms}
            yield Subgroup(f"{source} {float(f'{value:.3g}'):g}", at)
        return
    none = dict.fromkeys((term.name for term in terms), 0.0)
    if first.kind == "level":
        yield Subgroup(f"{source}={', '.join(coding.references[source])}", none)
    elif first.kind == "group":
        yield Subgroup(f"{source}<={first.knots[0]:g}", none)
    else:
        yield Subgroup(f"{source}=0", none)
    for term in terms:
        yield Subgroup(term.name + "=1" * (term.kind == "binary"), none | {term.name: 1.0})
