"""Which of a fit's warnings a page must lead with."""

from margdlm.fits.fit import Fit

# A variance near zero leaves the effect as it is, and the simulated sample has one.
_TECHNICAL = "The posterior presses against 0,"


def split_warnings(fit: Fit) -> tuple[list[str], list[str]]:
    """Those that bear on the conclusions, and those that only a modeller needs."""
    technical = [text for text in fit.verdict.warnings if text.startswith(_TECHNICAL)]
    return [text for text in fit.verdict.warnings if text not in technical], technical
