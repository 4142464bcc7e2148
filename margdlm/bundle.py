"""Where the app's pages, theme and sample are: inside a wheel, or at the top of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
PAGES = ROOT / "pages"
SAMPLE = ROOT / "sample_data"
SAMPLE_FIT = SAMPLE / "fit"
LAYERED_FIT = SAMPLE / "layered_fit"
HOME_SAMPLE = SAMPLE / "home_monitoring"
HOME_FIT = HOME_SAMPLE / "fit"
