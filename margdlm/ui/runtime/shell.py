"""The script that Streamlit runs around every page."""

from pathlib import Path

import streamlit as st

from margdlm.errors import InputError
from margdlm.ui import navigation
from margdlm.ui.components.show import show_error
from margdlm.ui.project.opening import open_given_project, started_on_files
from margdlm.ui.runtime.status_bar import status_bar
from margdlm.ui.visitor import jobs, tab

# A Material icon in this place would be fetched from Google.
LOGO = str(Path(__file__).with_name("logo.svg"))

# Before the menu, or the browser takes the page's icon for the tab's in the meantime.
st.set_page_config(page_icon=LOGO, layout="wide")
page = st.navigation(navigation.all_pages(), position="top")
name = navigation.name_of(page)
st.set_page_config(page_title=f"{page.title} · margdlm")
st.logo(LOGO)
st.html(Path(__file__).with_name("contrast.css"))
tab.attach()
try:
    if not st.session_state.get("arrived"):
        open_given_project()
        st.session_state["arrived"] = True
        # Whoever named files on the command line has chosen their way in.
        if name == "start" and started_on_files():
            st.switch_page(navigation.page("patient"))
    jobs.attend()
    status_bar(name)
    if navigation.calculates(name):
        jobs.wait_for_compiler()
    page.run()
except InputError as error:
    show_error(error)
