"""Each column of amounts in one unit, whichever files it came from."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from margdlm.readers.cells.medications import conversion
from margdlm.readers.labels import Stated
from margdlm.readers.layouts.parts import Piece
from margdlm.readers.notes import Notes


def in_common_units(
    pieces: Sequence[Piece], stated: Stated | None, notes: Notes
) -> tuple[list[Piece], dict[str, str], tuple[str, ...]]:
    """The pieces in the units of the largest, and the cohort's `dose_units` and derived amounts."""
    names = list(dict.fromkeys(name for piece in pieces for name in piece.units))
    units = dict(stated.dose_units) if stated else {}
    for piece in sorted(pieces, key=lambda piece: len(piece.frame)):
        units |= {name: unit for name, unit in piece.units.items() if unit}
    own = {name for piece in pieces for name in piece.units if name not in piece.derived}
    own -= set(stated.derived_amounts if stated else ())
    return (
        [_converted(piece, units, notes) for piece in pieces],
        {name: units[name] for name in names if name in units},
        tuple(name for name in names if name not in own),
    )


def _converted(piece: Piece, units: dict[str, str], notes: Notes) -> Piece:
    for name, unit in piece.units.items():
        if unit and unit != units[name]:
            factor = conversion(unit, units[name])
            how = "is left unknown" if np.isnan(factor) else "was converted"
            message = f"{name} is in {unit} here and in {units[name]} elsewhere, so it {how}."
            notes.add("flagged", message, piece.file)
            piece = replace(piece, frame=piece.frame.assign(**{name: piece.frame[name] * factor}))
    return piece
