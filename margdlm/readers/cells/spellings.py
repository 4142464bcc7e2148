"""The spellings of one date and one time of day."""

import re
import unicodedata
from datetime import date, timedelta
from typing import NamedTuple

DAY_SECONDS = 86_400
_SERIAL_ZERO = date(1899, 12, 30)
_MONTH_NAMES = (
    "january janvier januar januari janner enero gennaio janeiro",
    "february fevrier februar februari febrero febbraio fevereiro",
    "march mars marz mrz maart mrt marzo marco",
    "april avril abril aprile",
    "may mai mei mayo maggio maio",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout augustus agosto",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
_WEEKDAY = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|"
    r"lun(?:es|di|edi)?|mar(?:tes|di|tedi)|mie(?:rcoles)?|mer(?:credi|coledi)?|jue(?:ves)?|"
    r"jeu(?:di)?|gio(?:vedi)?|vie(?:rnes)?|ven(?:dredi|erdi)?|sab(?:ado|ato)?|sam(?:edi|stag)?|"
    r"dom(?:ingo|enica)?|dim(?:anche)?|(?:mon|diens|donners|frei|sonn)tag|mittwoch|"
    r"(?:maan|dins|woens|donder|vrij|zater|zon)dag|mo|di|mi|do|fr|sa|so|ma|wo|vr|za|zo|"
    r"(?:seg(?:unda)?|ter(?:ca)?|qua(?:rta)?|qui(?:nta)?|sex(?:ta)?)(?:-feira)?)\b\.?|"
    # Tuesday, and not March, where a month follows.
    r"^mar\b(?=[., ]+\d+(?:[ .-]+[a-z]{3}|[./-]\d+[./-]))"
)
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er|o)\b|\b(?:of|del?|at|a las?|as?|um|om|alle|ore)\b")
_CLOCK = (
    r"(\d{1,2})(?:[:hu](\d\d)(?::(\d\d)(?:[.,]\d+)?)?)(?: ?([ap])\.? ?m\.?)?"
    r"(?: ?(?:z|uhr|uur|h|[a-z]{1,3}[sdemw]t|utc))?(?: ?[+-]\d\d?(?::?\d\d)?)?"
    r"(?: ?\([^()]*\)|\[[^\[\]]*\])?"
)
_TIME = re.compile(_CLOCK)
_DATE_AND_TIME = re.compile(rf"(.{{6,}}?)(?:t|[ ,:_]+|, | - ){_CLOCK}( \d{{4}})?")
_COMPACT = re.compile(r"(\d{8})[t ]?(\d\d)(\d\d)(\d\d)?(?:z|[+-]\d{4})?")
_LOOSE_CLOCK = re.compile(r"(?<![\d.:/-])(\d{1,2})(?:\.(\d\d)(?:\.(\d\d))?( ?[ap]m)?|( ?[ap]m))$")
_DATE_AND_ZONE = re.compile(r"(\d{4}-\d\d-\d\d)(?:z|[+-]\d\d:\d\d)")
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
# Seconds or milliseconds since 1970, from 2001 to 2029.
UNIX_TIME = r"(1[0-8]\d{8})(?:\d{3})?(?:\.\d+)?"
_UNIX = re.compile(UNIX_TIME)
_SERIAL = re.compile(r"(\d{5})(?:[.,](\d*))?")


class Spelled(NamedTuple):
    """A date as (year, month, day). If `open`, month and day may be the other way round."""

    year: int
    month: int
    day: int
    open: bool = False
    short_year: bool = False
    serial: bool = False


def split_time(text: str) -> tuple[str, int | None]:
    """The date's text, and the seconds on the local clock: 0 if none, and None if no such time."""
    text = text.lower() if text.isascii() else _ascii(text)
    if len(text) > 80 or _ISO.fullmatch(text):
        return text, 0
    if match := _DATE_AND_TIME.fullmatch(text):
        return match[1] + (match[6] or ""), _seconds(*match.groups()[1:5])
    if match := _UNIX.fullmatch(text):
        days, seconds = divmod(int(match[1]), DAY_SECONDS)
        return (date(1970, 1, 1) + timedelta(days)).isoformat(), seconds
    if match := _COMPACT.fullmatch(text):
        return match[1], _seconds(match[2], match[3], match[4], None)
    if match := _SERIAL.fullmatch(text):
        return match[1], fraction_seconds(f"0.{match[2] or 0}")
    if match := _DATE_AND_ZONE.fullmatch(text):
        return match[1], 0
    if (match := _LOOSE_CLOCK.search(text)) and parse_date(before := text[: match.start()]):
        return before, _loose_seconds(match)
    return text, 0


