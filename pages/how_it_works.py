"""How it works: the method in six short steps, for a lecture or a newcomer."""

import streamlit as st

from margdlm.ui.lessons.steps import choose_step, offer_equations

with st.container(horizontal=True, horizontal_alignment="distribute"):
    step = choose_step()
    offer_equations(step)
step.show()
