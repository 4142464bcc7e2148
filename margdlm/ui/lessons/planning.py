"""Step 5: simulate a study and fit it, once or many times."""

from functools import partial

import streamlit as st

from margdlm.analysis.lessons.planning import (
    PlannedStudy,
    StudyResult,
    designs_compared,
    outlook,
    panels,
    repeat,
)
from margdlm.reporting.charts.lessons.studies import posterior_chart, repeats_chart
from margdlm.reporting.wording import signed, true_minus
from margdlm.ui.lessons.layout import KEEP, LessonLayout, draw, first_seed, slider
from margdlm.ui.visitor import jobs

REPEATS = 20
# With fewer, the chance of detection is too uncertain to be worth a figure.
_FEWEST_FOR_A_CHANCE = 10

_JOB, _VIEW = "lesson.planning", "lesson.view"
_LATEST, _ALL, _DESIGNS = "Latest study", "All repeats", "Designs compared"
# Label, choices, and the first choice.
_SIZES = {
    "patients": ("Patients", (25, 50, 100, 200, 300, 500, 750, 1000, 2000), 300),
    "readings": ("Readings each", (1, 2, 3, 4, 6, 8, 12, 24), 8),
    "days": ("Days monitored", (30, 60, 90, 180, 365), 90),
}


def plan_a_study(layout: LessonLayout) -> None:
    say, picture, controls = layout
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
        study = PlannedStudy(**sizes, effect=effect)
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
    trials = list(_tried().get(study, {}).values())
    say(*_words(study, trials, view == _LATEST))
    with picture:
        _show(study, trials, view or _LATEST)
    with controls:
        jobs.watch(_JOB)
    if running:
        _redraw_as_studies_end(study, len(trials))


@st.fragment(run_every=1.0)
def _redraw_as_studies_end(study: PlannedStudy, drawn: int) -> None:
    if len(_tried().get(study, {})) > drawn:
        st.rerun()


def _tried() -> dict[PlannedStudy, dict[int, StudyResult]]:
    return st.session_state.setdefault("lesson.tried", {})


def _start(study: PlannedStudy, count: int) -> None:
    st.session_state[_VIEW] = _LATEST if count == 1 else _ALL
    trials = _tried().setdefault(study, {})
    jobs.start(_JOB, "Fitting", partial(repeat, study, trials, count, first_seed=first_seed()))


def _words(study: PlannedStudy, trials: list[StudyResult], latest: bool) -> tuple[str, str]:
    if not trials:
        detail = "The priors know next to nothing of the truth. How much will the data add?"
        return "Choose a study, and fit it live.", detail
    return _one_study(study, trials[-1]) if latest else _many_studies(study, trials)


def _one_study(study: PlannedStudy, trial: StudyResult) -> tuple[str, str]:
    return (
        f"This study finds {signed(trial.middle)} mmHg (90%: {signed(trial.low)} to "
        f"{signed(trial.high)}), and the truth is {signed(study.effect)}.",
        "About one interval in ten misses the truth. Each curve is scaled to the same height."
        if trial.converged
        else ":red[The fit did not converge, so do not rely on it.]",
    )


def _many_studies(study: PlannedStudy, trials: list[StudyResult]) -> tuple[str, str]:
    seen = outlook(study, trials)
    low, high = seen.chance_range
    event = "detecting the effect" if study.effect else "a false alarm"
    detail = (
        f"The interval is typically {seen.width:.1f} mmHg wide, and held the truth in "
        f"{seen.covering} of {seen.repeats}."
    )
    if seen.repeats < _FEWEST_FOR_A_CHANCE:
        headline = f"Too few studies to tell the chance of {event}. Repeat for more."
    else:
        headline = (
            f"{seen.chance:.0%} of these studies found that the pills lower BP, so the chance of "
            f"{event} is probably between {low:.0%} and {high:.0%}."
        )
        fewest, most = seen.covering_range
        detail += f" Expect about nine in ten: by luck alone, usually {fewest} to {most}."
    if seen.unconverged:
        detail += f" :red[{seen.unconverged} did not converge.]"
    return headline, detail


def _show(study: PlannedStudy, trials: list[StudyResult], view: str) -> None:
    if view == _LATEST:
        figure = posterior_chart(panels(study, trials[-1] if trials else None))
        draw(figure, "posterior", "Prior, posterior and truth in the latest simulated study")
    elif view == _ALL:
        alt = "Each simulated study's 90% interval for the effect, against the truth"
        draw(repeats_chart(trials, study.effect), "repeats", alt)
    elif (table := designs_compared(_tried())).empty:
        st.info("Every design that you fit gets a row here.")
    else:
        st.table(
            table.map(true_minus), hide_index=True, alt="What each design that was tried can find"
        )
        st.caption(
            "A study detects the effect when its 90% interval is wholly below 0. Adherence and "
            "noise are those of the sample cohort, and only systolic BP is fitted."
        )
