"""Users' text (ids, column and file names) stays text, wherever it is shown."""

import html
import re

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit finds emoji, icons, bare links and arrows after backslashes are gone. An invisible
# word joiner after the first character keeps it from seeing them.
_FOUND_LATE = re.compile(
    r":(?!\d\d:)(?=[\w+/-]+:|//)|(?<=\w)@|\bwww(?=\.)|(?<!\S)(?:<(?=(?:->|-|=)(?!\S))"
    r"|-(?=[->](?!\S))|[>~](?==(?!\S)))",
    re.IGNORECASE,
)
_LATEX = {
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
}


def markdown_text(text: object) -> str:
    """For Streamlit's labels, alerts, metrics, captions and `st.table`."""
    joined = _FOUND_LATE.sub(lambda match: match[0] + "\u2060", _one_line(text))
    return _PUNCTUATION.sub(lambda match: "\\" + match[0], joined)


def plotly_text(text: object) -> str:
    """For titles, names, ticks, annotations and hover templates."""
    plain = html.escape(_one_line(text), quote=False)
    return plain.replace("%{", "&#37;{").replace("$", "&#36;")


def latex_text(text: object) -> str:
    return _one_line(text).translate(str.maketrans(_LATEX))


def _one_line(text: object) -> str:
    return re.sub(r"[\x00-\x1f\x7f]+", " ", str(text)).strip()
