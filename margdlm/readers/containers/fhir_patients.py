"""A FHIR Patient's row, and the patient whom another resource is about."""

import re
from collections.abc import Mapping
from urllib.parse import unquote

from margdlm.readers.containers.fhir_elements import Resource, items, resolved, text_at

REFERENCE = re.compile(r"(?:(.*)/)?([A-Z][A-Za-z]+)/([^/]+)(?:/_history/([^/]*))?")
_RACES = {
    "1002-5": "American Indian or Alaska Native",
    "2028-9": "Asian",
    "2054-5": "Black or African American",
    "2076-8": "Native Hawaiian or Other Pacific Islander",
    "2106-3": "White",
    "2131-1": "Other Race",
}
_NO_ANSWER = (
    "UNK",
    "ASKU",
    "NASK",
    "NAV",
    "NI",
    "MSK",
    "unknown",
    "asked-declined",
    "asked-unknown",
)


def server_of(address: str) -> str:
    """The base of a resource's full address, without its scheme. An id is unique only there."""
    match = REFERENCE.fullmatch(address)
    return (match[1] or "").partition("://")[2].lower() if match else ""


def patient_row(patient: Resource, own_id: str, address: str) -> dict[str, str]:
    codings = [
        part.get("valueCoding")
        for extension in items(patient, "extension")
        if text_at(extension, "url").endswith("/us-core-race")
        for part in items(extension, "extension")
        if text_at(part, "url") == "ombCategory"
    ]
    races = {
        _RACES.get(code) or text_at(coding, "display") or code
        for coding in codings
        if (code := text_at(coding, "code")) not in _NO_ANSWER
    }
    identifiers = [_identifier(item) for item in items(patient, "identifier")]
    return {
        "patient_id": own_id or "".join(identifiers[:1]).rpartition("|")[2],
        "sex": text_at(patient, "gender").replace("unknown", ""),
        "birth_date": text_at(patient, "birthDate"),
        "race": "Multiple" if len(races) > 1 else "".join(races),
        "server": server_of(address),
        "identifier": "\n".join(filter(None, identifiers)),
    }


def subject_of(resource: Resource, address: str, targets: Mapping[str, Resource]) -> dict[str, str]:
    """`patient_id`, with the `server` that it belongs to, or the `identifier` that it is from."""
    subject = resource.get("subject") or resource.get("patient")
    reference = text_at(subject, "reference")
    patient, identifier = "", ""
    target = resolved(reference, resource, targets)
    if target and text_at(target, "resourceType") != "Patient":
        pass
    elif target and reference.startswith("#"):
        # The id of a contained resource means nothing outside its container.
        identifier = next(map(_identifier, items(target, "identifier")), "")
    elif target and text_at(target, "id"):
        patient = text_at(target, "id")
    elif "?" in reference:
        identifier = unquote(reference.rpartition("=")[2])
    elif match := REFERENCE.fullmatch(reference):
        patient = match[3] if match[2] == "Patient" else ""
    elif not (patient := reference.rpartition(":")[2].lstrip("#")):
        identifier = _identifier(subject.get("identifier") if isinstance(subject, dict) else None)
    server = server_of(reference) or ("" if ":" in reference or identifier else server_of(address))
    patient = patient or identifier.rpartition("|")[2]
    return {"patient_id": patient, "server": server, "identifier": identifier}


def _identifier(identifier: object) -> str:
    value = text_at(identifier, "value")
    return f"{text_at(identifier, 'system')}|{value}" if value else ""
