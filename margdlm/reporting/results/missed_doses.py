"""What missed doses cost the cohort."""

import pandas as pd
import plotly.graph_objects as go

from margdlm.analysis.results.missed_doses import MissedDoses, missed_doses
from margdlm.data.cohort import Cohort
from margdlm.fits.fit import Fit
from margdlm.reporting.charts.forest import forest_sketch
from margdlm.reporting.results.section import Section, section
from margdlm.reporting.table import ResultTable
from margdlm.reporting.wording import (
    capitalised,
    dose_words,
    in_brief,
    outcome_unit,
    outcome_word,
    with_interval,
)


def missed_doses_section(fit: Fit, cohort: Cohort) -> Section | None:
    if (found := missed_doses(fit, cohort)) is None:
        return None
    words = dose_words(next(iter(fit.dosing_seen)))
    heads = {"as_observed": "As observed", "every_dose": capitalised(words.throughout)}
    rows = found.rows.assign(
        label=[
            f"Above {target} (% of patients)"
            if target
            else f"Mean {outcome_word(measure)} ({outcome_unit(measure)})"
            for measure, target in zip(found.rows["measure"], found.rows["target"], strict=True)
        ],
        head=found.rows["scenario"].map(heads).fillna("Difference"),
    )
    lines: dict[str, dict[str, str]] = {}
    for row in rows.to_dict("records"):
        line = lines.setdefault(row["label"], {"Measure": row["label"]})
        decimals = 1 if row["target"] or outcome_unit(row["measure"]) == "mmHg" else None
        line[row["head"]] = with_interval(row["estimate"], row["q05"], row["q95"], decimals)
    above = (
        " A patient is above a target on a day when either mean is at or over it, on the scale of "
        f"{found.setting} readings."
    ) * bool(found.rows["target"].any())
    note = (
        f"Posterior means with 90% intervals, for these {found.patients:,} patients, each averaged "
        f"over their monitored days.{above} Pauses stay pauses, and all else about a patient stays "
        "as it was. This holds only if the effect is the doses' own."
    )
    title = f"What {words.missed_days} cost this cohort"
    table = ResultTable("missed_doses", title, found.rows, pd.DataFrame(lines.values()), note)
    levels = rows[rows["scenario"] != "difference"].rename(
        columns={
            "label": "panel",
            "head": "label",
            "estimate": "middle",
            "q05": "low",
            "q95": "high",
        }
    )
    chart = go.Figure(forest_sketch(levels, "With 90% interval", reference=None))
    return section(fit, _headline(found, words.missed_days, words.throughout), table, chart)


def _headline(found: MissedDoses, missed: str, throughout: str) -> str:
    rows = found.rows
    mean = rows[rows["scenario"] == "difference"].iloc[0]
    size = in_brief(mean["measure"], mean["estimate"], mean["q05"], mean["q95"])
    sentence = (
        f"{capitalised(missed)} ({found.share_missed:.0%} of all) changed the cohort's mean "
        f"{outcome_word(mean['measure'])} by {size}."
    )
    if len(above := rows[rows["measure"] == "above"]):
        observed, full = above["estimate"].iloc[:2]
        sentence += (
            f" On a typical day {observed:.0f}% of patients were above {above['target'].iloc[0]}; "
            f"{throughout}, {full:.0f}% would have been."
        )
    return sentence
