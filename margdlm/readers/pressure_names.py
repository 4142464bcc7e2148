"""Which blood pressure a code or a name stands for, in which position, and whether averaged."""

from functools import lru_cache
from typing import NamedTuple

from margdlm.readers.headers import name_list, role_of, squashed, words

# For each position: systolic, diastolic and both. LOINC, SNOMED CT, OMOP, MIMIC-IV, then Apple.
_CODES = {
    "": (
        """8480-6, 76534-7, 271649006, 72313002, 3004249, 4152194, 220179, 220050,
        HKQuantityTypeIdentifierBloodPressureSystolic""",
        """8462-4, 76535-4, 271650006, 1091811000000102, 3012888, 4154790, 220180, 220051,
        HKQuantityTypeIdentifierBloodPressureDiastolic""",
        "85354-9, 55284-4, 35094-2, 75367002",
    ),
    "sitting": ("8459-0, 407554009, 3018586", "8453-3, 407555005, 3034703", "163035008"),
    "standing": ("8460-8, 400974009, 3035856", "8454-1, 400975005, 3019962", "163034007"),
    "supine": ("8461-6, 407556006, 3009395", "8455-8, 407557002, 3013940", "163033001"),
}
_AVERAGE_CODES = (
    "96608-5, 314440001, 413606001, 314449000",
    "96609-3, 314453003, 413605002, 314462001",
    "96607-7",
)
_POSITIONS = {
    "sitting": "seated, sit, sentado, assis, sitzend, seduto, zittend, 33586001",
    "standing": "stand, upright, de pie, debout, stehend, in piedi, em pe, staand, 10904000",
    "supine": "lying, lying down, tumbado, couche, liegend, sdraiato, deitado, liggend, 40199007",
}
_POSITION_OF = {
    squashed(word): position
    for position, others in _POSITIONS.items()
    for word in (position, *name_list(others))
}
AVERAGE_WORDS = frozenset(
    name_list(
        """average, averages, avg, mean, promedio, media, moyenne, mittelwert, durchschnitt,
        gemiddelde, gemiddeld"""
    )
)
# Words that leave it the same measure. A pulmonary systolic, or an alarm's limit, is another.
_REMARKS = frozenset(
    name_list(
        """non, invasive, noninvasive, nibp, nbp, arterial, cuff, manual, automatic, automated,
        left, right, arm, brachial, home, clinic, office, resting, daily, mmhg, mm, hg, min, mins,
        value, reading, measurement"""
    )
)


class Pressure(NamedTuple):
    """`role` is sbp, dbp, or bp for both."""

    role: str
    position: str = ""
    average: bool = False


_BY_CODE = {
    code.lower(): Pressure(role, position, average)
    for position, lists, average in (
        *((position, lists, False) for position, lists in _CODES.items()),
        ("", _AVERAGE_CODES, True),
    )
    for role, codes in zip(("sbp", "dbp", "bp"), lists, strict=True)
    for code in name_list(codes)
}


def pressure_coded(code: str) -> Pressure | None:
    return _BY_CODE.get(code.lower().removesuffix(".0").rpartition("|")[2])


@lru_cache(maxsize=4096)
def pressure_named(text: str) -> Pressure | None:
    """From a code, or from a name such as "Systolic blood pressure--sitting"."""
    if coded := pressure_coded(text):
        return coded
    said = [squashed(word) for word in words(text[:200])]
    position = next(filter(None, map(_POSITION_OF.get, said)), "")
    passed = _REMARKS | AVERAGE_WORDS | _POSITION_OF.keys()
    core = " ".join(word for word in said if word not in passed and not word.isdigit())
    if (role := role_of(core) or role_of(text)) not in ("sbp", "dbp", "bp") or role is None:
        return None
    average = not AVERAGE_WORDS.isdisjoint(said)
    # "Blood pressure mean" is the mean arterial pressure.
    return (
        None if average and role == "bp" and "mean" in said else Pressure(role, position, average)
    )


def position_named(text: str) -> str:
    """Sitting, standing or supine, or else the text as it is, in lower case."""
    said = map(squashed, (text, *words(text)))
    return next(filter(None, map(_POSITION_OF.get, said)), text.lower())
