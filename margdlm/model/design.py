"""A cohort and a specification, checked and made ready to fit."""

from dataclasses import dataclass, replace

import numpy as np

from margdlm.data.cohort import Cohort
from margdlm.data.filters import apply_filter
from margdlm.data.report import Finding
from margdlm.data.timeline import Timeline, build_timeline
from margdlm.errors import InputError
from margdlm.model.coding import Coding, learn_coding
from margdlm.model.distributions import Floats
from margdlm.model.imputation import IMPUTATIONS, impute
from margdlm.model.layout import Layout
from margdlm.model.priors import BP_CENTRES, Scales
from margdlm.model.records import Records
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
    layout: Layout
    x: Floats
    scales: Scales
    findings: tuple[Finding, ...]

    @property
    def coding(self) -> Coding:
        return self.layout.coding

    def records(self, rng: np.random.Generator, imputations: int = IMPUTATIONS) -> Records:
        return Records(self.timeline, self.x, impute(self.timeline, self.layout, rng, imputations))


def timeline_of(cohort: Cohort, specification: Specification) -> Timeline:
    outcomes, inputs = specification.outcomes or (), specification.inputs or ()
    window, optional = specification.reading_window, specification.alone
    timeline = build_timeline(cohort, outcomes, inputs, window, needs_inputs=not optional)
    return Layout.of(specification).adapted(timeline)


def prepare(cohort: Cohort, specification: Specification) -> Design:
    specification = specification.completed(cohort)
    filtered = apply_filter(cohort, specification.where)
    cohort = filtered.cohort
    timeline = timeline_of(cohort, specification)
    layout = Layout.of(specification)
    scales = _scales(timeline, layout, checked=not specification.alone)
    coding, findings = learn_coding(cohort.patients, timeline, specification)
    suited = [component.suited(timeline, findings) for component in layout.components]
    layout = replace(layout, coding=coding, components=tuple(filter(None, suited)))
    if (unread := timeline.reading_counts == 0).any():
        message = f"{unread.sum():,} patient(s) have no reading, and add nothing to the fit."
        findings.append(Finding("flagged", message, patients=tuple(timeline.ids[unread])))
    x = coding.matrix(cohort.patients, timeline)
    found = (*filtered.findings, *timeline.findings, *findings)
    return Design(specification, timeline, layout, x, scales, found)


def _scales(timeline: Timeline, layout: Layout, checked: bool) -> Scales:
    centres, units = {}, {}
    modelled = layout.modelled(timeline.values).T
    for name, given, column in zip(timeline.outcomes, timeline.values.T, modelled, strict=True):
        values = column[~np.isnan(column)]
        if checked:
            _require_continuous(name, given[~np.isnan(given)])
        if name in BP_CENTRES and name not in layout.logged:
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
