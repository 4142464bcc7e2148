"""Choosing the plans to compare with "as lately"."""

import streamlit as st

from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.habits import current_medications
from margdlm.analysis.patient.plans import AS_LATELY, HORIZON, LONGEST_HORIZON, Kind, Pattern, Plan
from margdlm.escaping import markdown_text
from margdlm.reporting.patient.readout import medication_name
from margdlm.reporting.wording import counted
from margdlm.ui.clinic.small_print import small
from margdlm.ui.components.day_strip import future_days

_KINDS: dict[str, Kind] = {
    "Every dose": "every",
    "No doses": "none",
    "A share of days": "share",
    "Weekends off": "weekends",
    "A holiday": "holiday",
    "My own plan": "own",
}
_ALL, _EACH = "All medications", "By medication"
_SLOTS = "plan.second", "plan.third"


def horizon_control() -> int:
    days = st.session_state.get("plan.horizon", HORIZON)
    with st.popover(counted(days, "day"), key="ahead"):
        return st.number_input(
            "Days ahead, up to a year",
            1,
            LONGEST_HORIZON,
            HORIZON,
            key="plan.horizon",
            persist_state="session",
        )


def plan_controls(patient: Patient) -> list[Plan]:
    """The plan "as lately", a second plan, and perhaps a third."""
    if len(patient.habits) > 1:
        plans = [_plan_of_several(patient, slot) for slot in _SLOTS]
        return [AS_LATELY, *filter(None, plans)]
    with st.container(horizontal=True, gap="xsmall"):
        chosen = {slot: _choice(slot, list(_KINDS)) for slot in _SLOTS}
    patterns = (_pattern(patient, slot, _KINDS[kind]) for slot, kind in chosen.items() if kind)
    return [AS_LATELY, *map(Plan, patterns)]


def _choice(slot: str, options: list[str]) -> str | None:
    second = slot == _SLOTS[0]
    return st.selectbox(
        _slot_name(slot),
        options,
        0 if second else None,
        key=slot,
        placeholder="Add a plan",
        label_visibility="collapsed",
        persist_state="session",
    )


def _slot_name(slot: str) -> str:
    return f"{slot.removeprefix('plan.').capitalize()} plan"


def _plan_of_several(patient: Patient, slot: str) -> Plan | None:
    """For all medications, for one while the others go on as lately, or for each its own way."""
    with st.container(horizontal=True, gap="xsmall"):
        if not (choice := _choice(slot, [*_KINDS, _EACH])):
            return None
        if choice != _EACH:
            only = st.selectbox(
                f"Medications of plan {_SLOTS.index(slot) + 2}",
                [_ALL, *patient.habits],
                format_func=lambda name: name if name == _ALL else f"{medication_name(name)} only",
                key=f"{slot}.of",
                label_visibility="collapsed",
                persist_state="session",
            )
    if choice == _EACH:
        return _plan_of_each(patient, slot)
    pattern = _pattern(patient, slot, _KINDS[choice])
    if only == _ALL:
        return Plan(pattern)
    others = dict.fromkeys(current_medications(patient.habits), Pattern("lately"))
    return Plan(others | {only: pattern})


def _plan_of_each(patient: Patient, slot: str) -> Plan:
    kinds: dict[str, Kind] = {**_KINDS, "As lately": "lately"}
    chosen = {}
    with st.container(horizontal=True, gap="xsmall"):
        for name, habit in patient.habits.items():
            key = f"{slot}.{name}{'.paused' * habit.paused}"
            label = markdown_text(medication_name(name))
            kind = st.selectbox(label, kinds, int(habit.paused), key=key, persist_state="session")
            chosen[name] = key, kinds[kind]
    return Plan({name: _pattern(patient, *choice) for name, choice in chosen.items()})


def _pattern(patient: Patient, key: str, kind: Kind) -> Pattern:
    if kind == "share":
        return Pattern(
            kind, share=_number("Percent of days taken", f"{key}.share", 0, 100, 50) / 100
        )
    if kind == "holiday":
        days = _number("Days off, then every dose", f"{key}.holiday", 1, LONGEST_HORIZON, 7)
        return Pattern(kind, holiday=days)
    return future_days(patient, f"{key}.strip") if kind == "own" else Pattern(kind)


def _number(label: str, key: str, least: int, most: int, usual: int) -> int:
    """With its label beside it, where one above would push the plans' numbers off the screen."""
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(small(label), width="stretch")
        return st.number_input(
            label,
            least,
            most,
            usual,
            key=key,
            label_visibility="collapsed",
            width=130,
            persist_state="session",
        )
