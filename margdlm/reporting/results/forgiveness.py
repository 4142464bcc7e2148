"""How long each medication forgives a missed dose."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from margdlm.analysis.results.forgiveness import (
    BACK_WITHIN,
    HORIZON,
    MISSED_DAYS,
    Forgiveness,
    forgiveness,
)
from margdlm.escaping import plotly_text
from margdlm.fits.fit import Fit
from margdlm.reporting.charts import style
from margdlm.reporting.charts.result_charts import outcome_panels
from margdlm.reporting.results.effects import input_name, of_input
from margdlm.reporting.results.section import Section, section
from margdlm.reporting.table import ResultTable, by_outcome
from margdlm.reporting.wording import (
    capitalised,
    dose_words,
    in_brief,
    outcome_unit,
    outcome_word,
)

_QUOTED_DAYS = 3
_SYMBOLS = ("circle", "diamond", "square", "triangle-up")


def forgiveness_section(fit: Fit) -> Section | None:
    if (found := forgiveness(fit)) is None:
        return None
    return section(fit, _headline(fit, found.gaps), _table(fit, found.gaps), _chart(fit, found))


def _headline(fit: Fit, gaps: pd.DataFrame) -> str:
    outcome = fit.layout.outcomes[0]
    rows = gaps[(gaps["outcome"] == outcome) & (gaps["missed"] == _QUOTED_DAYS)].to_dict("records")
    sizes = [
        in_brief(outcome, row["estimate"], row["q05"], row["q95"])
        + f" for {input_name(fit.layout, row['input'])}" * bool(of_input(fit.layout, row["input"]))
        for row in rows
    ]
    days = dose_words(rows[0]["input"]).days_without
    return f"After {_QUOTED_DAYS} {days}, {outcome_word(outcome)} changes by {' and '.join(sizes)}."


def _table(fit: Fit, gaps: pd.DataFrame) -> ResultTable:
    rows = gaps.to_dict("records")
    labels = [
        f"{row['missed']}{of_input(fit.layout, row['input'])}{' *' * (not row['seen'])}"
        for row in rows
    ]
    first = {
        label: f"{_days(row['days_back'])} ({_days(row['days_back_q05'])} to "
        f"{_days(row['days_back_q95'])})"
        for label, row in zip(labels, rows, strict=True)
        if row["outcome"] == fit.layout.outcomes[0]
    }
    head = capitalised(dose_words(rows[0]["input"]).days_without)
    shown = by_outcome(gaps.assign(label=labels), {"label": head})
    shown["Days of doses until back"] = shown[head].map(first)
    note = (
        "Posterior medians of the change on the gap's last day, for the average patient who "
        f"otherwise takes every dose. Back means that {1 - BACK_WITHIN:.0%} of the "
        f"{outcome_word(fit.layout.outcomes[0])} effect is there again. The model takes an effect "
        "to go at the speed at which it comes, with no rebound."
    )
    if not gaps["seen"].all():
        note += " * Few patients had a gap this long, so this extends the model beyond the data."
    return ResultTable("forgiveness", "A gap in doses, and the way back", gaps, shown, note)


def _days(days: float) -> str:
    return f"over {HORIZON}" if np.isinf(days) else f"{days:.0f}"


def _chart(fit: Fit, found: Forgiveness) -> go.Figure:
    outcomes, names = fit.layout.outcomes, list(dict.fromkeys(found.gaps["input"]))
    figure, longest = outcome_panels(outcomes), max(MISSED_DAYS)
    last = longest + int(np.clip(found.gaps["days_back"].max() + 2, 7, 42))
    for (name, outcome), gaps in found.gaps.groupby(["input", "outcome"], sort=False):
        number, column = names.index(name), outcomes.index(outcome) + 1
        colour = style.SERIES[number % len(style.SERIES)] if len(names) > 1 else style.MISSED
        paths = found.paths.query("input == @name and outcome == @outcome and day <= @last")
        off = paths.query("missed == @longest and day <= @longest")
        quiet = {"mode": "lines", "showlegend": False, "hoverinfo": "skip"}
        traces = [go.Scatter(x=off["day"], y=off["change"], line={"color": colour}, **quiet)]
        for missed, back in paths.query("day >= missed").groupby("missed"):
            line = {"color": colour, "dash": "dot", "width": 1.5}
            trace = go.Scatter(x=back["day"], y=back["change"], line=line, **quiet)
            named = column == 1 and number == len(names) - 1 and missed == longest
            traces.append(trace.update(name="Doses resume", showlegend=named, legendrank=2000))
        points = go.Scatter(
            x=gaps["missed"],
            y=gaps["estimate"],
            error_y={
                "array": gaps["q95"] - gaps["estimate"],
                "arrayminus": gaps["estimate"] - gaps["q05"],
                "width": 0,
            },
            mode="markers",
            marker={"color": colour, "size": 8, "symbol": _SYMBOLS[number % len(_SYMBOLS)]},
            name=plotly_text(input_name(fit.layout, name) if len(names) > 1 else "End of the gap"),
            showlegend=column == 1,
            hovertemplate="After %{x} days: %{y:+.3g}<extra></extra>",
        )
        figure.add_traces([*traces, points], rows=1, cols=column)
        unit = plotly_text(outcome_unit(outcome))
        figure.update_yaxes(title_text=f"Change, {unit} (90% interval)", col=column)
    ticks = [*MISSED_DAYS, *range(21, last + 1, 7)]
    figure.update_xaxes(
        title_text="Days since the last dose before the gap", tickvals=ticks, tickangle=0
    )
    return style.finish_panels(figure, 340)
