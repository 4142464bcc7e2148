"""Step 5: simulate a study and fit it, once or many times."""

from functools import partial

import streamlit as st

from margdlm.analysis.lessons.planning import (
    Study,
    Trial,
    designs_compared,
    outlook,
    panels,
    repeat,
)
from margdlm.charts.lessons.studies import posterior_chart, repeats_chart
from margdlm.ui import jobs
from margdlm.ui.lessons.layout import KEEP, draw, frame, signed, slider

REPEATS = 20

_JOB, _VIEW = "lesson.planning", "lesson.view"
_LATEST, _ALL, _DESIGNS = "Latest study", "All repeats", "Designs compared"
# Label, choices, and the first choice.
_SIZES = {
    "patients": ("Patients", (25, 50, 100, 200, 300, 500, 750, 1000, 2000), 200),
    "readings": ("Readings each", (1, 2, 3, 4, 6, 8, 12, 24), 4),
    "days": ("Days monitored", (30, 60, 90, 180, 365), 90),
}


def plan_a_study() -> None:
    sentence, picture, controls = frame()
    running = jobs.running(_JOB)
    with controls:
        sizes = {
            name: st.select_slider(
                label,
                choices,
                first,
                key=f"lesson.size.{name}",
                persist_state=KEEP,
                disabled=running,
            )
            for name, (label, choices, first) in _SIZES.items()
        }
        hint = "Of taking doses always rather than never. The paper's estimate is −7.7."
        effect = slider(
            "True effect (mmHg)",
            "planned",
            -20.0,
            0.0,
            -7.5,
            0.5,
            format="%g",
            help=hint,
            disabled=running,
        )
        study = Study(**sizes, effect=effect)
        with st.container(horizontal=True):
            st.button(
                "Simulate and fit",
                type="primary",
                on_click=_start,
                args=(study, 1),
                disabled=running,
            )
            st.button(
                f"Repeat {REPEATS} times", on_click=_start, args=(study, REPEATS), disabled=running
            )
    st.session_state.setdefault(_VIEW, _LATEST)
    view = picture.segmented_control(
        "Show",
        (_LATEST, _ALL, _DESIGNS),
        key=_VIEW,
        required=True,
        label_visibility="collapsed",
        persist_state=KEEP,
    )
    # While the job runs, each study is drawn as it ends.
    live = st.fragment(run_every=1.0 if running else None)
    with sentence:
        live(_say)(study, view or _LATEST)
    with picture:
        live(_show)(study, view or _LATEST)
        jobs.watch(_JOB)


def _tried() -> dict[Study, dict[int, Trial]]:
    return st.session_state.setdefault("lesson.tried", {})


def _trials(study: Study) -> list[Trial]:
    return list(_tried().get(study, {}).values())


def _start(study: Study, count: int) -> None:
    st.session_state[_VIEW] = _LATEST if count == 1 else _ALL
    jobs.start(_JOB, "Fitting", partial(repeat, study, _tried().setdefault(study, {}), count))


def _say(study: Study, view: str) -> None:
    trials = _trials(study)
    if not trials:
        st.markdown(
            "**Choose a study, and fit it live.** The priors know next to nothing of the truth. "
            "How much will the data add?"
        )
    elif view == _LATEST:
        st.markdown(_one_study(study, trials[-1]))
    else:
        st.markdown(_many_studies(study, trials))


def _one_study(study: Study, trial: Trial) -> str:
    return (
        f"**This study finds {signed(trial.middle)} mmHg (90%: {signed(trial.low)} to "
        f"{signed(trial.high)}), and the truth is {signed(study.effect)}.** "
        + (
            "Each curve is scaled to the same height."
            if trial.converged
            else "The fit did not converge, so do not rely on it."
        )
    )


def _many_studies(study: Study, trials: list[Trial]) -> str:
    seen = outlook(study, trials)
    low, high = seen.chance_range
    event = "detecting the effect" if study.effect else "a false alarm"
    return (
        f"**The chance of {event} is about {seen.chance:.0%}** ({low:.0%} to {high:.0%}). The "
        f"interval is typically {seen.width:.1f} mmHg wide, and held the truth in {seen.covering} "
        f"of {seen.repeats}." + f" {seen.unconverged} did not converge." * bool(seen.unconverged)
    )


def _show(study: Study, view: str) -> None:
    trials = _trials(study)
    if view == _LATEST:
        figure = posterior_chart(panels(study, trials[-1] if trials else None))
        draw(figure, "posterior", "Prior, posterior and truth in the latest simulated study")
    elif view == _ALL:
        alt = "Each simulated study's 90% interval for the effect, against the truth"
        draw(repeats_chart(trials, study.effect), "repeats", alt)
    elif (table := designs_compared(_tried())).empty:
        st.info("Every design that you fit gets a row here.")
    else:
        st.table(table, hide_index=True, alt="What each design that was tried can find")
        st.caption(
            "A study detects the effect when its 90% interval is wholly below 0. Adherence and "
            "noise are those of the sample cohort, and only systolic BP is fitted."
        )
