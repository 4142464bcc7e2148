"""How it works: the method in short steps, for a lecture or a newcomer."""

import streamlit as st

from margdlm.ui.lessons.layout import lay_out
from margdlm.ui.lessons.questions import ask
from margdlm.ui.lessons.steps import choose_step, offer_equations

with st.container(gap="xsmall"):
    with st.container(
        horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"
    ):
        step = choose_step()
        equations = offer_equations(step)
    ask(step.question, step.show.__name__)
    step.show(lay_out(equations))
