"""What is left of a file's, folder's or sheet's name once all that names no person is gone."""

import re
from collections.abc import Container

from margdlm.readers.cells.spellings import month_number
from margdlm.readers.headers import name_list, role_of, squashed
from margdlm.readers.layouts.plain.occasions import SETTING_WORDS

_COMMON = SETTING_WORDS | frozenset(
    name_list(
        """omron, connect, withings, mems, ecap, simplemed, adheretech, clevercap, medisana, beurer,
        qardio, ihealth, microlife, braun, aktiia, apple, health, healthkit, samsung, shealth, com,
        google, fit, medisafe, mytherapy, medtimer, smartbp, vitadock, healthmanager, auto, app,
        cap, caps, bp, blood, pressure, pressures, bloodpressure, monitor, monitoring, cuff,
        reading, readings, measurement, measurements, vitals, opening, openings, event, events,
        eventlist, eventslist, list, log, logs, dose, doses, dosing, export, exported, exports,
        data, report, your, my, the, of, and, at, requested, from, to, for, copy, timestamp,
        timestamps, pill, pills, pillbox, tablet, tablets, med, meds, medication, medications,
        medicine, medicines, drug, drugs, diary, journal, calendar, chart, history, record, records,
        results, tracker, tracking, intake, intakes, adherence, patient, patients, subject,
        participant, id, study, trial, cohort, all, input, inputs, file, files, download, downloads,
        upload, archive, backup, new, old, final, latest, untitled, pasted, text, typed, csv, daily,
        weekly, morning, evening, night, am, pm, left, right, arm, before, after, notes, summary,
        spreadsheet, workbook, tension, arterielle, arterial, arteriosa, pression, presion,
        pressione, pressao, tensao, blutdruck, blutdruckwerte, blutdrucktagebuch, bloeddruk,
        tensiometre, tensiometro, mesure, mesures, releve, releves, medicion, mediciones, medidas,
        lecturas, messung, messungen, messwerte, werte, misure, misurazioni, medicoes, leituras,
        meting, metingen, diario, carnet, tagebuch, dagboek, registro, historial, historique,
        verlauf, protokoll, pastillas, pastilla, medicacion, medicamentos, medicamento, tomas,
        dosis, comprimes, pilules, pilulier, prises, medicaments, traitement, tabletten,
        medikamente, medikation, einnahme, einnahmen, pillole, pastiglie, compresse, farmaci,
        terapia, comprimidos, remedios, medicacao, pillen, medicijnen, medicatie, datos, donnees,
        daten, dati, dados, gegevens, informe, rapport, bericht, copia, copie, kopie, de, del,
        della, di, da, du, des, la, le, van, en, mi, mis, ma, mes, mein, meine, mijn"""
    )
)
_NUMBERED = (
    r"sheet|tabelle|feuil|feuille|hoja|foglio|folha|planilha|blad|book|mappe|classeur|libro|table|"
    r"page|part|week|month|day|visit|site|centre|center|wave|batch|version|v|q|copy|copia|copie|kopie"
)
_NO_NAME = re.compile(
    rf"\(\d+\)|(?<![^\W_])(?:(?:{_NUMBERED})[ _-]?\d{{1,3}}|sheet|"
    r"(?:19|20)\d\d[-_.]\d\d(?:[-_.]\d\d(?:[ t_-]\d\d[-_.:]?\d\d(?:[-_.:]?\d\d)?)?)?|"
    r"\d\d?[-_.]\d\d?[-_.](?:19|20)\d\d|(?:19|20)\d\d[01]\d[0-3]\d(?:[t_-]?\d{4,6})?|"
    r"1[0-8]\d{8}(?:\d{3})?)(?![^\W_])",
    re.IGNORECASE,
)
_WITH_MONTH = re.compile(
    r"(?<![^\W_])(?:\d\d?[ _.-]*)?([^\W\d_]{3,10})(?:[ _.-]*\d\d?,?(?=[ _-]))?"
    r"(?:[ _.-]*(?:19|20)\d\d)(?![^\W_])"
)
_DRUG = re.compile(
    r"\w+(?:pril|sartan|dipin|olol|thiazid|tiazid|pamid|semid|lacton|alidon|zosin)[aeo]?|\d+mg"
)
_WORD = re.compile(r"[^\W_]+")
_YEAR = re.compile(r"20[0-4]\d")
_COPY = re.compile(r"(.*\S) \d\d?")
_BEFORE_AN_ID = ("patient", "subject", "participant", "id", "pt")


def without_copy_number(name: str, siblings: Container[str]) -> str:
    """A second "bp" is "bp 2". Beside "bp 1", or in "patient 2", the number is no copy's."""
    match = _COPY.fullmatch(name)
    if not match or f"{match[1]} 1" in siblings or match[1].lower().endswith(_BEFORE_AN_ID):
        return name
    return match[1]


def without_dates(name: str) -> str:
    """With / in place of each date, copy's suffix and numbered sheet or part."""
    name = _NO_NAME.sub("/", name)
    return _WITH_MONTH.sub(lambda m: "/" if month_number(squashed(m[1])) else m[0], name)


def personal_part(name: str, own_words: Container[str] = ()) -> str:
    """`own_words` are those that the table itself uses, such as its medications."""

    def is_common(word: str) -> bool:
        key = squashed(word)
        dated = month_number(key) or (_YEAR.fullmatch(key) and word != name)
        return bool(
            key in _COMMON or key in own_words or role_of(key) or dated or _DRUG.fullmatch(key)
        )

    def kept(word: re.Match[str]) -> str:
        parts = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\WA-Z]+", word[0])
        return "/" if is_common(word[0]) or all(map(is_common, parts)) else word[0]

    left = _WORD.sub(kept, without_dates(name))
    return " ".join(filter(None, (part.strip(" _-.,()[]") for part in left.split("/"))))


def is_code(name: str) -> bool:
    """Whether a name is like P17 or 101, which hardly any word is."""
    return " " not in name and any(map(str.isdigit, name))


def shape(name: str) -> str:
    """P17 and p3 have one shape, and site2 another."""
    return re.sub(r"\d+", "9", name.casefold()) if is_code(name) else "a word"
