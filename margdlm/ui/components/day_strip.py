"""Four weeks of future days, to flip between taken and missed."""

from importlib.resources import files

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
    kept = st.session_state.setdefault(f"{key}.kept", {"missed": [], "repeats": False})
    kept.update(st.session_state.get(key, {}).get("plan") or {})
    data = {
        "days": [_day(patient, ahead) for ahead in range(STRIP_DAYS)],
        "hint": f"Flip the days missed, from {patient.day_name(patient.days)}",
        "plan": kept,
    }
    _strip(key=key, data=data, on_plan_change=lambda: None)
    missed = frozenset(day for day in range(STRIP_DAYS) if day in kept["missed"])
    return Pattern("own", missed=missed, repeats=bool(kept["repeats"]))


def _day(patient: Patient, ahead: int) -> dict[str, str | int]:
    name = patient.day_name(patient.days + ahead)
    if not patient.dated:
        return {"name": name, "number": ahead + 1, "weekday": ""}
    when = patient.date_of(patient.days + ahead)
    return {"name": f"{when:%A} {name}", "number": when.day, "weekday": f"{when:%a}"[:2]}
