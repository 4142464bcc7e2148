"""Which of a trial's treatments are under study, which are placebo, and which everyone takes.

Placebo is known by its name or a strength of 0, and in the placebo arm also by a dose of 0 or a
masked name. A drug is background if EXCAT says so or those on placebo take it too, unless its EXCAT
is ACTIVE. Without EX, EC counts as active outside the placebo arm.
"""

import numpy as np
import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.layouts.dose_log import note_rows
from margdlm.readers.table import listed

_MASKED = r"BLINDED|^STUDY (?:DRUG|MEDICATION|TREATMENT)$|^(?:BOTTLE|KIT)\b|OR PLACEBO|PLACEBO OR"
_BACKGROUND = (
    r"BACKGROUND|CONCOMITANT|RESCUE|AUXILIARY|NON.?(?:STUDY|INVESTIG|IMP)|\bNIMP\b|STANDARD OF"
)


def with_roles(records: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The records of the treatments under study, with `placebo` and `taken` settled."""
    in_arm = records["on_placebo"] == 1
    stands_in = records["collected"] & ~_has_ex(records)
    masked = records["treatment"].str.contains(_MASKED)
    placebo = records["placebo"] | (in_arm & (records["zero"] | stands_in | masked))
    held = records["zero"] & ~placebo
    message = "{count} record(s) have a dose of 0 of an active treatment, and are doses not taken."
    note_rows(context, "assumed", message, records, held)
    message = (
        "{count} record(s) are of subjects with no EX, so EC stands in for it. EC may be blinded: "
        "a dose is taken as active unless its name, its strength or the subject's arm says placebo."
    )
    note_rows(context, "assumed", message, records, stands_in & records["taken"])
    records = records.assign(placebo=placebo, taken=records["taken"] & ~held)
    records["dosing"] = ~records["collected"] | stands_in

    if names := _background(records):
        records = _without(records, records["drug"].isin(names), context)
    _name_the_active(records, context)
    return records


def _without(
    records: pd.DataFrame, background: "pd.Series[bool]", context: Context
) -> pd.DataFrame:
    message = (
        f"{{count}} record(s) are of {_names(records[background])}, which is taken for background "
        "treatment and plays no part: its category says so, or those on placebo take it too. To "
        "count it as active, give it the category ACTIVE (EXCAT)."
    )
    note_rows(context, "flagged", message, records, background)
    # Background treatment alone is a control arm.
    alone = ~records["patient_id"].isin(records["patient_id"][~background])
    return records.assign(placebo=records["placebo"] | background)[~background | alone]


def _has_ex(records: pd.DataFrame) -> "pd.Series[bool]":
    return records["patient_id"].isin(records["patient_id"][~records["collected"]])


def active_records(records: pd.DataFrame) -> pd.DataFrame:
    """The records from which days on active drug come: EX, or EC for subjects whom EX lacks."""
    return records[records["dosing"] & records["taken"] & ~records["placebo"]]


def _background(records: pd.DataFrame) -> set[str]:
    if records["drug"][~records["placebo"]].nunique() < 2:
        return set()
    active = active_records(records)
    if len(drugs := set(active["drug"])) < 2:
        return set()
    found = set(active["drug"][active["category"].str.contains(_BACKGROUND)])
    # A drug that is also given as rescue is still the drug under study.
    found -= set(active["drug"][~active["category"].str.contains(_BACKGROUND)])
    placebos = records[records["dosing"] & records["placebo"]]
    controls = records["patient_id"][records["on_placebo"] == 1].unique()
    beside = _beside_placebo(active, placebos)
    if len(controls):
        own = active["patient_id"].isin(controls)
        own &= beside | ~active["patient_id"].isin(placebos["patient_id"])
        takers = active[own].groupby("drug")["patient_id"].nunique()
        found |= set(takers.index[takers >= len(controls) / 2])
    else:
        share = active.groupby("drug")["patient_id"].nunique() / records["patient_id"].nunique()
        found |= {
            drug
            for drug in set(active["drug"][beside]) & set(share.index[share >= 0.9])
            if share.drop(drug).max() >= 0.2 and not _tells_arms_apart(drug, records)
        }
    found -= set(active["drug"][active["category"] == "ACTIVE"])
    return set() if found == drugs else found


def _beside_placebo(active: pd.DataFrame, placebos: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each record runs while its subject is on placebo, for more than a day of handover."""
    spans = placebos.fillna({"latest": np.inf}).groupby("patient_id")
    first, last = (
        active["patient_id"].map(end).astype(float)
        for end in (spans["earliest"].min(), spans["latest"].max())
    )
    inside = (active["earliest"] < last) & ~(active["latest"] <= first)
    return inside | (active["earliest"] == first)


def _tells_arms_apart(drug: str, records: pd.DataFrame) -> bool:
    """Whether arms are named after the drug, and none is named after it and placebo."""
    arms = [arm.casefold() for arm in records["arm"].dropna().unique()]
    named = [arm for arm in arms if drug.replace("_", " ") in arm]
    return bool(named) and not any("placebo" in arm for arm in named)


def _names(records: pd.DataFrame) -> str:
    return listed(sorted(records.drop_duplicates("drug")["treatment"]))


def _name_the_active(records: pd.DataFrame, context: Context) -> None:
    active = active_records(records)
    if active.empty:
        context.notes.add(
            "flagged", "No treatment counts as active: each is placebo, or was not taken."
        )
    elif active["drug"].nunique() == 1:
        context.notes.add("read", f"The treatment that counts as active is {_names(active)}.")
    else:
        message = (
            f"The treatments that count as active, as if they were one drug, are {_names(active)}. "
            "If one of them is not under study, remove its records."
        )
        context.notes.add("flagged", message)
    message = "{count} record(s) give an active treatment to a subject of the placebo arm."
    note_rows(context, "flagged", message, active, active["on_placebo"] == 1)
