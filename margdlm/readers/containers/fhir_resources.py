"""One FHIR resource to one row of text. An element of the wrong shape reads as absent."""

import re
from collections.abc import Mapping
from typing import Any

Resource = dict[str, Any]
OTHER = "other resources"
KINDS = {
    "Observation": "fhir-observations",
    "MedicationAdministration": "fhir-administrations",
    "Patient": "fhir-patients",
    "Medication": "fhir-other",
    "MedicationRequest": "fhir-other",
    "MedicationDispense": "refills",
    OTHER: "fhir-other",
}
# LOINC for any position, for sitting, standing and supine, and for non-invasive; then SNOMED CT.
_PRESSURES = {
    "sbp": {"8480-6", "8459-0", "8460-8", "8461-6", "76534-7", "271649006", "72313002"},
    "dbp": {"8462-4", "8453-3", "8454-1", "8455-8", "76535-4", "271650006", "1091811000000102"},
}
_PANELS = {"85354-9", "55284-4", "35094-2", "75367002"}
_REFERENCE = re.compile(r"(?:.*/)?([A-Z][A-Za-z]+)/([^/]+)(?:/_history/[^/]*)?")


def flatten(
    resource: Resource, address: str, targets: Mapping[str, Resource]
) -> tuple[str, dict[str, str]]:
    """The kind of table that the resource belongs in, and its row.

    Args:
        address: The resource's fullUrl in its bundle.
        targets: The file's resources by fullUrl.
    """
    kind = text_at(resource, "resourceType")
    own_id = text_at(resource, "id") or address.rpartition(":")[2].rpartition("/")[2]
    if kind == "Patient":
        return kind, {"patient_id": own_id or _identifier(resource), **_patient(resource)}
    if kind == "Medication":
        return kind, {"resource": kind, "id": own_id, "medication": _label(resource.get("code"))}
    if kind == "MedicationRequest":
        return kind, {"resource": kind, "id": own_id, "as_needed": _as_needed(resource)}
    if kind == "Observation" and (pressures := _pressures(resource)):
        return kind, _event(resource, own_id, targets) | pressures
    if kind == "MedicationAdministration":
        return kind, _event(resource, own_id, targets) | _administration(resource, targets)
    if kind == "MedicationDispense":
        return kind, {"resource": kind}
    return OTHER, {"resource": "Observation of something else" if kind == "Observation" else kind}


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


def _event(resource: Resource, own_id: str, targets: Mapping[str, Resource]) -> dict[str, str]:
    moments = (
        text_at(resource, *path)
        for stem in ("effective", "occurence", "occurrence", "effectiveTime")
        for path in ([f"{stem}DateTime"], [f"{stem}Instant"], [f"{stem}Period", "start"])
    )
    return {
        "id": own_id,
        "version": text_at(resource, "meta", "versionId"),
        "updated": text_at(resource, "meta", "lastUpdated"),
        "patient_id": _subject(resource, targets),
        "date": next(filter(None, moments), ""),
        "status": text_at(resource, "status").lower(),
    }


def _subject(resource: Resource, targets: Mapping[str, Resource]) -> str:
    subject = resource.get("subject") or resource.get("patient")
    reference = text_at(subject, "reference")
    if target := _resolved(reference, resource, targets):
        if text_at(target, "resourceType") != "Patient":
            return ""
        # The id of a contained resource means nothing outside its container.
        if reference.startswith("#"):
            return _identifier(target)
        if named := text_at(target, "id"):
            return named
    if "?" in reference:
        return re.split(r"[=|]|%7C", reference)[-1]
    if match := _REFERENCE.fullmatch(reference):
        return match[2] if match[1] == "Patient" else ""
    return reference.rpartition(":")[2].lstrip("#") or text_at(subject, "identifier", "value")


def _resolved(
    reference: str, container: Resource, targets: Mapping[str, Resource]
) -> Resource | None:
    contained = (r for r in items(container, "contained") if f"#{text_at(r, 'id')}" == reference)
    return next(contained, targets.get(reference))


