"""The two small files that may stand beside the plain form's tables."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields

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
        dose_units, derived_amounts: As in `Cohort`.
    """

    defaults: Columns
    text: tuple[str, ...] = ()
    dose_units: Mapping[str, str] = field(default_factory=dict)
    derived_amounts: tuple[str, ...] = ()


def stated_json(stated: Stated) -> str:
    record = {"format": DEFAULTS_FORMAT, "version": DEFAULTS_VERSION, **asdict(stated.defaults)}
    record["text"] = stated.text
    if stated.dose_units or stated.derived_amounts:
        record |= {"dose_units": dict(stated.dose_units), "derived": stated.derived_amounts}
    return json.dumps(record, indent=2, ensure_ascii=False) + "\n"


def parse_stated(content: bytes, name: str) -> Stated | None:
    """None if the file is someone else's."""
    if DEFAULTS_FORMAT.encode() not in content[:200]:
        return None
    try:
        record = json.loads(content)
        check_version(record, name, DEFAULTS_VERSION)
        roles = [record[role.name] for role in fields(Columns)]
        text, derived = record.get("text", []), record.get("derived", [])
        units = record.get("dose_units", {})
        lists = (*roles, text, derived, list(units.values()))
        if all(isinstance(names, list) and all(type(n) is str for n in names) for names in lists):
            return Stated(Columns(*map(tuple, roles)), tuple(text), units, tuple(derived))
    except InputError:
        raise
    except (ValueError, KeyError, AttributeError, RecursionError):
        pass
    raise InputError(f"{name} is damaged. Write the cleaned cohort again, or delete it.")
