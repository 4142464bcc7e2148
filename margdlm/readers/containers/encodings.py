"""Text in any usual encoding to UTF-8 with plain line ends."""

import codecs
import re

from margdlm.errors import InputError
from margdlm.readers.notes import Notes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("cp1252", "mac_roman", "cp850")
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5"]
_USUAL_LETTERS = frozenset("àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ")
_USUAL_SIGNS = frozenset("°µ²±–—’“”€£\xa0")
_SAMPLE_BYTES = 1 << 16


def to_utf8(name: str, content: bytes, encoding: str | None, notes: Notes) -> bytes:
    if not content.isascii() or b"\0" in content[:_SAMPLE_BYTES]:
        content = _decode(name, content, encoding, notes).replace("\ufeff", "").encode()
    content = content.rstrip(b"\x1a")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (position := content.find(b"\0")) >= 0:
        row = content.count(b"\n", 0, position) + 1
        raise InputError(
            f"{name}, row {row} holds bytes that are not text, so the file is damaged or is no "
            "table. Save it again as CSV."
        )
    return content


def _decode(name: str, content: bytes, encoding: str | None, notes: Notes) -> str:
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    codec = marked or _unmarked_utf16(content) or "utf-8"
    try:
        return content.decode(codec)
    except UnicodeDecodeError as error:
        if codec != "utf-8" or (encoding is None and _is_mostly_utf8(content)):
            raise _undecodable(name, content, error) from None
    codec = encoding or _guess(content)
    try:
        text = content.decode(codec)
    except UnicodeDecodeError as error:
        raise _undecodable(name, content, error) from None
    if encoding is None:
        message = f"The text is not Unicode, and is taken to be {codec} (--encoding)."
        notes.add("assumed", message, name)
    return text


def _is_mostly_utf8(content: bytes) -> bool:
    """Then it is damaged, and reading it as a code page would garble every accent in it."""
    text = content.decode(errors="replace")
    others = len(text) - len(text.encode("ascii", errors="ignore"))
    return content.startswith(codecs.BOM_UTF8) or text.count("\ufffd") < others / 3


def _undecodable(name: str, content: bytes, error: UnicodeDecodeError) -> InputError:
    row = content.count(b"\n", 0, error.start) + 1
    return InputError(
        f"{name}, row {row} is not valid {error.encoding} text. Save the file again as CSV in "
        "UTF-8, or name its encoding (--encoding)."
    )


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 16:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _guess(content: bytes) -> str:
    """A few accents among Latin letters are too little for a statistical detector."""
    start = content.rfind(b"\n", 0, re.search(rb"[\x80-\xff]", content).start()) + 1  # type: ignore[union-attr]
    sample = content[start : start + _SAMPLE_BYTES].rpartition(b"\n")[0] or content[start:][:999]
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)) / 2:
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best():
            return best.encoding
    return max(_WESTERN, key=lambda codec: _plausibility(sample.decode(codec, "replace")))


def _plausibility(text: str) -> float:
    score = 0.0
    for match in re.finditer(r"[^\x00-\x7f]", text):
        letter, around = match[0], text[max(match.start() - 1, 0) : match.end() + 1]
        if letter in _USUAL_LETTERS:
            score += 1
        elif letter.lower() in _USUAL_LETTERS:
            score += 0 if around[0].islower() else 0.9
        elif letter in _USUAL_SIGNS:
            score += 0.8
        elif letter == "\ufffd":
            score -= 100
    return score
