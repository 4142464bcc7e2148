"""The value labels of SPSS and Stata files, each honoured for itself."""

import re
from typing import Any

import pandas as pd

from margdlm.data.cohort import is_dose_column
from margdlm.readers.cell_words import is_missing, signed
from margdlm.readers.headers import role_of

_NO_ANSWER = re.compile(
    r"(?:refused|declined|prefer not)(?: to (?:answer|say))?|do(?: not|n.?t) know|dk|no answer|"
    r"not (?:asked|answered|applicable|assessed|ascertained|collected|stated)|missing .*"
)


def labels_to_use(name: str, values: "pd.Series[Any]", labels: dict[Any, str]) -> dict[Any, str]:
    """The text that takes the place of some of a variable's values."""
    # A count's 0 is often labelled None.
    absent = {
        v for v, label in labels.items() if is_missing(label) and (v, label.lower()) != (0, "none")
    }
    unanswered = {v for v, label in labels.items() if _NO_ANSWER.fullmatch(label.lower())}
    unlabelled = set(values.dropna().unique()) - labels.keys()
    if role_of(name) in ("adherent", "missed") or is_dose_column(name.lower()):
        return _for_doses(labels, unanswered, unlabelled)
    if not unlabelled and labels.keys() - absent and not all(map(is_missing, labels.values())):
        return labels
    # Among quantities, only the codes for no value stand for anything else.
    return {v: labels[v] if v in absent else "" for v in absent | unanswered}


def _for_doses(
    labels: dict[Any, str], unanswered: set[Any], unlabelled: set[Any]
) -> dict[Any, str]:
    """Beside yes and no, or under a code such as 9, "Refused" is said of the question."""
    asked = any(label.lower() in ("yes", "no") for label in labels.values())
    coded = {v for v in unanswered if asked or not (isinstance(v, float | int) and 0 <= v < 7)}
    used = {v: "" if v in coded else label for v, label in labels.items()}
    # Where 0 is labelled yes, a bare 1 is not known to be yes as well.
    turned = any(signed(label) in (0, 1) and signed(label) != v for v, label in labels.items())
    return used | {v: f"unlabelled {v}" for v in unlabelled if turned}
