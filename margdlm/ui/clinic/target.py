"""The targets, which both clinic pages share."""

from collections.abc import Collection

import numpy as np
import streamlit as st

from margdlm.analysis.patient.targets import BP, CLINIC, HOME, Target, Targets, has_target
from margdlm.escaping import markdown_text
from margdlm.reporting.patient.readout import Readout

_USUAL, _LOWER, _OTHER = "Home 135/85, clinic 140/90", "130/80", "Other"
_CHOICE = "plan.target"


def target_control(readout: Readout, scale: str, settings: Collection[str]) -> Targets:
    """A button that shows the target on `scale`, and opens to change those of all `settings`."""
    targets = _targets(readout)
    shown = targets.on(scale)
    label = f"Target {readout.target(shown)}" if has_target(shown) else "Set a target"
    with st.popover(label, key="target"):
        if _is_bp(readout):
            st.radio("Target", [_USUAL, _LOWER, _OTHER], key=_CHOICE, persist_state="session")
        if not _is_bp(readout) or st.session_state[_CHOICE] == _OTHER:
            places = {HOME if setting == HOME else CLINIC for setting in (scale, *settings)}
            for place in sorted(places, reverse=True):
                _limit_inputs(readout, place, HOME in places, targets.on(place))
    return targets


def _limit_inputs(readout: Readout, place: str, named: bool, target: Target) -> None:
    for k, default in enumerate(Targets.for_bp(readout.outcomes).on(place)):
        st.number_input(
            markdown_text(f"Below{f', {place}' * named}: {readout.title(k)}"),
            value=default if np.isfinite(default) else None,
            step=10.0 ** -readout.decimals[k],
            format="%g",
            placeholder="No target",
            key=_limit_key(place, readout.outcomes[k]),
            persist_state="session",
        )
    if readout.outcomes == BP and target[0] <= target[1] < np.inf:
        st.warning("Systolic is not above diastolic. Are they swapped?")


def _is_bp(readout: Readout) -> bool:
    return set(readout.outcomes) <= set(BP)


def _limit_key(place: str, outcome: str) -> str:
    return f"{_CHOICE}.{place}.{outcome}"


def _targets(readout: Readout) -> Targets:
    usual = Targets.for_bp(readout.outcomes)
    choice = st.session_state.get(_CHOICE, _USUAL) if _is_bp(readout) else _OTHER
    if choice != _OTHER:
        lower = Targets.for_bp(readout.outcomes, (130, 80), (130, 80))
        return lower if choice == _LOWER else usual

    def typed(place: str) -> Target:
        defaults = zip(readout.outcomes, usual.on(place), strict=True)
        limits = (st.session_state.get(_limit_key(place, name), v) for name, v in defaults)
        return tuple(np.inf if limit is None else float(limit) for limit in limits)

    return Targets(typed(HOME), typed(CLINIC))
