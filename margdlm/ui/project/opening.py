"""Opening a project: one that is uploaded, or the one that `margdlm app` was given."""

from collections.abc import Sequence

import streamlit as st

from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.readers.containers.projects import is_project
from margdlm.readers.reading import Upload
from margdlm.ui.project.archive import parse_project
from margdlm.ui.project.contents import Project
from margdlm.ui.project.current_work import restore
from margdlm.ui.visitor import opening, state

_PROBLEM, _UPLOADS = "project.problem", "project.uploads"
_given: Project | None = None


def open_on_project(project: Project | None) -> None:
    """Give every new tab on this server its own copy of this project."""
    global _given
    _given = project


def started_on_files() -> bool:
    """Whether the command that started the app named data, a fit or a project."""
    return _given is not None or opening.anything_given()


def open_given_project() -> None:
    if _given is not None:
        restore(_given)


def open_if_project(uploads: Sequence[Upload]) -> bool:
    """Whether a project is among a cohort's uploads, in which case they are dealt with."""
    st.session_state.pop(_PROBLEM, None)
    projects = [upload for upload in uploads if is_project(upload.name, upload.content)]
    if projects and len(uploads) > 1:
        st.session_state[_PROBLEM] = f"{projects[0].name} is a saved project. Drop it by itself."
    elif projects:
        _open(projects[0])
    return bool(projects)


def project_uploader() -> None:
    key = f"{_UPLOADS}.{st.session_state.get(_UPLOADS, 0)}"

    def uploaded() -> None:
        if file := st.session_state[key]:
            _open(Upload(file.name, file.getvalue()))
            st.session_state[_UPLOADS] = st.session_state.get(_UPLOADS, 0) + 1

    with st.popover("Open a project", key=f"{key}.menu"):
        st.file_uploader("A file from **Save project**", key=key, on_change=uploaded)
        st.caption("It takes the place of the cohort and the plans that are open.")


def show_problem() -> None:
    if problem := st.session_state.pop(_PROBLEM, None):
        st.error(markdown_text(f"{problem} Nothing has changed."), icon=":material/error:")


def _open(upload: Upload) -> None:
    try:
        project = parse_project(upload.content, upload.name)
    except InputError as error:
        st.session_state[_PROBLEM] = str(error)
    else:
        restore(project)
        where = " Its patient is on the Patient page." * bool(project.work.clinic.visitor)
        state.workspace().notices.append(f"The project is open.{where}")
