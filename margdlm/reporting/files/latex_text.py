"""Any text as ASCII that plain pdfLaTeX sets, with no package."""

import re
import unicodedata

from margdlm.escaping import one_line

_MATHS = {
    "≥": "geq", "≤": "leq", "≧": "geq", "≦": "leq", "⩾": "geq", "⩽": "leq", "≠": "neq",
    "≈": "approx", "±": "pm", "×": "times", "÷": "div", "·": "cdot", "∞": "infty", "⋆": "star",
    "†": "dagger", "‡": "ddagger", "→": "rightarrow", "←": "leftarrow", "↑": "uparrow",
    "↓": "downarrow", "•": "bullet", "µ": "mu", "∆": "Delta", "λ": "lambda", "Λ": "Lambda",
}  # fmt: skip
_GREEK = {
    letter: name
    for letter in "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"
    for word in unicodedata.name(letter).split()[-1:]
    for name in [word.title() if letter.isupper() else word.lower()]
}
_LETTERS = {
    "ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L",
    "ı": "i", "£": "pounds", "§": "S", "€": "texteuro", "°": "textdegree", "®": "textregistered",
    "‰": "textperthousand",
}  # fmt: skip
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc", strict=True)
)  # fmt: skip
_MARKS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a table row, these would be read as arguments of the line break before.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "“": "``",
    "”": "''",
    "‘": "`",
    "’": "'",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "⁄": "/",
    **{raised: f"$^{digit}$" for digit, raised in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{symbol: f"$\\{name}$" for symbol, name in (_MATHS | _GREEK).items()},
    **{letter: f"{{\\{name}}}" for letter, name in _LETTERS.items()},
}


def latex_text(text: object) -> str:
    """A character that LaTeX's own fonts lack is shown as its code, such as [U+7537]."""
    return "".join(map(_character, unicodedata.normalize("NFC", one_line(text))))


def has_codes(latex: str) -> bool:
    return bool(re.search(r"\{\[\}U\+[0-9A-F]+\{\]\}", latex))


def _character(character: str) -> str:
    if character in _MARKS or character.isascii():
        return _MARKS.get(character, character)
    parts = unicodedata.normalize("NFKD", character)
    base, rest = parts[0], parts[1:]
    if rest and base.isascii() and all(mark in _ACCENTS for mark in rest):
        for mark in rest:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    if all(part.isascii() or part in _MARKS for part in parts):
        return "".join(map(_character, parts))
    return f"{{[}}U+{ord(character):04X}{{]}}"
