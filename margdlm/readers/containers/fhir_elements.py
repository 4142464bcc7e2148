"""The elements of a FHIR resource. One of the wrong shape reads as absent."""

from collections.abc import Mapping
from typing import Any

Resource = dict[str, Any]


def text_at(value: Any, *path: str) -> str:
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    if not isinstance(value, str | int | float):
        return ""
    # JSON can spell half of a surrogate pair, which no table can hold.
    return str(value).encode(errors="replace").decode().strip()


def items(value: Any, key: str) -> list[Resource]:
    found = value.get(key) if isinstance(value, dict) else None
    return [item for item in found if isinstance(item, dict)] if isinstance(found, list) else []


def resolved(
    reference: str, container: Resource, targets: Mapping[str, Resource]
) -> Resource | None:
    contained = (r for r in items(container, "contained") if f"#{text_at(r, 'id')}" == reference)
    return next(contained, targets.get(reference))


def codes(concept: Any) -> set[str]:
    return {text_at(coding, "code") for coding in items(concept, "coding")}


def label(concept: Any) -> str:
    codings = items(concept, "coding")
    labels = [text_at(coding, key) for key in ("display", "code") for coding in codings]
    shown = [text_at(coding, "display") for coding in codings]
    return next(filter(None, [*shown, text_at(concept, "text"), *labels]), "")
