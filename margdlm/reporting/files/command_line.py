"""The command that repeats a fit."""

import shlex
from collections.abc import Sequence

from margdlm.data.filters import comma_separated
from margdlm.fits.fit import Fit
from margdlm.model.components.dose_response import DoseResponse
from margdlm.model.specification import Specification

PRIOR_FILE = "priors.toml"


def command_for(fit: Fit, arguments: Sequence[str], verb: str = "fit") -> str:
    """`arguments` read the cohort. Changed priors are expected in `PRIOR_FILE`."""
    return shlex.join(["margdlm", verb, *arguments, "--out", verb, *model_flags(fit)])


def model_flags(fit: Fit) -> list[str]:
    """Columns are always named, so that the command does not rest on what is chosen unasked."""
    chosen, default = fit.specification, Specification()
    flags = ["--model", chosen.model]
    for role in ("outcomes", "inputs", "covariates"):
        flags += [f"--{role}", comma_separated(getattr(chosen, role))]
    for condition in chosen.where:
        flags += ["--where", condition]
    for flag, pairs in (("--form", chosen.forms), ("--reference", chosen.references)):
        for name, value in pairs.items():
            flags += [flag, f"{name}={value}"]
    for name in ("share_covariate", "own_effects"):
        if getattr(chosen, name) or fit.layout.has(DoseResponse):
            flags.append(("--" if getattr(chosen, name) else "--no-") + name.replace("_", "-"))
    for name in (
        "threshold",
        "reading_window",
        "started",
        "effect_by",
        "dose_response",
        "response",
        "log",
    ):
        if (setting := getattr(chosen, name)) != getattr(default, name):
            value = comma_separated(setting) if isinstance(setting, tuple) else str(setting)
            flags += ["--" + name.replace("_", "-"), *[value] * (setting is not True)]
    if fit.priors.changes:
        flags += ["--priors", PRIOR_FILE]
    return [*flags, "--seed", str(fit.seed), "--ess", str(fit.ess)]
