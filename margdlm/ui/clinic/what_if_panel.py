"""The what-if panel: the plans, then their numbers, then what must be said of them."""

from functools import partial

import pandas as pd
import streamlit as st

from margdlm.analysis.patient.checks import rests_on_trials
from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.plans import AS_LATELY, HORIZON
from margdlm.analysis.patient.targets import has_target
from margdlm.analysis.patient.what_if import WhatIf
from margdlm.escaping import markdown_text
from margdlm.reporting.patient.answers import DIARY_WOULD, effect_basis, lately_in_words, on_the_way
from margdlm.reporting.patient.cautions import ASSOCIATIONS, NO_ADVICE, plan_cautions, surprise
from margdlm.reporting.patient.readout import Readout, percent, plan_name
from margdlm.reporting.wording import counted
from margdlm.ui.clinic.plan_controls import horizon_control, plan_controls
from margdlm.ui.clinic.small_print import show_cautions, small, small_print
from margdlm.ui.clinic.target import target_control
from margdlm.ui.visitor import state


def heading(patient: Patient) -> WhatIf:
    """The horizon and the target, which the whole page depends on, with no plan but "as lately"."""
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.subheader("What if", anchor=False)
        horizon = horizon_control() if patient.timeline.inputs else HORIZON
        targets = target_control(Readout.of(patient.fit), patient.scale, patient.record.setting)
    return WhatIf.of(patient, [AS_LATELY], horizon, targets, *_last_shown(patient))


def plans(outlook: WhatIf) -> WhatIf:
    """The rest of the panel, under the `heading` that gave this outlook."""
    patient = outlook.patient
    if surprise(patient):
        st.warning(
            "No forecast is shown, because the fit does not describe this patient. Check the "
            "readings and their unit, or use a fit of patients more like this one.",
            icon=":material/warning:",
        )
        return outlook
    if not patient.timeline.inputs:
        # Whatever moved the readings is unknown, so nothing says where they go next.
        st.markdown(DIARY_WOULD)
        small_print(NO_ADVICE)
        return outlook
    has_doses, last = bool(patient.habits), _last_shown(patient)
    chosen = plan_controls(patient) if has_doses else [AS_LATELY]
    what_if = WhatIf.of(patient, chosen, outlook.horizon, outlook.targets, outlook, *last)
    last[:] = [what_if]
    _table(what_if)
    show_cautions([*on_the_way(what_if), *plan_cautions(what_if)], between="  \n")
    basis = ASSOCIATIONS
    if rests_on_trials(patient.fit) and has_doses:
        basis = NO_ADVICE
        shares = state.workspace().remember("basis", patient, partial(effect_basis, patient))
        with st.container(key="basis"):
            st.markdown(f":small[{markdown_text(shares)}]")
    elif not has_doses:
        small_print("There are no doses to plan: the forecast holds every input as it is.")
    small_print(f"Small figures are 90% ranges. {basis}")
    return what_if


def _last_shown(patient: Patient) -> list[WhatIf]:
    """One or none. With it, only a plan that has changed is worked out again."""
    return state.workspace().remember("what if", patient, list)


def _table(what_if: WhatIf) -> None:
    patient, readout = what_if.patient, Readout.of(what_if.patient.fit)
    lately, rows = what_if.futures[0], []
    last_day = patient.day_name(patient.days - 1 + what_if.horizon, year=what_if.horizon > 300)
    for future in what_if.futures:
        name, change = f"**{markdown_text(plan_name(future.plan))}**", ""
        if future is not lately and future.same_as(lately):
            change = small("the same")
        elif future is not lately:
            difference = future.change_from(lately)
            change = _cell(readout.changes(difference.value), readout.change_ranges(difference))
            if days := future.days_to_benefit(lately):
                name += "  \n" + small(f"most benefit in {_unbroken(counted(days, 'day'))}")
        elif future.taken:
            name += "  \n" + small(lately_in_words(patient))
        row = {
            f"On {last_day}": name,
            "Estimate": _cell(
                readout.levels(future.level.value), readout.level_ranges(future.level)
            ),
            "Against as\u00a0lately": change,
        }
        if has_target(what_if.target):
            chance = percent(future.end.chance_below(what_if.target))
            row["Below target"] = f"**{markdown_text(chance)}**"
        rows.append(row)
    alt = "Each plan at the horizon, with 90% ranges"
    st.table(pd.DataFrame(rows), hide_index=True, border="horizontal", alt=alt)


def _cell(value: str, ranges: list[str]) -> str:
    """The value over each outcome's range."""
    return "  \n".join([f"**{markdown_text(value)}**", *(small(_unbroken(r)) for r in ranges)])


def _unbroken(text: str) -> str:
    return text.replace(" ", "\u00a0")
