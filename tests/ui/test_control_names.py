"""No message that a page can show names a command-line flag."""

import ast
import re
from pathlib import Path

import pytest

import margdlm
from margdlm.ui.control_names import CONTROLS, naming_controls

PACKAGE = Path(margdlm.__file__).parent
PARTS = ("data", "readers", "model", "fits", "analysis/results", "analysis/comparison", "ui")


def sentences(path):
    tree = ast.parse(path.read_text("utf-8"))
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    pieces = {v for n in ast.walk(tree) if isinstance(n, ast.JoinedStr) for v in n.values}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            yield "".join(v.value if isinstance(v, ast.Constant) else "x" for v in node.values)
        elif isinstance(node, ast.Constant) and node not in docstrings and node not in pieces:
            yield str(node.value)


def test_every_flag_in_a_message_becomes_a_control_or_goes():
    files = [path for part in PARTS for path in (PACKAGE / part).rglob("*.py")]
    flagged = (path for path in files if "--" in path.read_text("utf-8"))
    shown = [naming_controls(text) for path in flagged for text in sentences(path) if " " in text]
    assert len(shown) > 100
    assert not [text for text in shown if re.search(r"[ (`]--[a-z]{3}", text)]


def test_each_name_is_a_controls_label():
    pages = (path for path in (PACKAGE / "ui").rglob("*.py") if path.stem != "control_names")
    source = " ".join(path.read_text("utf-8") for path in pages)
    assert not [label for label in CONTROLS.values() if f'"{label}"' not in source]


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Choose other --outcomes.", "Choose others under “Outcomes”."),
        ("Try this (--response delayed).", "Try this (“Delayed response”)."),
        ("From -3 to -1, a--b.", "From -3 to -1, a--b."),
    ],
)
def test_the_sentence_still_reads(message, shown):
    assert naming_controls(message) == shown
