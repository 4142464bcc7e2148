"""One list of patients from the ids in every piece."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from margdlm.readers.layouts.owners import id_key
from margdlm.readers.layouts.parts import Piece
from margdlm.readers.notes import Notes


def join_ids(
    patients: Sequence[Piece], adherence: Sequence[Piece], readings: Sequence[Piece], notes: Notes
) -> "tuple[pd.Index[str], list[np.ndarray]]":
    """The sorted ids, and for each piece in turn its rows as positions among them."""
    pieces = [*patients, *adherence, *readings]
    coded = [pd.factorize(piece.frame["patient_id"]) for piece in pieces]
    # The first piece to use an id gives its spelling; within it, the commonest.
    spellings: dict[str, dict[str, None]] = defaultdict(dict)
    for codes, distinct in coded:
        for _, text in sorted(zip((-np.bincount(codes)).tolist(), distinct.tolist(), strict=True)):
            spellings[id_key(text)][text] = None
    rivals = {text for texts in spellings.values() if len(texts) > 1 for text in texts}
    apart = _told_apart([*patients, *adherence], rivals, notes) if rivals else set()
    joined = {
        text: text if key in apart else min(texts, key=lambda text: not text.isdigit())
        for key, texts in spellings.items()
        for text in texts
    }
    ids = pd.Index(sorted(set(joined.values())), dtype="str")
    place = {text: position for position, text in enumerate(ids.tolist())}
    positions = []
    for piece, (codes, distinct) in zip(pieces, coded, strict=True):
        texts = distinct.tolist()
        positions.append(np.array([place[joined[text]] for text in texts], np.int32)[codes])
        if respelled := [code for code, text in enumerate(texts) if joined[text] != text]:
            message = (
                f"{len(respelled):,} id(s) match another but for letter case or a final .0, and "
                "are joined to it."
            )
            rows = piece.frame.index[np.isin(codes, respelled)]
            notes.add("assumed", message, piece.file, rows, (joined[texts[c]] for c in respelled))
    _flag_near_misses(ids.tolist(), notes)
    return ids, positions


def _told_apart(pieces: Sequence[Piece], rivals: set[str], notes: Notes) -> set[str]:
    """Ids that differ only in case are two patients if a file has a row for each, on one day."""
    apart: set[str] = set()
    for piece in pieces:
        keys = piece.frame.columns.intersection(["patient_id", "day"])
        rows = piece.frame.loc[piece.frame["patient_id"].isin(rivals), keys].drop_duplicates()
        folded = rows.assign(patient_id=rows["patient_id"].map(id_key))
        if (both := folded.duplicated(keep=False).to_numpy()).any():
            apart.update(folded["patient_id"][both])
            message = (
                "Some ids differ only in letter case or a final .0, yet have their own rows here, "
                "so they are kept as different patients."
            )
            notes.add("flagged", message, piece.file, rows.index[both], rows["patient_id"][both])
    return apart


def _flag_near_misses(ids: list[str], notes: Notes) -> None:
    alike: dict[str, list[str]] = defaultdict(list)
    for text in ids:
        alike[re.sub(r"(?<!\d)0+(?=\d)|(?<=\d)\.0+$", "", text)].append(text)
    if near := [text for texts in alike.values() if len(texts) > 1 for text in texts]:
        message = (
            f"{len(near):,} ids differ from another only in zeros, and are kept as different "
            "patients. If a spreadsheet dropped the zeros, restore them."
        )
        notes.add("flagged", message, patients=near)
