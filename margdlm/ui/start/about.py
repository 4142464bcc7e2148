"""What the About page says."""

import streamlit as st

from margdlm import __version__
from margdlm.ui.visitor.tab import lifetime_in_words

CITATION = (
    "Campos LF, Glickman ME, Hunter KB. Measuring effects of medication adherence on time-varying "
    "health outcomes using Bayesian dynamic linear models. Biostatistics 2021;22(3):662-683. "
    "doi:10.1093/biostatistics/kxz059"
)


def version() -> None:
    st.header(f"margdlm {__version__}", anchor=False)
    st.markdown(
        "It shows what taking or missing doses does to blood pressure. It is for research and "
        "teaching, and **gives no treatment advice**. It is free software, under the MIT licence."
    )


def limits() -> None:
    st.subheader("Limits", anchor=False)
    st.markdown(
        "- **It has not been tested in clinical care**, and is not an approved medical device.\n"
        "- That it finds the true effect of doses has been shown in simulation. We know of no open "
        "data with both observed daily doses and BP.\n"
        "- Effects are associations. People who miss doses, and the days on which they miss them, "
        "may differ in other ways.\n"
        "- With few readings or few missed doses, a patient's estimate rests mostly on the cohort "
        "or on published trials. The Patient page says how much.\n"
        "- It believes the record. An opened bottle or a tick is taken as a dose swallowed, and a "
        "monitor as accurate.\n"
        "- It needs doses day by day. Pharmacy refills are not enough.\n"
        "- Whatever is marked **Simulated** describes no real patient."
    )


def where_data_go() -> None:
    st.subheader("Where your data go", anchor=False)
    st.markdown(
        "- Files and typed readings go to the memory of the computer that runs this app, and to "
        "no other. The app calls no outside service.\n"
        "- They belong to this browser tab. They outlast a reload, and are dropped "
        f"{lifetime_in_words()} after the tab closes, or when the app stops. **Forget my data**, "
        "under **Save or forget**, drops them at once.\n"
        "- No patient's id or reading goes into an address or a log, or onto the disk unless you "
        "download it. Projects, handouts, worklists and cleaned cohorts hold patient data.\n"
        "- A cohort's finished fits are cached on that computer's disk. They hold estimates and "
        "column names, and no patient's rows or id. The Data page clears them.\n"
        "- There is no login. Whoever can use this tab sees what is in it."
    )


def citation() -> None:
    st.subheader("Citing", anchor=False)
    st.markdown(
        f"Please name margdlm {__version__}, and cite the paper whose method it implements and "
        "extends:"
    )
    st.code(CITATION, language=None, wrap_lines=True)
