"""The options that say what to fit, shared by `fit` and `compare`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, get_args

import click

from margdlm.api.fit import DEFAULT_ESS
from margdlm.data.filters import split_at_commas
from margdlm.model.specification import MODELS, ResponseForm, Specification

_DEFAULT = Specification()


def _names(_: click.Context, __: click.Parameter, text: str | None) -> tuple[str, ...] | None:
    return None if text is None else split_at_commas(text)


def _pairs(_: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"{text!r} has no '='. Write it as {option.metavar}.")
    return {name: value for name, _, value in (text.partition("=") for text in texts)}


_option = partial(click.option, show_default=True)
_columns = partial(click.option, metavar="A,B", callback=_names)
_per_covariate = partial(click.option, multiple=True, callback=_pairs)
_OPTIONS = (
    _option(
        "--model",
        type=click.Choice(MODELS),
        default=_DEFAULT.model,
        help="The model. We recommend layered.",
    ),
    _columns("--outcomes", help="Columns of the readings.  [default: sbp,dbp]"),
    _columns(
        "--inputs", help="Daily columns.  [default: adherent; in layered, each medication's own]"
    ),
    _columns(
        "--covariates",
        help='Baseline columns, or "" for none. Put a name that holds a comma in double quotes.  '
        "[default: all usable]",
    ),
    click.option(
        "--where",
        metavar="CONDITION",
        multiple=True,
        help='Fit only what meets it, as in "age>=65", "site=01,02", "date<2021-01-01" or '
        '"day<=84". Repeatable.',
    ),
    _per_covariate(
        "--form",
        "forms",
        metavar="COVARIATE=FORM",
        help="Enter a continuous covariate as linear, quartiles or spline. Repeatable.",
    ),
    _per_covariate(
        "--reference",
        "references",
        metavar="COVARIATE=LEVEL",
        help="The reference level of a text covariate. Repeatable.  [default: the commonest]",
    ),
    _option(
        "--share-covariate/--no-share-covariate",
        default=None,
        help="Add each patient's share of adherent days as a covariate.  [default: in layered]",
    ),
    _option(
        "--own-effects/--no-own-effects",
        default=None,
        help="Give each patient their own effect.  [default: in layered, where the data allow]",
    ),
    _columns("--started", help="Inputs that begin on day 1, so none is on board before it."),
    _columns("--effect-by", help="Covariates that the effect may differ by."),
    _option("--dose-response", is_flag=True, help="Let the effect grow with the amount."),
    _option(
        "--response",
        type=click.Choice(get_args(ResponseForm)),
        default=_DEFAULT.response,
        help="With delayed, the effect can peak after the dose.",
    ),
    _columns("--log", help="Outcomes to fit as their logarithm, and show on their own scale."),
    _option(
        "--threshold",
        metavar="P",
        default=_DEFAULT.threshold,
        help="The share of adherent days at which the threshold model splits.",
    ),
    _option(
        "--reading-window",
        metavar="DAYS",
        default=_DEFAULT.reading_window,
        help="Keep readings this far outside the monitored period.",
    ),
    _option("--priors", metavar="FILE", type=click.Path(path_type=Path), help="A prior file."),
    _option("--seed", metavar="N", default=0, help="The same seed gives the same numbers."),
    _option(
        "--ess",
        metavar="N",
        default=DEFAULT_ESS,
        help="The bulk and tail effective sample size that every parameter must reach.",
    ),
)


def model_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options. The command takes them as keywords, under the names that Python gives."""
    for option in reversed(_OPTIONS):
        option(command)
    return command
