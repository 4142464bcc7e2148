"""The controls that keep a fit to part of the cohort."""

import datetime
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

import streamlit as st

from margdlm.data.cohort import Cohort
from margdlm.data.filters import DATE, DAY, Condition, filter_columns, parse_condition
from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.model.choices import is_binary, text_levels
from margdlm.ui.components import next_fit
from margdlm.ui.components.mirrored import mirror
from margdlm.ui.visitor import state

_PERIODS = {DATE: "Date of the reading", DAY: "Day of the reading"}
_CALENDAR = datetime.date(1900, 1, 1), datetime.date(2200, 1, 1)


def filter_controls() -> None:
    workspace = state.workspace()
    cohort, where = workspace.cohort, workspace.specification.where
    column = st.selectbox(
        "Filter by",
        filter_columns(cohort),
        format_func=lambda name: _PERIODS.get(name, name),
        key=state.scoped("filter_by"),
        persist_state="session",
    )
    own = {text: c for text, c in _parsed(where, cohort) if c.column == column}
    if column in _PERIODS:
        _ends(column, own)
        st.caption("Earlier doses stay, since they still act on the readings that are kept.")
    elif (levels := text_levels(cohort, column)) is not None or is_binary(cohort, column):
        _levels(column, levels or ["no", "yes"], own)
    else:
        _ends(column, own)
    with st.container(horizontal=True):
        for place, text in enumerate(where):
            st.button(
                markdown_text(text),
                key=f"filter.remove.{place}",
                icon=":material/close:",
                help="Remove this condition",
                on_click=_replace,
                args=([text], None),
            )


def _parsed(where: Iterable[str], cohort: Cohort) -> list[tuple[str, Condition]]:
    found = []
    for text in where:
        with suppress(InputError):  # The Fit button reports it, and its own button removes it.
            found.append((text, parse_condition(text, cohort)))
    return found


def _levels(column: str, levels: list[str], own: dict[str, Condition]) -> None:
    kept = [v for c in own.values() if c.relation == "=" for v in c.values if v in levels]

    def change(chosen: list[str]) -> None:
        _replace(own, Condition(column, "=", tuple(chosen)) if chosen else None)

    box = partial(st.multiselect, "Keep", levels, kept, placeholder="All")
    mirror(box, f"filter.{column}", kept, change)


def _ends(column: str, own: dict[str, Condition]) -> None:
    with st.container(horizontal=True, wrap=False):
        for label, relation in (("From", ">="), ("Up to", "<=")):
            side = {text: c for text, c in own.items() if c.relation[0] == relation[0]}
            value = _limit(column, [c.values[0] for c in side.values() if c.relation == relation])
            box: Callable[..., object]
            if column == DATE:
                day = value if isinstance(value, datetime.date) else None
                box = partial(st.date_input, label, day, *_CALENDAR, format="YYYY-MM-DD")
            else:
                box = partial(st.number_input, label, value=value, step=1.0, format="%g")
            mirror(box, f"filter.{column}{relation}", value, partial(_end, column, relation, side))


def _limit(column: str, texts: list[str]) -> datetime.date | float | None:
    with suppress(ValueError, IndexError):
        return datetime.date.fromisoformat(texts[0]) if column == DATE else float(texts[0])
    return None


def _end(column: str, relation: str, old: Iterable[str], value: object) -> None:
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    _replace(old, None if value is None else Condition(column, relation, (text,)))


def _replace(old: Iterable[str], new: Condition | None) -> None:
    kept = [text for text in state.workspace().specification.where if text not in old]
    next_fit.change(where=(*kept, str(new)) if new else tuple(kept))
