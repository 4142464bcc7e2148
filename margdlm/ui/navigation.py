"""The app's pages: the start, the clinic's, the study's, then the lesson."""

import streamlit as st

from margdlm.bundle import PAGES

_PAGES = {
    "start": ("Start", "home", "One patient, a cohort, or the sample."),
    "patient": ("Patient", "person", "One patient's blood pressure and doses, and what if."),
    "worklist": ("Worklist", "checklist", "The patients for whom missed doses matter most."),
    "data": ("Data", "upload_file", "Load a cohort, check what was read, and fit it."),
    "results": ("Results", "insights", "What the fit says, its checks, and the report."),
    "priors": ("Priors", "tune", "Change the priors, and see what moves."),
    "compare": ("Compare", "compare_arrows", "The models side by side."),
    "how_it_works": ("How it works", "school", "The method in short steps, to play with."),
    "about": ("About", "info", "The version, the limits, and where your data go."),
}


def page(name: str) -> st.Page:
    """For `st.switch_page`. `name` is the page's file, less `.py`."""
    title, icon, purpose = _PAGES[name]
    return st.Page(
        PAGES / f"{name}.py",
        title=title,
        icon=f":material/{icon}:",
        help=purpose,
        default=name == "start",
    )


def all_pages() -> list[st.Page]:
    return [page(name) for name in _PAGES]


def link_to(name: str, label: str) -> None:
    st.page_link(page(name), label=label)
