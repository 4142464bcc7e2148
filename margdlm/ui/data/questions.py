"""What the files leave open, asked with controls. The answers go into the mapping."""

from collections.abc import Sequence
from functools import cache
from typing import get_args
from zoneinfo import available_timezones

import streamlit as st

from margdlm.data.cohort import ONLY_PATIENT
from margdlm.data.report import Meaning
from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.readers.cells.statuses import UnknownStatuses
from margdlm.readers.inspection import Attempt, Inspected
from margdlm.readers.options import Ambiguous, WhoseFile
from margdlm.ui.control_names import naming_controls
from margdlm.ui.data.intake import intake
from margdlm.ui.visitor import state

MEANINGS: tuple[Meaning, ...] = get_args(Meaning)
_MOST_ASKED = 8
_MOST_OFFERED = 2000


def show_problem(problem: InputError) -> None:
    attempt, text = intake().attempt or Attempt(), markdown_text(naming_controls(str(problem)))
    if isinstance(problem, Ambiguous | WhoseFile | UnknownStatuses):
        st.warning(text, icon=":material/help:")
    else:
        st.error(text, icon=":material/error:")
    if isinstance(problem, Ambiguous):
        with st.container(horizontal=True):
            for answer, words in problem.answers.items():
                st.button(words, on_click=intake().choose, kwargs={problem.option: answer})
    elif isinstance(problem, WhoseFile):
        _ask_whose(attempt, problem)
    elif isinstance(problem, UnknownStatuses) and (one := attempt.named(problem.table)):
        _ask_statuses(attempt.alike(one), problem.words[:_MOST_ASKED])
    name = markdown_text(state.workspace().data.name)
    st.caption(f"Until these files can be read, the other pages stay on what was open: {name}.")


def _ask_whose(attempt: Attempt, question: WhoseFile) -> None:
    tables = [one for name in question.tables if (one := attempt.named(name))]
    candidates = question.candidates
    with st.container(horizontal=True, gap="xsmall", vertical_alignment="bottom"):
        if len(tables) > 1 or not candidates:
            stated = {name for one in attempt.tables for name in one.ids}
            patient = stated.pop() if len(stated) == 1 else ONLY_PATIENT
            entries = [one.with_patient(patient) for one in tables]
            st.button("All one patient's", on_click=intake().correct, args=(entries,))
        for one in tables[:_MOST_ASKED] if candidates or len(tables) > 1 else ():
            owner_control(f"Whose is {markdown_text(one.table.name)}?", one, candidates)


def owner_control(label: str, one: Inspected, candidates: Sequence[str]) -> None:
    key = f"owner.{label}.{one.table.name}.{intake().revision}"
    offered = list(dict.fromkeys(filter(None, [one.owner, *candidates[:_MOST_OFFERED]])))
    st.selectbox(
        label,
        offered,
        0 if one.owner else None,
        placeholder="Choose or type an id",
        accept_new_options=True,
        width=210,
        key=key,
        on_change=lambda: intake().correct([one.with_patient(st.session_state[key])]),
    )


def _ask_statuses(tables: list[Inspected], words: Sequence[str]) -> None:
    keys = {word: f"status.asked.{at}.{intake().revision}" for at, word in enumerate(words)}

    def answer() -> None:
        answers = {word: st.session_state[key] for word, key in keys.items()}
        if all(answers.values()):
            intake().correct([one.with_statuses(answers) for one in tables])

    with st.container(horizontal=True, gap="xsmall"):
        for word, key in keys.items():
            label = f"“{markdown_text(word)}” means"
            st.selectbox(
                label, MEANINGS, None, placeholder="Choose", width=160, key=key, on_change=answer
            )


@cache
def _time_zones() -> list[str]:
    return sorted(name for name in available_timezones() if "/" in name or name == "UTC")


def time_zone_control(label: str, place: str) -> None:
    zone, key = intake().options.time_zone, f"{place}.time_zone.{intake().revision}"
    zones = _time_zones() if zone in (None, *_time_zones()) else [zone, *_time_zones()]
    st.selectbox(
        label,
        zones,
        None if zone is None else zones.index(zone),
        placeholder="Keep UTC",
        width=260,
        key=key,
        on_change=lambda: intake().choose(time_zone=st.session_state[key]),
    )
