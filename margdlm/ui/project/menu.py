"""The menu at the end of the status bar: how long work is kept, and how to keep or drop it."""

from functools import partial

import streamlit as st

from margdlm.readers.containers.projects import SUFFIX
from margdlm.ui.components.show import offer_download
from margdlm.ui.project.archive import project_bytes
from margdlm.ui.project.current_work import capture
from margdlm.ui.project.opening import started_on_files
from margdlm.ui.visitor import tab


@st.fragment
def work_menu() -> None:
    menu = st.popover(
        "Save or forget", type="tertiary", icon=":material/save:", key="work", on_change="rerun"
    )
    if not menu.open:
        return
    with menu, st.container(width=380):
        st.markdown(
            "Your work is in this app's memory, for this tab alone. It outlasts a reload, and is "
            f"dropped **{tab.lifetime_in_words()}** after the tab closes, or when the app stops."
        )
        project = capture()
        offer_download(
            "Save project",
            partial(project_bytes, project),
            f"project{SUFFIX}",
            simulated=all(cohort.simulated for cohort in project.cohorts),
            mime="application/octet-stream",
            type="primary",
        )
        st.markdown(
            ":small[One file with the data as read, priors, fits, plans and added readings. "
            "**It holds patient data, and is not encrypted.** Open it on the Data page.]"
        )
        if st.button("Forget my data", icon=":material/delete:"):
            tab.forget()
            st.rerun()
        st.markdown(
            ":small[Drops your files, patients and fits at once. Finished fits stay in the cache, "
            "with no patient's rows or id, until you clear it on the Data page."
            + " The files that the app was started on stay until it stops." * started_on_files()
            + "]"
        )
