"""What columns are called, in the files that people have. Earlier synonyms are preferred."""

import re
import unicodedata
from functools import lru_cache


def name_list(text: str) -> tuple[str, ...]:
    """The names between the commas."""
    return tuple(name.strip() for name in text.split(","))


PATIENT_ID = name_list(
    """patient_id, usubjid, subject id, participant id, subjid, pat id, pt id, pid, person id,
    patient number, patient no, patient nr, patient num, patient code, patient identifier,
    patient uid, subject number, subject no, subject nr, subject code, subject identifier,
    subj id, participant number, participant no, participant code, patient, subject, participant,
    record id, id, study id, case id, mrn, id patient, patienten id, id paciente, paciente,
    id paziente, paziente, id doente, user id, user code"""
)
DATE = name_list(
    """date, reading date, measurement date, date of reading, date of measurement, date measured,
    bp date, date bp, visit date, date of visit, dose date, dosing date, date of dose,
    adherence date, assessment date, observation date, obs date, exam date, calendar date,
    record date, diary date, date taken, date time, date and time, timestamp, measured at,
    measured on, recorded at, taken at, datum, fecha, chart date, chart time, measurement datetime,
    fecha y hora, fecha hora, fecha de medicion, fecha de la medicion, date et heure, date heure,
    date de mesure, date de la mesure, datum und uhrzeit, datum uhrzeit, datum zeit, messdatum,
    messzeitpunkt, zeitpunkt, datum en tijd, datum tijd, meetdatum, data e ora, data ora,
    data e hora, data hora, data misurazione, data della misurazione, data da medicao,
    data de medicao, timestamp unix ms, unix time, unix timestamp, data"""
)
DAY = name_list("day, study day, day number, day no, day of study, day index, days, tag, jour")
TIME = name_list(
    """time, time of day, reading time, measurement time, time of reading, time of measurement,
    clock time, visit time, uhrzeit, zeit, heure, hora, ora, orario, horario, tijd, tijdstip,
    messzeit, heure de mesure, hora de medicion"""
)
ADHERENT = name_list(
    """adherent, adherence, adhered, is adherent, adherent day, daily adherence, taken, dose taken,
    took dose, medication taken, took medication, med taken, meds taken, pill taken, took pill,
    drug taken, compliant, compliance, adh, took pills, took tablets, took meds, took medicine,
    medicine taken, medications taken, tablet taken, taken today"""
)
MISSED = name_list("missed, missed dose, dose missed, nonadherent, not taken")
PRESCRIBED = name_list("prescribed, prescribed doses, doses prescribed, doses per day")
MEDICATION = name_list("medication, drug, medicine, medication name, drug name, med")
_PRESSURE_WORDS = name_list(
    """blood pressure, pressure, bp, blutdruck, druck, wert, pression, pression arterielle, tension,
    tension arterielle, presion, presion arterial, tension arterial, pressione, pressione arteriosa,
    pressione sanguigna, pressao, pressao arterial, tensao, tensao arterial, bloeddruk, druk, pa,
    ta, rr"""
)


def _pressure_names(alone: str, beside: str) -> tuple[str, ...]:
    """The names that stand `alone`, and those or the ones `beside` with a word for pressure."""
    sides = name_list(f"{alone}, {beside}")
    pairs = ((side, word) for side in sides for word in _PRESSURE_WORDS)
    return (*name_list(alone), *(f"{a} {b}" for pair in pairs for a, b in (pair, pair[::-1])))