def parse_time(text: str) -> int | None:
    """Seconds since midnight, from a cell that holds a time on the clock."""
    text = _ascii(text)
    if match := _TIME.fullmatch(text):
        return _seconds(*match.groups())
    if match := _LOOSE_CLOCK.fullmatch(text):
        return _loose_seconds(match)
    if match := re.fullmatch(r"(\d?\d)(\d\d)", text):
        return _seconds(match[1], match[2], None, None)
    return split_time(text)[1] if _DATE_AND_TIME.fullmatch(text) else None


def fraction_seconds(text: str) -> int:
    """Seconds since midnight, from a spreadsheet's fraction of a day."""
    return min(round(float(text.replace(",", ".")) * DAY_SECONDS), DAY_SECONDS - 1)


def parse_date(text: str) -> Spelled | None:
    """Read the first half of `split_time`. The result need not be in the calendar."""
    if match := _ISO.fullmatch(text):
        return Spelled(int(match[1]), int(match[2]), int(match[3]))
    if re.fullmatch(r"\d{5}", text):
        day = _SERIAL_ZERO + timedelta(int(text))
        return Spelled(day.year, day.month, day.day, serial=True)
    if re.fullmatch(r"\d{8}", text):
        if (text[:2] in ("19", "20") and int(text[4:6]) <= 12) or text[4:6] not in ("19", "20"):
            return Spelled(int(text[:4]), int(text[4:6]), int(text[6:]))
        return Spelled(int(text[4:]), int(text[2:4]), int(text[:2]), open=True)
    text = _FILLER.sub(" ", _WEEKDAY.sub(" ", text))
    if not re.fullmatch(r"[a-z\d ,./'_年月日-]{5,40}", text):
        return None
    numbers, names = re.findall(r"\d+", text), re.findall(r"[a-z]+", text)
    if len(names) == 1 and len(numbers) == 2 and (month := month_number(names[0])):
        day_text, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _spelled(year, str(month), day_text, is_open=False)
    if names or len(numbers) != 3:
        return None
    if len(numbers[0]) == 4:
        return _spelled(numbers[0], numbers[1], numbers[2], is_open=False)
    return _spelled(numbers[2], numbers[1], numbers[0], is_open=True)


def _spelled(year: str, month: str, day: str, is_open: bool) -> Spelled | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    short = len(year) == 2
    century = (2000 if int(year) < 69 else 1900) if short else 0
    return Spelled(century + int(year), int(month), int(day), is_open, short)


def month_number(name: str) -> int | None:
    months = {
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if any(full.startswith(name) for full in names.split())
    }
    return months.pop() if len(name) >= 3 and len(months) == 1 else None


def _ascii(text: str) -> str:
    text = unicodedata.normalize("NFKD", text.lower())
    return re.sub("[‐-―−]", "-", "".join(c for c in text if not unicodedata.combining(c)))


def _loose_seconds(match: re.Match[str]) -> int | None:
    half = (match[4] or match[5] or "").strip()[:1]
    return _seconds(match[1], match[2], match[3], half or None)


def _seconds(hour: str, minute: str | None, second: str | None, half: str | None) -> int | None:
    hours, minutes, seconds = int(hour), int(minute or 0), int(second or 0)
    if half and (hours <= 12 or half == "a"):
        hours = hours % 12 + 12 * (half == "p") if hours <= 12 else 99
    total = hours * 3600 + minutes * 60 + min(seconds, 59)
    if minutes > 59 or seconds > 60 or total > DAY_SECONDS:
        return None
    # 24:00 closes the day that it is written with.
    return min(total, DAY_SECONDS - 1)


def is_weekday(text: str) -> bool:
    return bool(_WEEKDAY.fullmatch(_ascii(text))) or text.lower().rstrip(".") == "mar"
