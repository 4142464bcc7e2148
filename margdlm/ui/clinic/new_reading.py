"""One more reading, typed in beside the cohort's."""

import math
from datetime import date

import streamlit as st

from margdlm.analysis.patient.additions import AddedReading, Values, with_reading
from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.record import EPOCH, day_name
from margdlm.data.timeline import Dose
from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.fits.fit import Fit
from margdlm.reporting.patient.measured import SETTING_WORDS
from margdlm.reporting.patient.readout import Readout
from margdlm.reporting.wording import counted
from margdlm.ui.clinic.clinic_state import clinic_state
from margdlm.ui.clinic.small_print import small

_DOSES_SINCE = {"Unknown": Dose.UNKNOWN, "All taken": Dose.TAKEN, "None taken": Dose.MISSED}
# A record that ended longer ago than this is being looked back on, and "today" is its last day.
_CURRENT_RECORD = 90


def reading_button(patient: Patient, label: str) -> None:
    if st.button("Add reading", icon=":material/add:"):
        _reading_dialog(patient, label)


def added_note(patient: Patient, label: str) -> None:
    if added := clinic_state().readings_added(label):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            values = (math.nan if value is None else value for value in added[-1].values)
            text = (
                f"{counted(len(added), 'reading')} added here, and not to the files. The last is "
                f"{Readout.of(patient.fit).levels(values)} on "
                f"{day_name(added[-1].day, patient.dated, year=True)}."
            )
            st.markdown(small(text), width="content")
            st.button(
                "Undo", type="tertiary", icon=":material/undo:", on_click=_undo, args=(added,)
            )


def _undo(added: list[AddedReading]) -> None:
    del added[-1:]


@st.dialog("Add a reading")
def _reading_dialog(patient: Patient, label: str) -> None:
    with st.form("reading", border=False):
        with st.container(horizontal=True):
            values = _value_inputs(patient.fit)
        day = _day_input(patient)
        setting = st.radio(
            "Taken",
            SETTING_WORDS,
            list(SETTING_WORDS).index(patient.scale),
            SETTING_WORDS.__getitem__,
            horizontal=True,
        )
        since = "Unknown"
        if len(diary := patient.record.diary_day) and patient.habits:
            after = f"If that is after {patient.day_name(diary[-1], year=True)}: the doses since"
            since = st.radio(after, _DOSES_SINCE, horizontal=True)
        if st.form_submit_button("Update the chart", type="primary"):
            reading = AddedReading(
                day, patient.timeline.outcomes, values, _DOSES_SINCE[since], setting
            )
            try:
                with_reading(clinic_state().alone(label), reading)
            except InputError as error:
                st.error(markdown_text(error))
            else:
                clinic_state().readings_added(label).append(reading)
                st.rerun()


def _day_input(patient: Patient) -> int:
    if not patient.dated:
        first = int(patient.timeline.first_day[0])
        return st.number_input("Day", value=first + patient.days - 1)
    last = patient.date_of(patient.days - 1)
    today = date.today() if 0 <= (date.today() - last).days <= _CURRENT_RECORD else last
    # A date outside the box's bounds would be sent as the last one within them, with no word.
    return (st.date_input("Date", today, date.min, date.max, format="YYYY-MM-DD") - EPOCH).days


def _value_inputs(fit: Fit) -> Values:
    readout = Readout.of(fit)
    return tuple(
        st.number_input(
            markdown_text(readout.title(k)),
            value=None,
            step=10.0**-decimals,
            format="%g",
            key=f"reading_{k}",
        )
        for k, decimals in enumerate(readout.decimals)
    )
