"""The what-if panel: the plans, then their numbers, then what must be said of them."""

import pandas as pd
import streamlit as st

from margdlm.analysis.cautions import ASSOCIATIONS, surprise
from margdlm.analysis.clinic import Patient
from margdlm.analysis.habits import habits_of
from margdlm.analysis.plans import AS_LATELY
from margdlm.analysis.readout import Readout, counted, has_target, percent
from margdlm.analysis.what_if import Future, WhatIf
from margdlm.escaping import markdown_text
from margdlm.ui.clinic.plan_controls import horizon_control, plan_controls
from margdlm.ui.clinic.target import target_control


def what_if_panel(patient: Patient) -> WhatIf:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.subheader("What if", anchor=False)
        horizon = horizon_control()
        target = target_control(Readout.of(patient.fit))
    if surprise(patient):
        st.warning(
            "No forecast is shown, because the fit does not describe this patient. Check the "
            "readings and their unit, or use a fit of patients more like this one.",
            icon=":material/warning:",
        )
        return WhatIf.of(patient, [AS_LATELY], horizon, target)
    has_doses = bool(habits_of(patient.timeline))
    what_if = WhatIf.of(
        patient, plan_controls(patient) if has_doses else [AS_LATELY], horizon, target
    )
    _table(what_if)
    if not has_doses:
        st.caption("There are no doses to plan: the forecast holds every input as it is.")
    elif verdict := what_if.enough():
        answer, chance = map(markdown_text, verdict.split(": ", 1))
        st.markdown(f"**{answer}:** {chance}")
    if cautions := what_if.cautions():
        lines = (f":orange[:material/warning: {markdown_text(text)}]" for text in cautions)
        st.markdown("  \n".join(f":small[{line}]" for line in lines))
    st.caption(ASSOCIATIONS)
    return what_if


def _table(what_if: WhatIf) -> None:
    readout, futures = Readout.of(what_if.patient.fit), what_if.futures
    when = what_if.patient.day_name(what_if.patient.days - 1 + what_if.horizon)
    rows = {
        f"Mean {readout.name}": [
            _cell(readout.levels(f.level.value), readout.level_ranges(f.level)) for f in futures
        ]
    }
    for at, base in enumerate(futures[:-1]):
        label = "Change" if at == 0 else f"Against {base.plan.name.lower()}"
        rows[label] = [""] * (at + 1) + [_change(readout, f, base) for f in futures[at + 1 :]]
    if has_target(what_if.target):
        rows["Below target"] = [
            markdown_text(percent(f.end.chance_below(what_if.target))) for f in futures
        ]
    if len(futures) > 1:
        days = (future.days_to_benefit(futures[0]) for future in futures[1:])
        rows["Most benefit in"] = ["", *(counted(d, "day") if d else "–" for d in days)]
    table = pd.DataFrame([[_small(label), *cells] for label, cells in rows.items()])
    # Two plans may share a name, and columns may not.
    names = (markdown_text(f.plan.name) + "\u2060" * at for at, f in enumerate(futures))
    table.columns = [f"On {when}", *(f"**{name}**" for name in names)]
    st.table(table, hide_index=True, border="horizontal", alt="The plans, with 90% ranges")


def _change(readout: Readout, future: Future, base: Future) -> str:
    change = future.change_from(base)
    return _cell(readout.changes(change.value), readout.change_ranges(change))


def _cell(value: str, ranges: list[str]) -> str:
    unbroken = (text.replace(" ", "\u00a0").replace("–", "–\u2060") for text in ranges)
    return f"**{markdown_text(value)}**  \n{_small(' / '.join(unbroken))}"


def _small(text: str) -> str:
    return f":small[:gray[{markdown_text(text)}]]"
