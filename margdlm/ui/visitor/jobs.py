"""A visitor's background jobs, which survive clicks, page switches and reloads."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from margdlm.escaping import markdown_text
from margdlm.progress import Progress
from margdlm.ui.control_names import naming_controls
from margdlm.ui.runtime.compiler import COMPILER, WAITING
from margdlm.ui.runtime.job_queue import QUEUE, Job, VisitorJobs

_POLL_SECONDS = 0.4
_KEY = "margdlm.jobs"


def start(
    key: str,
    label: str,
    work: Callable[[Progress], object],
    on_done: Callable[[Any], object] | None = None,
) -> Job:
    """Queue `work(progress)`, in place of this session's earlier job under the same key.

    `work` runs on another thread, so it must not touch Streamlit or the session's state.
    `on_done(result)` may: it runs once, on whichever page is open when the work succeeds.
    """
    forget(key)
    session = _session()
    session.jobs[key] = QUEUE.submit(label, partial(_once_compiled, work))
    if on_done:
        session.on_done[key] = on_done
    return session.jobs[key]


def _once_compiled(work: Callable[[Progress], object], progress: Progress) -> object:
    while not COMPILER.ready.is_set():
        progress(0.0, WAITING)
        COMPILER.ready.wait(_POLL_SECONDS)
    return work(progress)


def wait_for_compiler() -> None:
    """Before work that a page does itself. A click still ends the wait."""
    if COMPILER.ready.is_set():
        return
    place = st.empty()
    while not COMPILER.ready.is_set():
        place.info(f"{WAITING}.", icon="spinner")
        COMPILER.ready.wait(_POLL_SECONDS)
    st.rerun()  # So that the message leaves no gap.


def get(key: str) -> Job | None:
    return _session().jobs.get(key)


def running(key: str) -> bool:
    job = get(key)
    return job is not None and job.running


def forget(key: str) -> None:
    """Cancel a job if it is running, and drop its result."""
    _session().on_done.pop(key, None)
    if job := _session().jobs.pop(key, None):
        job.cancel()


def forget_all() -> None:
    for key in list(_session().jobs):
        forget(key)


def watch(key: str) -> Any:
    """Show a job's progress and a Cancel button, or its error. Return its result, or None."""
    job = get(key)
    if job is None:
        return None
    if job.running:
        _progress(key, job)
    elif job.cancelled:
        st.caption("Cancelled.")
    elif job.error:
        st.error(markdown_text(naming_controls(job.error)), icon=":material/error:")
    elif key in _session().on_done:
        st.rerun()  # It ended during this run, after the page above was drawn without it.
    else:
        return job.result
    return None


def attend() -> None:
    """Hand over the results of jobs that have ended. The shell does this before every page."""
    session = _session()
    for key in list(session.on_done):
        job = session.jobs.get(key)
        if job is None or job.running:
            continue
        on_done = session.on_done.pop(key)
        if job.succeeded:
            on_done(job.result)
        elif job.error:
            st.toast(
                markdown_text(naming_controls(f"{job.label} failed. {job.error}")), duration="long"
            )


def badges() -> None:
    """Show what is running, on any page, and redraw the page when it ends."""
    session = _session()
    for key, job in session.jobs.items():
        if job.running or key in session.on_done:
            _badge(job)


@st.fragment(run_every=_POLL_SECONDS)
def _progress(key: str, job: Job) -> None:
    if not job.running:
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(job.fraction, markdown_text(f"{job.label}: {job.words}"))
        st.button("Cancel", key=f"cancel.{key}", on_click=job.cancel)


@st.fragment(run_every=2 * _POLL_SECONDS)
def _badge(job: Job) -> None:
    if not job.running:
        st.rerun()
    st.badge(f"{markdown_text(job.label)}: {job.fraction:.0%}", icon=":material/hourglass_top:")


def _session() -> VisitorJobs:
    if _KEY not in st.session_state:
        st.session_state[_KEY] = VisitorJobs()
    return st.session_state[_KEY]
