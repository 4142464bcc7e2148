"""The usual spellings of a missing value, of yes and of no."""

import re

import numpy as np

# In a column of text only these mean missing: "none" and "unknown" may be levels.
BLANK = frozenset({"", "na", "n/a", "nan", "null", "<na>", "nat", "#n/a", "#null!", ".", "-", "--"})
MISSING = BLANK | {
    *("n.a.", "n.a", "nd", "n.d.", "?", "–", "—", "---", "none", "missing", "unknown", "unk"),
    *("not done", "not recorded", "not measured", "not available", "not known", "\\n"),
}
_YES = ("yes", "y", "true", "t", "ja", "oui", "si", "sí", "wahr", "vrai", "verdadero", "✓", "✔")
_NO = ("no", "n", "false", "f", "nein", "non", "nee", "falsch", "faux", "falso", "✗", "✘")
YES_NO = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)
_DOSE_WORDS = dict.fromkeys(("taken", "adherent"), 1.0) | dict.fromkeys(
    ("missed", "not taken", "skipped", "nonadherent", "non-adherent", "not adherent"), 0.0
)
_SIGNED = re.compile(r"([+\-−]?)0*([01])(?:[.,]0*)?")


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def signed(text: str) -> float | None:
    """1, 0 or -1 for a spelling of yes or no, NaN for a missing value, and otherwise None."""
    if is_missing(text):
        return np.nan
    if match := _SIGNED.fullmatch(text):
        return -1.0 if match[1] in ("-", "−") and match[2] == "1" else float(match[2])
    return YES_NO.get(text.lower(), _DOSE_WORDS.get(text.lower()))
