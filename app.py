"""The entry point of `streamlit run app.py`."""

import streamlit as st

from margdlm.ui.runtime.server import ROUTES, SHELL, lifespan

app = st.App(SHELL, lifespan=lifespan, routes=ROUTES)
