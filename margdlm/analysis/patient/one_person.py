"""One person's own files, made ready for an estimate."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from margdlm.analysis.patient.drug_names import is_for_bp
from margdlm.analysis.patient.record import EPOCH, PatientRecord, PatientRecords, day_name
from margdlm.analysis.patient.targets import BP
from margdlm.data.cohort import Cohort, amount_column, is_dose_column, prescription_column
from margdlm.data.report import Finding
from margdlm.errors import InputError
from margdlm.fits.fit import Fit

_OWN = "adherent_"
_YEARS_KEPT = 5


def recent_record(alone: Cohort) -> Cohort:
    """Without days still to come or long past, which are most often slips in a date."""
    if not alone.dated:
        return alone
    # A day's grace for the user's time zone.
    latest = np.inf if alone.simulated else (date.today() - EPOCH).days + 1
    adherence, read = alone.adherence, alone.readings["day"]
    dosed = adherence["day"][adherence[list(filter(is_dose_column, adherence))].notna().any(axis=1)]
    days = np.concatenate([read, dosed])
    if len(first := read if len(read) else dosed) and first.min() > latest:
        raise InputError(
            f"Every {'reading' if len(read) else 'dose'} is dated in the future, from "
            f"{day_name(int(first.min()), True, True)}. Correct the dates."
        )
    earliest = days[days <= latest].max(initial=0) - 365 * _YEARS_KEPT
    if ((days >= earliest) & (days <= latest)).all():
        return alone
    lost = [
        f"Left out: {len(found):,} {what} {when}, from {day_name(int(found.min()), True, True)}."
        for what, each in (("reading(s)", read), ("day(s) of doses", dosed))
        for when, found in (
            ("dated in the future", each[each > latest]),
            (f"over {_YEARS_KEPT} years before the record's end", each[each < earliest]),
        )
        if len(found)
    ]
    findings = (*(Finding("left out", message) for message in lost), *alone.report.findings)
    kept = dosed[dosed.between(earliest, latest)]
    return replace(
        alone,
        readings=alone.readings[read.between(earliest, latest)].reset_index(drop=True),
        adherence=adherence[adherence["day"].between(kept.min(), kept.max())],
        report=replace(alone.report, findings=findings),
    )


def with_setting(alone: Cohort, setting: str) -> Cohort:
    """Readings of which no file says where they were taken get this setting."""
    given = alone.readings.get("setting")
    filled = setting if given is None else given.mask(given == "", setting)
    return replace(alone, readings=alone.readings.assign(setting=filled)) if setting else alone


def under_its_own_name(alone: Cohort) -> Cohort:
    """A sole medication gets columns of its own, as each of several has."""
    if not alone.sole_medication or named_medications(alone):
        return alone
    own = _OWN + alone.sole_medication
    names = {of("adherent"): of(own) for of in (str, prescription_column, amount_column)}
    copies = {new: alone.adherence[old] for old, new in names.items() if old in alone.adherence}
    units = {names.get(name, name): unit for name, unit in alone.dose_units.items()}
    return replace(
        alone, adherence=alone.adherence.assign(**copies), dose_units={**alone.dose_units, **units}
    )


def named_medications(alone: Cohort) -> list[str]:
    """Those that have columns of their own."""
    own = (name for name in alone.adherence if name.startswith(_OWN))
    return [name.removeprefix(_OWN) for name in own if alone.adherence[name].notna().any()]


def medications_for_bp(alone: Cohort, chosen: Sequence[str] | None) -> list[str]:
    """Those `chosen` or, with no choice, all but those that are plainly for something else."""
    held = named_medications(alone)
    if chosen is None:
        return [name for name in held if is_for_bp(name) is not False]
    wanted = {name.removeprefix(_OWN).casefold() for name in chosen}
    if stray := sorted(wanted - {name.casefold() for name in held}):
        raise InputError(
            f"The diary has no medication {stray[0]!r}. Choose from: {', '.join(held) or 'none'}."
        )
    return [name for name in held if name.casefold() in wanted]


def with_medications(alone: Cohort, chosen: Sequence[str] | None) -> Cohort:
    """With the doses of the medications for BP alone, each as an input of its own."""
    kept = [_OWN + name for name in medications_for_bp(alone, chosen)]
    if not named_medications(alone):
        return alone
    columns = [of(name) for name in kept for of in (str, prescription_column, amount_column)]
    adherence = alone.adherence.filter(["patient_id", "day", *columns])
    defaults = replace(alone.defaults, inputs=tuple(kept))
    return replace(alone, adherence=adherence if kept else adherence[:0], defaults=defaults)


def suited_to(
    fit: Fit, alone: Cohort, covariates: Mapping[str, float | str] | None = None
) -> Cohort:
    """With the columns that a cohort's fit reads. A detail that is not given is unknown."""
    inputs, held = fit.layout.inputs, list(filter(is_dose_column, alone.adherence))
    absent = [name for name in inputs if name not in alone.adherence]
    if absent == list(inputs) or not all(name.startswith("adherent_") for name in absent):
        raise InputError(
            f"This fit follows {', '.join(inputs)} day by day, and this patient's files have "
            f"{', '.join(held) or 'no doses'}. Add a diary with those names, or use another fit."
        )
    details = {name: np.nan for name in fit.coding.covariates if name not in alone.patients}
    return replace(
        alone,
        patients=alone.patients.assign(**{**details, **(covariates or {})}),
        adherence=alone.adherence.assign(**dict.fromkeys(absent, np.nan)),
    )


def has_bp(alone: Cohort) -> bool:
    return bool(alone.readings.reindex(columns=list(BP)).notna().to_numpy().any())


def diary_record(alone: Cohort) -> PatientRecord:
    """The record of someone with doses and no readings of BP."""
    days = alone.adherence["day"]
    if not (inputs := tuple(filter(is_dose_column, alone.adherence))) or days.empty:
        raise InputError(
            "These files hold no blood pressure and no doses. Add readings with a date, a systolic "
            "and a diastolic, or a diary of doses."
        )
    records = PatientRecords(alone, BP, inputs)
    return records.of(alone.patients["patient_id"].iloc[0], int(days.iloc[0]), len(days))
