"""The two small files that may stand beside the plain form's tables."""

import json
from dataclasses import asdict, fields

from margdlm.cohort.cohort import Columns
from margdlm.cohort.mapping import check_version
from margdlm.errors import InputError

SIMULATED_FILE = "SIMULATED.txt"
SIMULATED_TEXT = (
    "These data are simulated. They describe no real patient.\n"
    "While this file is beside them, margdlm labels every result as simulated.\n"
)
DEFAULTS_FILE = "cohort.json"
DEFAULTS_FORMAT = "margdlm-cohort"
DEFAULTS_VERSION = 1


def defaults_json(defaults: Columns) -> str:
    record = {"format": DEFAULTS_FORMAT, "version": DEFAULTS_VERSION, **asdict(defaults)}
    return json.dumps(record, indent=2, ensure_ascii=False) + "\n"


def parse_defaults(content: bytes, name: str) -> Columns | None:
    """The columns that a fit takes unasked, or None if the file is someone else's."""
    if DEFAULTS_FORMAT.encode() not in content[:200]:
        return None
    try:
        record = json.loads(content)
        check_version(record, name, DEFAULTS_VERSION)
        roles = [record[role.name] for role in fields(Columns)]
        if all(isinstance(names, list) and all(type(n) is str for n in names) for names in roles):
            return Columns(*map(tuple, roles))
    except InputError:
        raise
    except (ValueError, KeyError, AttributeError, RecursionError):
        pass
    raise InputError(f"{name} is damaged. Write it again with margdlm check --out, or delete it.")
