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


def up_to_today(alone: Cohort) -> Cohort:
    """Without the days still to come, bar one of grace for the user's time zone."""
    if not alone.dated or alone.simulated:
        return alone
    latest = (date.today() - EPOCH).days + 1
    doses = alone.adherence[list(filter(is_dose_column, alone.adherence))].notna().any(axis=1)
    ahead = {
        "reading(s)": alone.readings["day"][alone.readings["day"] > latest],
        "day(s) of doses": alone.adherence["day"][doses & (alone.adherence["day"] > latest)],
    }
    readings = alone.readings[alone.readings["day"] <= latest].reset_index(drop=True)
    # A gap that leads only to a day still to come is no part of the record.
    known = alone.adherence["day"][doses & (alone.adherence["day"] <= latest)]
    adherence = alone.adherence
    if (adherence["day"] > latest).any():
        adherence = adherence[adherence["day"] <= (known.max() if len(known) else -np.inf)]
    messages = [
        f"{len(days):,} {what} dated in the future, from {day_name(int(days.min()), True, True)}"
        for what, days in ahead.items()
        if len(days)
    ]
    if messages and readings.empty and (adherence.empty or not alone.readings.empty):
        raise InputError(f"There is nothing to show but {messages[0]}. Correct the dates.")
    who = tuple(alone.patients["patient_id"])
    findings = (Finding("left out", f"Left out: {message}.", patients=who) for message in messages)
    report = replace(alone.report, findings=(*findings, *alone.report.findings))
    return replace(alone, readings=readings, adherence=adherence, report=report)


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
