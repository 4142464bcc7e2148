"""The files that one person has uploaded, and how they are to be read. All stay in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from margdlm.errors import InputError
from margdlm.readers.containers.opening import Opened, open_tables
from margdlm.readers.inspection import Attempt, attempt
from margdlm.readers.mapping import FileMapping, TableMapping, is_mapping, parse_mapping
from margdlm.readers.reading import ReadOptions, Upload, within_memory
from margdlm.ui.visitor import state
from margdlm.ui.visitor.opening import CLINIC_VISITS, Sample
from margdlm.ui.visitor.workspace import NamedCohort

INTAKE_KEY = "margdlm.intake"


@dataclass(eq=False)
class Intake:
    """
    Attributes:
        attempt: The latest reading of `uploads`; None if there are none.
        stale: Whether the files or the options have changed since.
        revision: Counts changes, so that widgets keyed on it show the state afresh.
        generation: Counts fresh starts, each of which empties the uploader.
        answered_for: With a project open, the names of the files that `options` are about.
    """

    uploads: Sequence[Upload] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    opened: Opened | None = None
    attempt: Attempt | None = None
    stale: bool = False
    revision: int = 0
    generation: int = 0
    answered_for: tuple[str, ...] = ()

    @property
    def problem(self) -> InputError | None:
        return self.attempt.problem if self.attempt else None

    @property
    def data_files(self) -> list[Upload]:
        return [upload for upload in self.uploads if not is_mapping(upload.content)]

    @property
    def arguments(self) -> tuple[str, ...]:
        return (*(upload.name for upload in self.data_files), *self.options.flags())

    def take(self, uploads: Sequence[Upload]) -> None:
        """Answers about the last files say nothing of wholly new ones, so they are forgotten."""
        others = self.answered_for and not any(u.name in self.answered_for for u in uploads)
        self.answered_for = ()
        if others or (self.data_files and not set(self.data_files) & set(uploads)):
            self.options = ReadOptions()
        elif any(is_mapping(old.content) and old not in uploads for old in self.uploads):
            self.options = replace(self.options, mapping=FileMapping())
        self.uploads, self.opened, self.stale = uploads, None, True

    def choose(self, **choices: Any) -> None:
        self.options, self.stale = replace(self.options, **choices), True
        if "encoding" in choices:
            self.opened = None

    def correct(self, entries: Sequence[TableMapping]) -> None:
        mapping = self.options.mapping
        for entry in entries:
            mapping = mapping.with_entry(entry)
        self.choose(mapping=mapping)

    def read(self) -> None:
        try:
            if self.opened is None:
                self._adopt_mapping()
                with within_memory():
                    self.opened = open_tables(self.data_files, self.options.encoding)
            self.attempt = attempt(self.opened, self.options) if self.data_files else None
        except InputError as error:
            self.attempt = Attempt(problem=error.with_traceback(None))
        self.revision += 1

    def _adopt_mapping(self) -> None:
        """A mapping among the files goes behind any corrections made here."""
        for upload in self.uploads:
            if is_mapping(upload.content):
                own = self.options.mapping.tables
                saved = parse_mapping(upload.content, upload.name)
                tables = (*own, *(entry for entry in saved.tables if entry not in own))
                self.options = replace(self.options, mapping=replace(saved, tables=tables))


def intake() -> Intake:
    return st.session_state.setdefault(INTAKE_KEY, Intake())


def read_if_changed() -> None:
    """Open the uploaded cohort on every page, as soon as it can be read."""
    files = intake()
    if not files.stale:
        return
    with st.spinner("Reading the files"):
        files.read()
        if files.attempt and files.attempt.cohort:
            names = tuple(upload.name for upload in files.data_files)
            name = ", ".join(names) if len(names) <= 3 else f"{len(names)} uploaded files"
            cohort = files.attempt.cohort
            state.use_cohort(
                NamedCohort(name, cohort, files.arguments, False, names, files.options)
            )
        # Last, since a click or a reload can end the run at any call of Streamlit.
        files.stale = False
    st.rerun()


def start_afresh() -> None:
    st.session_state[INTAKE_KEY] = Intake(
        generation=intake().generation + 1, revision=intake().revision + 1
    )


def back_to_sample(which: Sample = CLINIC_VISITS) -> None:
    start_afresh()
    state.use_sample(which)