def _identifier(patient: Resource) -> str:
    return next((text_at(item, "value") for item in items(patient, "identifier")), "")


def _codes(concept: Any) -> set[str]:
    return {text_at(coding, "code") for coding in items(concept, "coding")}


def _label(concept: Any) -> str:
    codings = items(concept, "coding")
    labels = [text_at(coding, key) for key in ("display", "code") for coding in codings]
    shown = [text_at(coding, "display") for coding in codings]
    return next(filter(None, [*shown, text_at(concept, "text"), *labels]), "")


def _pressures(observation: Resource) -> dict[str, str]:
    """The pressures with their units, or nothing if the observation is not of blood pressure."""
    row, found = {"sbp": "", "dbp": "", "holds": ""}, []
    for part in (observation, *items(observation, "component")):
        for name, codes in _PRESSURES.items():
            if codes & _codes(part.get("code")) and name not in found:
                found.append(name)
                quantity = part.get("valueQuantity")
                value = text_at(quantity, "value")
                unit = text_at(quantity, "code") or text_at(quantity, "unit")
                said = (text_at(quantity, "comparator"), value, re.sub(r"[][ ]", "", unit))
                row[name] = " ".join(said).strip() if value else ""
    if not found and not (_PANELS & _codes(observation.get("code"))):
        return {}
    members = items(observation, "hasMember") or items(observation, "related")
    return row | {"holds": " ".join(sorted(found)) or ("members" if members else "")}


def _administration(resource: Resource, targets: Mapping[str, Resource]) -> dict[str, str]:
    newer = resource.get("medication") if isinstance(resource.get("medication"), dict) else {}
    pointer = resource.get("medicationReference") or (newer or {}).get("reference")
    reference = text_at(pointer, "reference")
    target = _resolved(reference, resource, targets) or {}
    concepts = (resource.get("medicationCodeableConcept"), (newer or {}).get("concept"))
    labels = (*map(_label, (*concepts, target.get("code"))), text_at(pointer, "display"))
    ends = (
        text_at(resource, f"{s}Period", "end") for s in ("effective", "occurence", "occurrence")
    )
    dosage = given if isinstance(given := resource.get("dosage"), dict) else {}
    amount = dosage.get("dose") or dosage.get("quantity")
    order = text_at(resource, "request", "reference") or text_at(
        resource, "prescription", "reference"
    )
    row = {
        "medication": next(filter(None, labels), ""),
        "medication_id": _referred_id(reference),
        "end": next(filter(None, ends), ""),
        "dose": text_at(amount, "value"),
        "unit": text_at(amount, "unit") or text_at(amount, "code"),
        "method": _label(dosage.get("method")),
        "instructions": text_at(dosage, "text"),
        "request_id": _referred_id(order),
        "as_needed": _as_needed(_resolved(order, resource, targets) or {}),
    }
    # Before R4, a dose that was not given was "completed" too, and flagged.
    if text_at(resource, "status") != "entered-in-error" and any(
        resource.get(flag) is True for flag in ("notGiven", "wasNotGiven")
    ):
        row["status"] = "not-done"
    return row


def _referred_id(reference: str) -> str:
    return reference.partition("/_history/")[0].rpartition("/")[2]


def _as_needed(request: Resource) -> str:
    """Yes if every instruction of a MedicationRequest is for use as needed."""
    marks = [
        any(key.startswith("asNeeded") and value for key, value in instruction.items())
        for instruction in items(request, "dosageInstruction")
    ]
    return "yes" if marks and all(marks) else ""


def _patient(patient: Resource) -> dict[str, str]:
    races = [
        text_at(part, "valueCoding", "display") or text_at(part, "valueCoding", "code")
        for extension in items(patient, "extension")
        if text_at(extension, "url").endswith("/us-core-race")
        for part in items(extension, "extension")
        if text_at(part, "url") == "ombCategory"
    ]
    return {
        "sex": text_at(patient, "gender").replace("unknown", ""),
        "birth_date": text_at(patient, "birthDate"),
        "race": "Multiple" if len(races) > 1 else "".join(races),
    }
