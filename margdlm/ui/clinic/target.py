"""The target, which both clinic pages share."""

import numpy as np
import streamlit as st

from margdlm.analysis.patient.targets import BP, Target, has_target
from margdlm.escaping import markdown_text
from margdlm.reporting.patient.readout import BP_TARGETS, Readout
from margdlm.ui.visitor import state

_OTHER = "Other"


def target_control(readout: Readout) -> Target:
    """A button that shows the target, and opens to change it."""
    target = _target(readout)
    label = f"Target {readout.target(target)}" if has_target(target) else "Set a target"
    with st.popover(label, key="target"):
        if set(readout.outcomes) <= set(BP):
            st.segmented_control(
                "Target",
                [*BP_TARGETS, _OTHER],
                default=next(iter(BP_TARGETS)),
                required=True,
                key="target.usual",
                persist_state="session",
            )
        if _typed(readout):
            for k, default in enumerate(readout.bp_target()):
                st.number_input(
                    markdown_text(f"Below: {readout.title(k)}"),
                    value=default if np.isfinite(default) else None,
                    step=10.0 ** -readout.decimals[k],
                    format="%g",
                    placeholder="No target",
                    key=_limit_key(readout, k),
                    persist_state="session",
                )
            if readout.outcomes == BP and target[0] <= target[1] < np.inf:
                st.warning("Systolic is not above diastolic. Are they swapped?")
    return target


def _usual() -> str:
    return st.session_state.get("target.usual") or next(iter(BP_TARGETS))


def _typed(readout: Readout) -> bool:
    return not set(readout.outcomes) <= set(BP) or _usual() == _OTHER


def _limit_key(readout: Readout, k: int) -> str:
    return state.scoped(f"target.{readout.outcomes[k]}")


def _target(readout: Readout) -> Target:
    if not _typed(readout):
        return readout.bp_target(_usual())
    defaults = enumerate(readout.bp_target())
    limits = (st.session_state.get(_limit_key(readout, k), default) for k, default in defaults)
    return tuple(np.inf if limit is None else float(limit) for limit in limits)
