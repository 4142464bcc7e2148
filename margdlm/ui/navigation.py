"""The app's pages: the start, the clinic's, the study's, then the lesson."""

from typing import NamedTuple

import streamlit as st

from margdlm.bundle import PAGES


class _Entry(NamedTuple):
    """A page that `calculates` goes through a whole cohort as it opens, in compiled code."""

    title: str
    icon: str
    purpose: str
    calculates: bool = False


_FIRST = "start"
_PAGES = {
    "start": _Entry("Start", "home", "One patient, a cohort, or the sample."),
    "patient": _Entry("Patient", "person", "One patient's blood pressure and doses, and what if."),
    "worklist": _Entry(
        "Worklist", "checklist", "The patients for whom missed doses matter most.", calculates=True
    ),
    "data": _Entry("Data", "upload_file", "Load a cohort, check what was read, and fit it."),
    "results": _Entry(
        "Results", "insights", "What the fit says, its checks, and the report.", calculates=True
    ),
    "priors": _Entry("Priors", "tune", "Change the priors, and see what moves.", calculates=True),
    "compare": _Entry("Compare", "compare_arrows", "The models side by side.", calculates=True),
    "how_it_works": _Entry("How it works", "school", "The method in short steps, to play with."),
    "about": _Entry("About", "info", "The version, the limits, and where your data go."),
}


def page(name: str) -> st.Page:
    """For `st.switch_page`. `name` is the page's file, less `.py`."""
    entry = _PAGES[name]
    return st.Page(
        PAGES / f"{name}.py",
        title=entry.title,
        icon=f":material/{entry.icon}:",
        help=entry.purpose,
        default=name == _FIRST,
    )


def name_of(shown: st.Page) -> str:
    return shown.url_path or _FIRST


def calculates(name: str) -> bool:
    return _PAGES[name].calculates


def all_pages() -> list[st.Page]:
    return [page(name) for name in _PAGES]


def link_to(name: str, label: str) -> None:
    st.page_link(page(name), label=label)
