"""The worklist in a sentence, on the screen and as a file."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from margdlm.analysis.effects import leading_effects
from margdlm.analysis.patient.clinic import Clinic
from margdlm.analysis.patient.targets import LIKELY, Target, Targets, has_target
from margdlm.analysis.worklist.ranking import (
    ABOVE_MISSING,
    ABOVE_TAKING,
    GROUPS,
    MISSING,
    NEVER_TOOK,
    STOPPED,
    UNCLEAR,
)
from margdlm.data.timeline import Dose
from margdlm.reporting.patient.cautions import (
    fit_cautions,
    model_cautions,
    subgroup_caution,
    uninformed_caution,
)
from margdlm.reporting.patient.readout import Readout, medication_name
from margdlm.reporting.wording import counted

STRIP_KEY = "● taken, ○ missed, × unknown, – paused"
STRIP = {Dose.TAKEN: "●", Dose.MISSED: "○", Dose.UNKNOWN: "×", Dose.PAUSED: "–"}
_SHORT_GROUPS = {
    ABOVE_MISSING: "missing doses",
    MISSING: "missing doses",
    ABOVE_TAKING: "despite doses",
}


class Order(NamedTuple):
    column: str
    ascending: bool


def summary(table: pd.DataFrame, readout: Readout, targets: Targets) -> str:
    in_use = {targets.on(scale) for scale in table["scale"].unique()}
    target = min(in_use)
    counts = table["group"].value_counts().reindex(GROUPS, fill_value=0)
    if table["share_taken_lately"].isna().all():
        above = (table["chance_above_target"] >= 0.5).sum()
        if has_target(target):
            return f"{above:,} of {len(table):,} patients are more likely than not above target."
        return f"The mean {readout.name} of {len(table):,} patients, each on their last day."
    if not has_target(target):
        return f"{counts[MISSING]:,} of {len(table):,} patients are missing doses."
    chances = table["chance_above_target"][table["group"].isin([ABOVE_MISSING, ABOVE_TAKING])]
    limit = readout.target(target) if len(in_use) == 1 else "their target"
    close = int((chances.round(2) < LIKELY).sum())
    return (
        f"{counts[ABOVE_MISSING]:,} of {len(table):,} patients are more likely than not above "
        f"{limit} and missing doses; {counts[ABOVE_TAKING]:,} are above it "
        f"despite taking them.{f' For {close:,} of them it is a close call.' * bool(close)}"
    )


def worklist_cautions(clinic: Clinic) -> list[str]:
    """What qualifies every patient's gain, and who is not on the list."""
    fit, effects = clinic.fit, leading_effects(clinic.fit)
    found = list(uninformed_caution(fit, fit.dosing_seen))
    for name in fit.dosing_seen:
        unsure = effects[(effects["input"] == name) & (effects["q05"] < 0) & (effects["q95"] > 0)]
        if words := Readout.of(fit).words(np.isin(fit.layout.outcomes, unsure["outcome"]), "or"):
            of = f" of {medication_name(name)}" if len(fit.dosing_seen) > 1 else ""
            found.append(f"It is uncertain whether doses{of} lower or raise {words}.")
    found += [*model_cautions(fit), *subgroup_caution(fit, clinic.cohort)]
    if absent := len(clinic.cohort.patients) - len(clinic.ids):
        found.append(f"Not listed: {counted(absent, 'patient')} with no adherence record.")
    return found


def filtered(table: pd.DataFrame, group: str | None, mark: str | None, text: str) -> pd.DataFrame:
    kept = table["patient_id"].str.contains(text.strip(), case=False, regex=False)
    kept &= table["marks"].str.contains(mark or "", regex=False)
    return table[kept & (table["group"] == group)] if group else table[kept]


def orders(readout: Readout, target: Target) -> dict[str, Order]:
    """By name. Each puts first those who most need attention."""
    found = {"Fewest doses": Order("share_taken_lately", True)}
    for k, name in enumerate(readout.outcomes):
        found[f"Highest {readout.word(k)}"] = Order(f"mean_{name}", False)
    if has_target(target):
        found["Likeliest above target"] = Order("chance_above_target", False)
    return found | {
        "Largest fall": Order(f"gain_{readout.outcomes[0]}", True),
        "Oldest reading": Order("days_since_reading", False),
        "Id": Order("patient_id", True),
    }


def ordered(table: pd.DataFrame, order: Order) -> pd.DataFrame:
    return table.sort_values(order.column, ascending=order.ascending, kind="stable")


def for_download(table: pd.DataFrame, clinic: Clinic, targets: Targets) -> pd.DataFrame:
    """Rounded as `margdlm patient` is, with what a file must carry to be read on its own."""
    notes = "; ".join(
        filter(
            None,
            ["simulated data" * clinic.cohort.simulated, *fit_cautions(clinic.fit, clinic.cohort)],
        )
    )
    readout = Readout.of(clinic.fit)
    context = {
        "target": [readout.target(targets.on(scale)) for scale in table["scale"]],
        "caution": notes,
    }
    shares = dict.fromkeys(("share_taken_lately", "chance_above_target"), 3)
    table = table.assign(
        recent_doses=["".join(STRIP[d] for d in row) for row in table["recent_doses"]]
    )
    return table.round(dict.fromkeys(table.select_dtypes(float), 2) | shares).assign(**context)


def for_screen(table: pd.DataFrame, readout: Readout) -> pd.DataFrame:
    """Shares in percent, marks as lists, and the first outcome's gain as how far it would fall."""
    gain = f"gain_{readout.outcomes[0]}"
    return table.assign(
        marks=list(map(_badges, table["group"], table["marks"])),
        share_taken_lately=100 * table["share_taken_lately"],
        chance_above_target=(100 * table["chance_above_target"]).clip(1, 99),
        **{gain: (-table[gain]).round(readout.decimals[0] + 1) + 0.0},
    )


def _badges(group: str, marks: str) -> list[str]:
    found = marks.split(", ") if marks else []
    if group in _SHORT_GROUPS and not {STOPPED, NEVER_TOOK} & set(found):
        found.insert(0, _SHORT_GROUPS[group])
    return found


def filter_words(group: str | None, mark: str | None, text: str) -> str:
    """To follow "3 of 41"."""
    named = {UNCLEAR: "unclear", ABOVE_TAKING: "above target despite doses"}
    parts = [
        named.get(group, group.lower()) if group else "",
        mark,
        "matching" * bool(text.strip()),
    ]
    return ", ".join(filter(None, parts)) or "on the worklist"
