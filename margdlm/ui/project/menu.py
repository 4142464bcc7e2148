"""The menu at the end of the status bar: how long work is kept, and how to keep or drop it."""

import streamlit as st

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
        if st.button("Forget my data", icon=":material/delete:"):
            tab.forget()
            st.rerun()
        st.caption(
            "Drops your files, patients and fits at once, and stops a running fit. Finished fits "
            "stay in the cache, with no patient's rows or id, until you clear it on the Data page."
        )
