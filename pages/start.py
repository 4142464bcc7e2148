"""What the app is, and the three ways in."""

import streamlit as st

from margdlm.ui.start import ways_in

st.space("medium")
st.title("See what taking or missing doses does to blood pressure.", anchor=False)
st.markdown(
    "For research and teaching. It gives no treatment advice, and calls no outside service."
)
st.space("xsmall")
with st.grid(3, min_column_width=280, gap="medium"):
    ways_in.one_patient()
    ways_in.cohort()
    ways_in.sample()
ways_in.further_links()
