import pandas as pd
import plotly.graph_objects as go
import pytest

from margdlm.reporting.charts.forest import forest_sketch


def test_each_interval_stands_in_its_row_and_panel_and_text_stays_text():
    rows = pd.DataFrame(
        [
            ("<b>z</b>", "left", "one", -3, -1, 4),
            ("a", "left", "one", 0, 1, 2),
            ("a", "right", "<i>two", 5, 6, 9),
        ],
        columns=["label", "panel", "series", "low", "middle", "high"],
    )
    figure = go.Figure(forest_sketch(rows, {"left": "mmHg", "right": "kg"}))
    one, two = figure.data
    assert figure.layout.yaxis.ticktext == ("&lt;b&gt;z&lt;/b&gt;", "a")
    assert (one.x, one.error_x.arrayminus, one.error_x.array) == ((-1, 1), (2, 1), (5, 1))
    assert [*one.y, *two.y] == pytest.approx([0, 1, 1], abs=0.3) and one.y[1] < two.y[0]
    assert (two.xaxis, two.name, figure.layout.xaxis2.title.text) == ("x2", "&lt;i&gt;two", "kg")
    assert one.marker.symbol != two.marker.symbol
    assert [(line.xref, line.x0) for line in figure.layout.shapes] == [("x", 0), ("x2", 0)]
