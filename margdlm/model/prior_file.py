"""Priors as hand-editable TOML text."""

import json
import re
import tomllib

from margdlm.errors import InputError
from margdlm.model.distributions import Distribution, distribution_from
from margdlm.model.priors import Priors

FORMAT = "margdlm-priors"
VERSION = 1


def decode_priors(content: bytes, source: str) -> Priors:
    try:
        return parse_priors(content.decode("utf-8"), source)
    except UnicodeDecodeError:
        raise InputError(f"{source} is not UTF-8 text. Save the prior file as UTF-8.") from None


def parse_priors(text: str, source: str) -> Priors:
    """Read a prior file's text. `source` names the file in errors."""
    try:
        document = tomllib.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source} is not valid TOML: {error}. Mend that line; a name with brackets needs "
            'quotes, as in "phi[sbp,adherent]" = { family = "normal", mean = 0, sd = 5 }.'
        ) from None
    try:
        return Priors(_changes(document))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _changes(document: dict[str, object]) -> dict[str, Distribution]:
    version = document.get("version")
    if document.get("format") != FORMAT or type(version) is not int or version < 1:
        raise InputError(
            f'It is not marked as a prior file. Start it with the lines format = "{FORMAT}" and '
            f"version = {VERSION}."
        )
    if version > VERSION:
        raise InputError(
            f"It is {FORMAT} version {version}, and this release reads up to version {VERSION}. "
            "Upgrade margdlm to open it."
        )
    table = document.get("priors", {})
    stray = set(document) - {"format", "version", "priors"}
    if stray or not isinstance(table, dict):
        name = min(stray, default="priors")
        raise InputError(f"{name!r} is out of place. List every prior under the line [priors].")
    changes = {}
    for key, record in table.items():
        try:
            changes[key] = distribution_from(record)
        except InputError as error:
            raise InputError(f"The prior on {key!r}: {error}") from None
    return changes


def format_priors(priors: Priors) -> str:
    lines = [
        "# Whatever is not listed keeps its default. In place of a family's parameters,",
        "# between = [a, b] puts 90% of the prior between a and b.",
        f'format = "{FORMAT}"',
        f"version = {VERSION}",
        "",
        "[priors]",
    ]
    for key, prior in priors.changes.items():
        entries = ", ".join(f"{name} = {json.dumps(v)}" for name, v in prior.record().items())
        lines.append(f"{_quoted(key)} = {{ {entries} }}")
    return "\n".join(lines) + "\n"


def _quoted(key: str) -> str:
    return '"' + re.sub(r'["\\\x00-\x1f\x7f]', lambda m: f"\\u{ord(m[0]):04x}", key) + '"'
