import tomllib

import numpy as np
import pytest

from margdlm.bundle import ROOT
from margdlm.reporting.charts import style

THEME = tomllib.loads((ROOT / ".streamlit/config.toml").read_text())["theme"]


def contrast(*colours):
    """As WCAG 2 defines it."""
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    luminance = linear @ [0.2126, 0.7152, 0.0722] + 0.05
    return luminance.max() / luminance.min()


@pytest.mark.parametrize("mode", ["light", "dark"])
def test_every_colour_stands_out_in_both_themes(mode):
    theme = THEME[mode]
    assert min(contrast(colour, theme["backgroundColor"]) for colour in style.SERIES) >= 3
    for ground in ("backgroundColor", "secondaryBackgroundColor"):
        assert contrast(theme["primaryColor"], theme[ground]) >= 4.5
    assert contrast(theme["primaryColor"], "#FFFFFF") >= 3  # A tick, or a switch's knob.


def test_the_theme_uses_the_palette_and_names_no_font():
    assert tuple(THEME["chartCategoricalColors"]) == style.SERIES
    assert not {"font", "headingFont", "codeFont", "fontFaces"} & set(THEME)
