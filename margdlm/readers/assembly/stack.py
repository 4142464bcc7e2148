"""Pieces of one kind as one frame, in which each row still knows its file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from margdlm.data.report import Kind
from margdlm.readers.layouts.parts import KEYS, Piece
from margdlm.readers.notes import Notes


@dataclass(frozen=True, eq=False)
class Stack:
    """
    Attributes:
        patient: (row,) positions in `ids`.
        piece: (row,) positions in `files`.
        row: (row,) the row's number in its file.
        frame: Every column but the patient's id, on a plain index.
    """

    ids: "pd.Index[str]"
    files: tuple[str, ...]
    patient: np.ndarray
    piece: np.ndarray
    row: np.ndarray
    frame: pd.DataFrame

    def __len__(self) -> int:
        return len(self.patient)

    @property
    def value_columns(self) -> list[str]:
        return [name for name in self.frame.columns if name not in KEYS]

    def take(self, rows: np.ndarray) -> "Stack":
        """The rows at these positions, or where this mask holds."""
        if rows.dtype == bool and rows.all():
            return self
        return replace(
            self,
            patient=self.patient[rows],
            piece=self.piece[rows],
            row=self.row[rows],
            frame=self.frame.iloc[rows].reset_index(drop=True),
        )

    def note(
        self, notes: Notes, kind: Kind, where: "np.ndarray | pd.Series[bool]", what: str
    ) -> None:
        """Report the rows `where`, file by file. `what` goes on from their number."""
        positions = np.flatnonzero(where)
        if not len(positions):
            return
        positions = positions[np.argsort(self.piece[positions], kind="stable")]
        for own in np.split(positions, np.flatnonzero(np.diff(self.piece[positions])) + 1):
            file, patients = self.files[self.piece[own[0]]], self.ids[np.unique(self.patient[own])]
            notes.add(kind, f"{len(own):,} {what}", file, self.row[own], patients)

    def where(self, position: int) -> str:
        file, row = self.files[self.piece[position]] or "the input", self.row[position]
        return f"{file}, row {row}" if row else file


def stack(pieces: Sequence[Piece], patients: Sequence[np.ndarray], ids: "pd.Index[str]") -> Stack:
    """`patients` gives each piece's rows as positions in `ids`."""
    frames = [piece.frame.drop(columns="patient_id") for piece in pieces]
    spelling: dict[str, str] = {}
    for number, frame in enumerate(frames):
        earlier = {name: spelling.get(name.lower(), name) for name in frame.columns}
        if len(set(earlier.values())) == len(earlier):
            frames[number] = frame.rename(columns=earlier)
        spelling = {name.lower(): name for name in frame.columns} | spelling
    nothing = [np.zeros(0, np.int32)]
    return Stack(
        ids,
        tuple(piece.file for piece in pieces),
        np.concatenate([*nothing, *patients]),
        np.repeat(np.arange(len(pieces), dtype=np.int32), [len(frame) for frame in frames]),
        np.concatenate(nothing + [frame.index.to_numpy(np.int32) for frame in frames]),
        pd.concat(frames, ignore_index=True) if frames else pd.DataFrame({"day": np.zeros(0)}),
    )
