"""Every record of doses that the layouts found, as pieces of daily adherence."""

from margdlm.readers.cells.context import Context
from margdlm.readers.days.adherent import adherent_days
from margdlm.readers.days.treatment import treatment_days
from margdlm.readers.layouts.parts import Parts, Piece


def judge_days(parts: Parts, context: Context) -> list[Piece]:
    pieces = [Piece(adherent_days(log, context), log.file) for log in parts.dose_logs]
    for trial in parts.exposures:
        days = treatment_days(trial.records, trial.facts, trial.readings, context)
        pieces.append(Piece(days, trial.records["file"].iloc[0], trial.dated))
    return pieces
