"""Step 3: what the static models cannot see."""

import streamlit as st

from margdlm.analysis.lessons.patterns import DAYS, PATTERNS, course, gap, static_level
from margdlm.reporting.charts.lessons.patients import patterns_chart
from margdlm.ui.lessons.layout import KEEP, LessonLayout, draw, slider


def same_average(layout: LessonLayout) -> None:
    say, picture, controls = layout
    with controls:
        chosen = [
            st.selectbox(
                f"Patient {name}", PATTERNS, index, key=f"lesson.{name}", persist_state=KEEP
            )
            for name, index in (("A", 0), ("B", 3))
        ]
        missed = slider(f"Doses missed, of {DAYS}", "shortfall", 3, DAYS // 2, 15, 3)
        day = slider("Day of the clinic visit", "visit", 1, DAYS, DAYS, 1)
        st.caption("Expected levels under the paper's estimates, with no noise.")
    first, second = (course(pattern, missed) for pattern in chosen)
    apart = round(gap(first, second, day), 1)
    where = f"{abs(apart):.1f} mmHg {'above' if apart > 0 else 'below'}" if apart else "level with"
    say(
        f"Both took {DAYS - missed} of {DAYS} doses, and patient B is {where} A on day {day}.",
        "The average and threshold models see only the share taken, so cannot tell them apart.",
    )
    with picture:
        alt = f"Two simulated patients with equal adherence: on day {day}, B is {where} A"
        draw(patterns_chart(first, second, static_level(missed), day), "patterns", alt)
