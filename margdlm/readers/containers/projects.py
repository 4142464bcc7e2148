"""Telling a saved project from data. It can hold several cohorts, so is never read as one."""

from margdlm.errors import InputError

SUFFIX = ".margdlm"
RECORD = "margdlm-project.json"
# Where a zip has the name of its first member.
FIRST_NAME = slice(30, 30 + len(RECORD))


def is_project(name: str, start: bytes) -> bool:
    """By its name or its first bytes, so that a renamed or truncated one is known too."""
    return name.lower().endswith(SUFFIX) or start[FIRST_NAME] == RECORD.encode()


def refuse_project(name: str, content: bytes) -> None:
    if is_project(name, content):
        raise InputError(
            f"{name} is a saved project. Open it by itself on the app's Data page, which also "
            "offers its cohort as plain files."
        )
