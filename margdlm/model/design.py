"""A cohort and a specification, checked and made ready to fit."""

from dataclasses import dataclass

import numpy as np

from margdlm.data.cohort import Cohort
from margdlm.data.filters import apply_filter
from margdlm.data.report import Finding
from margdlm.data.timeline import Timeline, build_timeline
from margdlm.errors import InputError
from margdlm.model.coding import Coding, learn_coding
from margdlm.model.distributions import Floats
from margdlm.model.parameters import Layout, Name
from margdlm.model.priors import BP_CENTRES, Scales
from margdlm.model.specification import Specification


@dataclass(frozen=True, eq=False)
class Design:
    """All that a fit reads.

    Attributes:
        specification: With every default filled in.
        x: (patient of the timeline, term), the intercept first.
        findings: What was assumed or left out, beyond the cohort's own report.
    """

    specification: Specification
    timeline: Timeline
    coding: Coding
    x: Floats
    scales: Scales
    findings: tuple[Finding, ...]

    @property
    def layout(self) -> Layout:
        return layout_of(self.specification, self.coding)

    @property
    def term_scales(self) -> dict[str, float]:
        """For each covariate's coefficient, the amount of its term that its prior is stated for.

        A continuous covariate's prior is stated per sd, and its coefficient is reported per unit.
        """
        return {
            str(Name("beta", outcome, term.name)): term.scale
            for outcome in self.layout.outcomes
            for term in self.coding.terms
        }


def layout_of(specification: Specification, coding: Coding) -> Layout:
    return Layout(
        specification.model,
        specification.outcomes or (),
        specification.inputs or (),
        coding.names,
        specification.own_effects,
    )


def timeline_of(cohort: Cohort, specification: Specification) -> Timeline:
    outcomes, inputs = specification.outcomes or (), specification.inputs or ()
    return build_timeline(cohort, outcomes, inputs, specification.reading_window)


def prepare(cohort: Cohort, specification: Specification) -> Design:
    specification = specification.completed(cohort)
    filtered = apply_filter(cohort, specification.where)
    cohort = filtered.cohort
    timeline = timeline_of(cohort, specification)
    scales = _scales(timeline)
    coding, findings = learn_coding(cohort.patients, timeline, specification)
    if (unread := timeline.reading_counts == 0).any():
        message = f"{unread.sum():,} patient(s) have no reading, and add nothing to the fit."
        findings.append(Finding("flagged", message, patients=tuple(timeline.ids[unread])))
    x = coding.matrix(cohort.patients, timeline)
    return Design(
        specification,
        timeline,
        coding,
        x,
        scales,
        (*filtered.findings, *timeline.findings, *findings),
    )


def _scales(timeline: Timeline) -> Scales:
    centres, units = {}, {}
    for name, column in zip(timeline.outcomes, timeline.values.T, strict=True):
        values = column[~np.isnan(column)]
        _require_continuous(name, values)
        if name in BP_CENTRES:
            centres[name], units[name] = BP_CENTRES[name], 1.0
        else:
            units[name] = _rounded(values.std() / 10)
            centres[name] = round(float(values.mean()), -int(np.floor(np.log10(units[name]))))
    inputs = dict.fromkeys(timeline.inputs, 1.0)
    for name, daily in timeline.levels.items():
        if not np.isin(daily, (-1, 0, 1)).all():
            inputs[name] = _rounded(daily.std() if np.ptp(daily) else abs(daily[0]))
    return Scales(centres, units, inputs)


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _require_continuous(name: str, values: Floats) -> None:
    distinct = np.unique(values)
    if len(distinct) == 0:
        raise InputError(
            f"No reading of {name!r} falls in or near a patient's monitored period. Check that the "
            "files use the same patient ids and dates, or choose other --outcomes."
        )
    if len(distinct) == 1:
        raise InputError(
            f"Every reading of {name!r} is {distinct[0]:g}, so there is nothing to explain. Add "
            "readings, or choose other --outcomes."
        )
    if len(distinct) == 2 and name not in BP_CENTRES:
        raise InputError(
            f"The outcome {name!r} takes only the values {distinct[0]:g} and {distinct[1]:g}. The "
            "model has normal errors, which cannot describe a yes/no outcome. Use the measurement "
            "behind it, or choose other --outcomes."
        )
