"""Messages are written once, for the terminal. In the app they name the control, not the flag."""

import re

CONTROLS = {
    "--model": "Model",
    "--outcomes": "Outcomes",
    "--covariates": "Covariates",
    "--inputs": "Daily inputs",
    "--where": "Filter",
    "--reading-window": "Reading window",
    "--share-covariate": "Share of adherent days as a covariate",
    "--own-effects": "Each patient has their own effect",
    "--effect-by": "Effect differs by",
    "--started": "Started on day 1",
    "--log": "On the log scale",
    "--dose-response": "Effect grows with the amount",
    "--response": "Delayed response",
    "--priors": "Prior file",
    "--seed": "Seed",
    "--ess": "ESS",
}
_IN_BRACKETS = re.compile(r" \((--[a-z-]+)[^()]*\)")
_FLAG = re.compile(r"(?<!\S)(other )?(--[a-z][a-z-]+)")


def naming_controls(message: str) -> str:
    """Any other flag in brackets only repeats its sentence, and is dropped."""

    def control(found: re.Match[str]) -> str:
        if found[2] not in CONTROLS:
            return found[0]
        return f"{'others under ' * bool(found[1])}“{CONTROLS[found[2]]}”"

    def bracket(found: re.Match[str]) -> str:
        return f" (“{CONTROLS[found[1]]}”)" if found[1] in CONTROLS else ""

    return _FLAG.sub(control, _IN_BRACKETS.sub(bracket, message))
