"""The version, the limits, where data go, and what to cite."""

import streamlit as st

from margdlm.ui.start import about

about.version()
left, right = st.columns(2, gap="large")
with left:
    about.limits()
with right:
    about.where_data_go()
about.citation()
