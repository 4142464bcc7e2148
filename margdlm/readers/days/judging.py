"""Every record of doses that the layouts found, as pieces of daily adherence."""

from margdlm.readers.cells.context import Context
from margdlm.readers.days.adherent import adherent_days
from margdlm.readers.days.treatment import treatment_days
from margdlm.readers.layouts.parts import Parts, Piece


def judge_days(parts: Parts, context: Context) -> list[Piece]:
    logged = [adherent_days(log, context) for log in parts.dose_logs]
    return logged + [treatment_days(trial, context) for trial in parts.exposures]
