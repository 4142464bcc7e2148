"""Which conclusions the priors drive, as a table and a sentence."""

from dataclasses import dataclass

import pandas as pd

from margdlm.analysis.effects import Effect
from margdlm.analysis.priors.sensitivity import (
    BOUND,
    CONFLICT,
    DATA,
    NOTABLE,
    PRIOR,
    SHARED,
    UNINFORMED,
    power_scale,
)
from margdlm.fits.reweighting import Refusal, Reweighter
from margdlm.reporting.priors.cards import prior_cards
from margdlm.reporting.results.effects import contrast, effect_label
from margdlm.reporting.table import ResultTable
from margdlm.reporting.wording import outcome_unit, with_interval

FINDINGS = {
    DATA: "The data decide",
    PRIOR: "The prior decides",
    SHARED: "Prior and data share it",
    CONFLICT: "Prior and data conflict",
    BOUND: "A prior's bound decides",
    UNINFORMED: "The data hold next to nothing",
}
_HEADS = {
    "quantity": "Quantity",
    "estimate": "Median (90% interval)",
    "finding": "Finding",
    "source": "Prior with most say",
    "prior": "To priors",
    "likelihood": "To data",
}


@dataclass(frozen=True, eq=False)
class SensitivityReport:
    """
    Attributes:
        table: The final effects, which `main` marks, and then one row for each prior.
        notable, others: The shown rows of the effects and whatever the priors touch, and the rest.
    """

    headline: str
    table: ResultTable
    notable: pd.DataFrame
    others: pd.DataFrame


def sensitivity_report(reweighter: Reweighter) -> SensitivityReport | Refusal:
    if isinstance(found := power_scale(reweighter), Refusal):
        return found
    fit = reweighter.fit
    cards = {c.key: c for c in prior_cards(reweighter.request.design, fit.resolved_priors)}
    rows = []
    for row in found:
        if isinstance(subject := row.quantity, Effect):
            label = f"{effect_label(fit.layout, subject)}: {contrast(fit.layout, subject)}"
            place, unit = -1, outcome_unit(subject.outcome)
        else:
            card = cards[subject.key]
            place, label, unit = list(cards).index(card.key), card.label, card.unit
        low, middle, high = row.interval
        line = {
            "quantity": label,
            "main": place < 0,
            "estimate": f"{with_interval(middle, low, high)} {unit}".strip(),
            "prior": row.prior,
            "likelihood": row.likelihood,
            "finding": FINDINGS[row.finding],
            "source": row.source and cards[row.source].label,
        }
        rows.append((place, line))
    data = pd.DataFrame(line for _, line in sorted(rows, key=lambda row: row[0]))
    table, notable = _table(data), data["main"] | (data["finding"] != FINDINGS[DATA])
    # Where a prior is on the effect itself, its row only repeats that effect's.
    new = data["main"] | ~data.duplicated(["estimate", "prior", "likelihood"])
    others = table.shown[new & ~notable].drop(columns=_HEADS["source"])
    return SensitivityReport(_headline(data), table, table.shown[new & notable], others)


def _table(data: pd.DataFrame) -> ResultTable:
    text = data.assign(
        **{name: data[name].map("{:.2f}".format) for name in ("prior", "likelihood")}
    )
    note = (
        "The last two columns say how far each posterior moves when the priors, or the data, "
        f"count for a little more or less (power-scaling). {NOTABLE} or more is notable."
    )
    title = "How much the priors and the data move each estimate"
    return ResultTable("sensitivity", title, data, text[list(_HEADS)].rename(columns=_HEADS), note)


def _headline(data: pd.DataFrame) -> str:
    said = set(data.loc[data["main"], "finding"])
    findings = {finding for finding, words in FINDINGS.items() if words in said}
    if UNINFORMED in findings:
        return "The data hold next to nothing on the effect."
    if CONFLICT in findings:
        return "The priors pull the effect away from what the data say."
    if findings & {PRIOR, BOUND}:
        lead = "The priors, more than the data, decide the effect."
        # It is often not the effect's own prior, which is the one on show.
        sources = data["source"][data["main"] & (data["finding"] == FINDINGS[PRIOR])]
        lead += f" The prior with most say: {sources.iloc[0]}." if len(sources) else ""
    elif SHARED in findings:
        lead = "The priors have a say in the effect."
    else:
        lead = "The data, not the priors, decide the effect."
    conflicts = data.loc[data["finding"] == FINDINGS[CONFLICT], "quantity"]
    return f"{lead} {FINDINGS[CONFLICT]}: {conflicts.iloc[0]}." if len(conflicts) else lead
