"""Users' text (ids, column and file names) stays text, wherever it is shown."""

import html
import re

# A widget's label is also its tooltip and its spoken name, where backslashes would show. So a
# mark that is inert between two letters or digits, as in age_group or sex=male, is left as it is.
_PUNCTUATION = re.compile(r"(?!(?<=[A-Za-z0-9])[_=,-][A-Za-z0-9])[!-/:-@\[-`{-~]")
# Streamlit finds emoji, icons, bare links and arrows after backslashes are gone. An invisible
# word joiner after the first character keeps it from seeing them.
_FOUND_LATE = re.compile(
    r":(?!\d\d:)(?=[\w+/-]+:|//)|(?<=\w)@|\bwww(?=\.)|(?<!\S)(?:<(?=(?:->|-|=)(?!\S))"
    r"|-(?=[->](?!\S))|[>~](?==(?!\S)))",
    re.IGNORECASE,
)


def markdown_text(text: object) -> str:
    """For Streamlit's labels, alerts, metrics, captions and `st.table`."""
    joined = _FOUND_LATE.sub(lambda match: match[0] + "\u2060", one_line(text))
    return _PUNCTUATION.sub(lambda match: "\\" + match[0], joined)


def plotly_text(text: object) -> str:
    """For titles, names, ticks, annotations and hover templates."""
    plain = html.escape(one_line(text), quote=False)
    return plain.replace("%{", "&#37;{").replace("$", "&#36;")


def one_line(text: object) -> str:
    return re.sub(r"[\x00-\x1f\x7f]+", " ", str(text)).strip()