SBP = _pressure_names(
    """sbp, systolic, systolic bp, systolic blood pressure, systolic pressure, sys, sys bp, syst,
    bp systolic, bp sys, blood pressure systolic, syst bp, systole, systolisch, systolique,
    sistolica, sistolico, sistole, sist, sis, bovendruk, massima, pas, tas""",
    "systolischer, systolische, oberer, maxima",
)
DBP = _pressure_names(
    """dbp, diastolic, diastolic bp, diastolic blood pressure, diastolic pressure, dia, dia bp,
    dias, diast, bp diastolic, bp dia, blood pressure diastolic, dias bp, diast bp, diastole,
    diastolisch, diastolique, diastolica, diastolico, onderdruk, minima, pad, tad""",
    "diastolischer, diastolische, unterer",
)
BP = name_list(
    """bp, blood pressure, sbp/dbp, sys/dia, systolic/diastolic, bp reading, blutdruck, bloeddruk,
    tension arterielle, pression arterielle, presion arterial, tension arterial,
    pressione arteriosa, pressao arterial, tensao arterial"""
)
PULSE = name_list(
    """pulse, heart rate, pulse rate, hr, pr, puls, pul, pulso, pouls, polso, pols, polsslag,
    hartslag, herzfrequenz, pulsaciones, pulsacao, pulsazioni, battito, battiti, battito cardiaco,
    frecuencia cardiaca, frequence cardiaque, frequenza cardiaca, frequencia cardiaca, fc"""
)
VALUE = name_list(
    """value, result, reading, value as number, valuenum, result value, numeric value,
    value numeric, measurement value, meas value, observation value, obs value, quantity"""
)
TIMES_OF_DAY = name_list("am, morning, noon, midday, afternoon, pm, evening, night, bedtime")
_MEASURES = name_list(
    """weight, bmi, waist, pulse, heart, glucose, hba1c, a1c, cholesterol, ldl, hdl, triglycerides,
    creatinine, egfr, potassium, sodium, inr, fev1, iop"""
)
UNIT = name_list("unit, units, bp unit, bp units, valueuom, unit source value, uom")

_NO_PUNCTUATION = {code: None for code in range(128) if not chr(code).isalnum()}
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\uff08[^\uff09]*\uff09")
_TRAILING_UNIT = re.compile(r"(?<=.)(?:[\W_]in[\W_])?(?:mm[\W_]?hg|kpa)$")


def squashed(text: str) -> str:
    """Letters and digits alone, in lower case and without accents."""
    if text.isascii():
        return text.lower().translate(_NO_PUNCTUATION)
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if c.isalnum())


def header_keys(header: str) -> tuple[str, str]:
    """A header squashed whole, and again without its unit or bracketed remark."""
    return squashed(header), squashed(_bare(header.casefold()))


def _bare(header: str) -> str:
    """In "Blood Pressure [Systolic] (mmHg)", the first brackets hold no mere remark."""

    def kept(remark: re.Match[str]) -> str:
        named = squashed(header[: remark.start()]) in synonym_keys(_PRESSURE_WORDS)
        return remark[0] if named and _ROLES.get(squashed(remark[0])) in ("sbp", "dbp") else ""

    return _TRAILING_UNIT.sub("", _BRACKETED.sub(kept, header).strip())


@lru_cache(maxsize=1024)
def synonym_keys(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(map(squashed, names))


_ROLES = {
    key: names[0]
    for names in (PATIENT_ID, DATE, DAY, TIME, ADHERENT, MISSED, PRESCRIBED, SBP, DBP, BP)
    for key in synonym_keys(names)
}
# Within a longer header, these are more likely other words.
_ONLY_ALONE = frozenset(name_list("data, pas, pad, tas, tad, sis, ora, massima, minima"))


def role_of(header: str) -> str | None:
    """The plain form's name for a header that is a known synonym."""
    whole, bare = header_keys(header)
    return _ROLES.get(whole) or _ROLES.get(bare)


@lru_cache(maxsize=1024)
def role_and_tag(header: str) -> tuple[str | None, str]:
    """For a header such as "Visit 2 SBP (mmHg)", its role and the words left over."""
    said = map(squashed, words_and_numbers(_bare(header)))
    parts = [part for part in said if part not in ("visit", "mmhg", "kpa")]
    for size in range(min(len(parts), 3), 0, -1):
        for start in range(min(len(parts) - size + 1, 6)):
            key = "".join(parts[start : start + size])
            if (role := _ROLES.get(key)) and (key not in _ONLY_ALONE or size == len(parts)):
                return role, " ".join(parts[:start] + parts[start + size :])
    return None, ""


def names_measure(header: str) -> bool:
    """Whether a header names a common outcome other than blood pressure."""
    return any(word in _MEASURES for word in words(header))


def plain_name(header: str) -> str:
    return " ".join(header.lower().split())


def words(header: str) -> list[str]:
    """The words of a header or file name, split at punctuation and in camelCase."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())


def words_and_numbers(header: str) -> list[str]:
    """As `words`, but sbp2 is two of them."""
    return [part for word in words(header) for part in re.findall(r"\d+|\D+", word)]
