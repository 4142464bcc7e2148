"""Four weeks of days, to flip between taken and missed."""

from collections.abc import Sequence
from datetime import date
from importlib.resources import files
from typing import Any

import streamlit as st

from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.plans import STRIP_DAYS, Pattern

_strip = st.components.v2.component(
    "margdlm_day_strip",
    js=files(__package__).joinpath("day_strip.js").read_text("utf-8"),
    css=files(__package__).joinpath("day_strip.css").read_text("utf-8"),
)


def future_days(patient: Patient, key: str) -> Pattern:
    """The flips outlast a change of patient or of page."""
    ahead = range(patient.days, patient.days + STRIP_DAYS)
    days = [
        _dated(patient.date_of(day)) if patient.dated else _numbered(patient, day) for day in ahead
    ]
    hint = f"Flip the days missed, from {patient.day_name(patient.days)}"
    kept = _flips(key, days, hint, onward=True)
    missed = frozenset(day for day in range(STRIP_DAYS) if day in kept["missed"])
    return Pattern("own", missed=missed, repeats=bool(kept["repeats"]))


def past_days(days: Sequence[date], key: str) -> set[date]:
    """Those of these four weeks that the user has flipped to missed."""
    kept = _flips(key, list(map(_dated, days)), "Flip the days missed. The last is today.")
    return {day for at, day in enumerate(days) if at in kept["missed"]}


def _flips(key: str, days: list[dict[str, Any]], hint: str, onward: bool = False) -> dict[str, Any]:
    key = key.replace("__", "_-")  # Streamlit keeps a double underscore for itself.
    kept = st.session_state.setdefault(f"{key}.kept", {"missed": [], "repeats": False})
    kept.update(st.session_state.get(key, {}).get("plan") or {})
    data = {"days": days, "hint": hint, "plan": kept, "onward": onward}
    _strip(key=key, data=data, on_plan_change=lambda: None)
    return kept


def _dated(day: date) -> dict[str, Any]:
    return {"name": f"{day:%A} {day.day} {day:%b}", "number": day.day, "weekday": f"{day:%a}"[:2]}


def _numbered(patient: Patient, day: int) -> dict[str, Any]:
    return {"name": patient.day_name(day), "number": day - patient.days + 1, "weekday": ""}
