"""One FHIR resource to one row of text."""

from collections.abc import Mapping

from margdlm.readers.containers.fhir_elements import Resource, items, label, resolved, text_at
from margdlm.readers.containers.fhir_patients import patient_row, server_of, subject_of
from margdlm.readers.containers.fhir_pressures import pressure_row

OTHER = "other resources"
DELETED = "deleted resources"
KINDS = {
    DELETED: "fhir-other",
    "Observation": "fhir-observations",
    "MedicationAdministration": "fhir-administrations",
    "Patient": "fhir-patients",
    "Medication": "fhir-other",
    "MedicationRequest": "fhir-other",
    "MedicationDispense": "refills",
    OTHER: "fhir-other",
}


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
        return kind, patient_row(resource, own_id, address)
    if kind == DELETED:
        of, version = text_at(resource, "of"), text_at(resource, "version")
        row = {"resource": kind, "of": of, "id": own_id, "version": version}
        return kind, row | {"source": server_of(address)}
    if kind == "Medication":
        return kind, {"resource": kind, "id": own_id, "medication": label(resource.get("code"))}
    if kind == "MedicationRequest":
        return kind, {"resource": kind, "id": own_id, "as_needed": _as_needed(resource)}
    if kind == "Observation" and (pressures := pressure_row(resource)):
        return kind, _event(resource, own_id, address, targets) | pressures
    if kind == "MedicationAdministration":
        return kind, _event(resource, own_id, address, targets) | _administration(resource, targets)
    if kind == "MedicationDispense":
        return kind, {"resource": kind}
    return OTHER, {"resource": "Observation of something else" if kind == "Observation" else kind}


def _event(
    resource: Resource, own_id: str, address: str, targets: Mapping[str, Resource]
) -> dict[str, str]:
    moments = (
        text_at(resource, *path)
        for stem in ("effective", "occurence", "occurrence", "effectiveTime")
        for path in ([f"{stem}DateTime"], [f"{stem}Instant"], [f"{stem}Period", "start"])
    )
    return {
        "id": own_id,
        "version": text_at(resource, "meta", "versionId"),
        "updated": text_at(resource, "meta", "lastUpdated"),
        **subject_of(resource, address, targets),
        "source": server_of(address),
        "date": next(filter(None, moments), ""),
        "status": text_at(resource, "status").lower(),
    }


def _administration(resource: Resource, targets: Mapping[str, Resource]) -> dict[str, str]:
    newer = resource.get("medication") if isinstance(resource.get("medication"), dict) else {}
    pointer = resource.get("medicationReference") or (newer or {}).get("reference")
    reference = text_at(pointer, "reference")
    target = resolved(reference, resource, targets) or {}
    concepts = (resource.get("medicationCodeableConcept"), (newer or {}).get("concept"))
    labels = (*map(label, (*concepts, target.get("code"))), text_at(pointer, "display"))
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
        "method": label(dosage.get("method")),
        "instructions": text_at(dosage, "text"),
        "request_id": _referred_id(order),
        "as_needed": _as_needed(resolved(order, resource, targets) or {}),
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
