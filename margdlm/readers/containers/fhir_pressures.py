"""A FHIR Observation of blood pressure to its values, position and setting."""

import re

from margdlm.readers.containers.fhir_elements import Resource, codes, items, label, text_at
from margdlm.readers.pressure_names import Pressure, position_named, pressure_coded

_POSITION_CODE = "8361-8"
_POSITIONS = ("sitting", "standing", "supine")


def pressure_row(observation: Resource) -> dict[str, str]:
    """Nothing if the observation is not of blood pressure. `holds` names the values that it has."""
    inside = {text_at(member, "reference") for member in items(observation, "hasMember")}
    inside |= {text_at(related, "target", "reference") for related in items(observation, "related")}
    contained = [r for r in items(observation, "contained") if f"#{text_at(r, 'id')}" in inside]
    row = {"sbp": "", "dbp": ""}
    found: list[str] = []
    kinds: list[Pressure] = []
    for part in (observation, *items(observation, "component"), *contained):
        own = list(filter(None, map(pressure_coded, sorted(codes(part.get("code"))))))
        kinds += own
        withdrawn = part is not observation and text_at(part, "status") in (
            "cancelled",
            "entered-in-error",
        )
        for name in {kind.role for kind in own} - {"bp", *found}:
            found.append(name)
            row[name] = "" if withdrawn else _value(part.get("valueQuantity"))
    if not kinds:
        return {}
    return row | {
        "holds": " ".join(sorted(found)) or ("members" if inside else ""),
        "members": " ".join(
            sorted(reference.rpartition("/")[2].rpartition(":")[2] for reference in inside)
        ),
        "position": next(
            (kind.position for kind in kinds if kind.position), _position(observation)
        ),
        "average": _average(observation) if any(kind.average for kind in kinds) else "",
        "said": f"{label(observation.get('code'))} {text_at(observation, 'code', 'text')}",
    }


def _value(quantity: object) -> str:
    value = text_at(quantity, "value")
    unit = re.sub(r"[][ ]", "", text_at(quantity, "code") or text_at(quantity, "unit"))
    return f"{text_at(quantity, 'comparator')} {value} {unit}".strip() if value else ""


def _position(observation: Resource) -> str:
    parts = [c for c in items(observation, "component") if _POSITION_CODE in codes(c.get("code"))]
    parts += [e for e in items(observation, "extension") if "osition" in text_at(e, "url")]
    concepts = [part.get("valueCodeableConcept") for part in parts]
    said = (text for concept in concepts for text in (*codes(concept), label(concept)))
    return next((position for position in map(position_named, said) if position in _POSITIONS), "")


def _average(observation: Resource) -> str:
    start, end = (text_at(observation, "effectivePeriod", side)[:10] for side in ("start", "end"))
    return "of several days" if end and end != start else "of a day"
