import csv
import html
import io
import re

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from margdlm.escaping import markdown_text, plotly_text
from margdlm.reporting.files.spreadsheets import csv_bytes, xlsx_bytes

FORMULAS = ["=1+1", "+A1", "-1+A1", "@SUM(A1)", " =1", "\t=1", "-1 (A1)"]


@given(st.text(st.characters(min_codepoint=33, max_codepoint=126)))
def test_escaped_text_reads_back_and_holds_no_markup(text):
    markdown = markdown_text(text)
    assert re.sub(r"\\(.)", r"\1", markdown).replace("\u2060", "") == text
    assert re.fullmatch(r"(\\.|[A-Za-z0-9\u2060]|(?<=[^\W_])[_=,-](?=[^\W_]))*", markdown)
    assert html.unescape(plotly_text(text)) == text
    assert "<" not in plotly_text(text)


def test_a_columns_name_needs_no_backslash_and_emphasis_keeps_them():
    assert markdown_text("age_group=65-74") == "age_group=65-74"
    assert markdown_text("_A12_ a__b") == r"\_A12\_ a\_\_b"


def test_plotly_sees_no_template_field_or_formula():
    assert not re.search(r"%\{|\$", plotly_text("%{x} costs $1 or $2"))


def test_ordinary_sentences_gain_no_invisible_character():
    assert "\u2060" not in markdown_text("Row 3: use --date-order at 08:00:00, or -1.5 <5.")


@pytest.mark.parametrize("text", FORMULAS)
def test_csv_disarms_formulas_in_cells_and_headers(text):
    content = csv_bytes(pd.DataFrame({text: [text], "n": [-1.5]})).decode("utf-8-sig")
    assert list(csv.reader(io.StringIO(content))) == [[f"'{text}", "n"], [f"'{text}", "-1.5"]]


def test_csv_leaves_signed_figures_alone():
    cells = ["-1.10 (-1.90 to -0.30)", "+4.5", "_A12_"]
    assert pd.read_csv(io.BytesIO(csv_bytes(pd.DataFrame({"a": cells}))))["a"].tolist() == cells


def test_workbook_stores_text_as_text():
    cells = [*FORMULAS, "{=1+1}", "http://example.org", "007"]
    table = pd.DataFrame({"=id": cells, "n": -1.5})
    book = openpyxl.load_workbook(io.BytesIO(xlsx_bytes({"a/b": table, "a:b": table})))
    assert book.sheetnames == ["a b", "a b 2"]
    assert [(c.value, c.data_type, c.hyperlink) for c in book.active["A"]] == [
        (text, "s", None) for text in ["=id", *cells]
    ]
    assert book.active["B2"].value == -1.5
