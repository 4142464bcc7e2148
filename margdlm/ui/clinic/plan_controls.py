"""Choosing the plans to compare with "as lately"."""

import streamlit as st

from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.plans import AS_LATELY, HORIZON, LONGEST_HORIZON, Kind, Pattern, Plan
from margdlm.escaping import markdown_text
from margdlm.reporting.patient.readout import medication_name
from margdlm.reporting.wording import counted
from margdlm.ui.components.day_strip import day_strip
from margdlm.ui.visitor import state

_KINDS: dict[str, Kind] = {
    "Every dose": "every",
    "No doses": "none",
    "A share of days": "share",
    "Weekends off": "weekends",
    "A holiday": "holiday",
    "My own plan": "own",
}
_EACH = "By medication"


def horizon_control() -> int:
    days = st.session_state.get("horizon", HORIZON)
    with st.popover(counted(days, "day"), key="ahead"):
        return st.number_input(
            "Days ahead, up to a year",
            1,
            LONGEST_HORIZON,
            HORIZON,
            key="horizon",
            persist_state="session",
        )


def plan_controls(patient: Patient) -> list[Plan]:
    """The plan "as lately", a second plan, and perhaps a third."""
    options = [*_KINDS, *[_EACH] * (len(patient.habits) > 1)]
    with st.container(horizontal=True, gap="xsmall"):
        second = st.selectbox(
            "Second plan",
            options,
            key="second_plan",
            label_visibility="collapsed",
            persist_state="session",
        )
        third = st.selectbox(
            "Third plan",
            options,
            None,
            key="third_plan",
            placeholder="Add a plan",
            label_visibility="collapsed",
            persist_state="session",
        )
    chosen = {"second": second, "third": third}
    return [AS_LATELY, *(_plan(patient, slot, kind) for slot, kind in chosen.items() if kind)]


def _plan(patient: Patient, slot: str, choice: str) -> Plan:
    if choice != _EACH:
        return Plan(_pattern(patient, slot, _KINDS[choice]))
    kinds: dict[str, Kind] = {**_KINDS, "As lately": "lately"}
    patterns = {}
    for name, habit in patient.habits.items():
        key = state.scoped(f"{slot}.{name}{'.paused' * habit.paused}")
        label = markdown_text(medication_name(name))
        kind = st.selectbox(label, kinds, int(habit.paused), key=key, persist_state="session")
        patterns[name] = _pattern(patient, key, kinds[kind])
    return Plan(patterns)


def _pattern(patient: Patient, key: str, kind: Kind) -> Pattern:
    if kind == "share":
        share = st.slider(
            "Share of days taken", 0, 100, 50, 5, "%d%%", f"{key}_share", persist_state="session"
        )
        return Pattern(kind, share=share / 100)
    if kind == "holiday":
        days = st.number_input(
            "Days off, then every dose",
            1,
            LONGEST_HORIZON,
            7,
            key=f"{key}_holiday",
            persist_state="session",
        )
        return Pattern(kind, holiday=days)
    return day_strip(patient, f"{key}_strip") if kind == "own" else Pattern(kind)
