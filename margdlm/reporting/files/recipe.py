"""How a report's reader gets its numbers again."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile

from margdlm.bundle import HOME_SAMPLE, ROOT, SAMPLE
from margdlm.files import MAPPING_FILE
from margdlm.model.prior_file import format_priors
from margdlm.reporting.files.command_line import command_for
from margdlm.reporting.results.study_report import StudyReport

DATA_FOLDER = "data"
_SAMPLES = {folder.relative_to(ROOT).as_posix() for folder in (SAMPLE, HOME_SAMPLE)}


@dataclass(frozen=True)
class Recipe:
    """`data` says where to put the files, and `priors` is the prior file's text, if any."""

    data: str
    fit: str
    compare: str
    priors: str


def recipe_for(study: StudyReport, arguments: Sequence[str]) -> Recipe:
    """A folder stands in for the files at the head of `arguments`, whose names may be ids."""
    flags = list(dropwhile(lambda word: not word.startswith("--"), arguments))
    if study.fit.simulated and len(arguments) == 1 and arguments[0] in _SAMPLES:
        folder, data = arguments[0], f"The data are the {arguments[0]} folder of margdlm."
    else:
        folder = DATA_FOLDER
        data = f"Put the files that were read, under their own names, in a folder named {folder}."
    if "--mapping" in flags:
        flags[flags.index("--mapping") + 1] = MAPPING_FILE
        data += f" Save their mapping beside that folder, as {MAPPING_FILE}."
    if study.cohort is None:
        data += " Add any options that they were read with: a saved fit does not record those."
    fit, compare = (command_for(study.fit, [folder, *flags], verb) for verb in ("fit", "compare"))
    return Recipe(
        data,
        fit,
        compare + " --no-scores" * (not study.comparison.complete),
        format_priors(study.fit.priors) if study.fit.priors.changes else "",
    )
