"""The two small files that may stand beside the plain form's tables."""

import json
from dataclasses import asdict, dataclass, fields

from margdlm.data.cohort import Columns
from margdlm.errors import InputError
from margdlm.readers.mapping import check_version

SIMULATED_FILE = "SIMULATED.txt"
SIMULATED_TEXT = (
    "These data are simulated. They describe no real patient.\n"
    "While this file is beside them, margdlm labels every result as simulated.\n"
)
DEFAULTS_FILE = "cohort.json"
DEFAULTS_FORMAT = "margdlm-cohort"
DEFAULTS_VERSION = 1


@dataclass(frozen=True)
class Stated:
    """What the tables alone do not show.

    Attributes:
        defaults: The columns that a fit takes unasked.
        text: Covariates that are text, though they look like numbers.
    """

    defaults: Columns
    text: tuple[str, ...] = ()


def stated_json(stated: Stated) -> str:
    record = {"format": DEFAULTS_FORMAT, "version": DEFAULTS_VERSION, **asdict(stated.defaults)}
    record["text"] = stated.text
    return json.dumps(record, indent=2, ensure_ascii=False) + "\n"


def parse_stated(content: bytes, name: str) -> Stated | None:
    """None if the file is someone else's."""
    if DEFAULTS_FORMAT.encode() not in content[:200]:
        return None
    try:
        record = json.loads(content)
        check_version(record, name, DEFAULTS_VERSION)
        roles = [record[role.name] for role in fields(Columns)] + [record.get("text", [])]
        if all(isinstance(names, list) and all(type(n) is str for n in names) for names in roles):
            return Stated(Columns(*map(tuple, roles[:-1])), tuple(roles[-1]))
    except InputError:
        raise
    except (ValueError, KeyError, AttributeError, RecursionError):
        pass
    raise InputError(f"{name} is damaged. Write it again with margdlm check --out, or delete it.")
