"""The exports of devices and standards. The first format to recognise a table takes it."""

from margdlm.readers.layouts import adverse_events, devices, home_monitors, redcap, refills
from margdlm.readers.layouts.fhir import administrations, observations
from margdlm.readers.layouts.parts import Format
from margdlm.readers.layouts.sdtm import domains
from margdlm.readers.table import SourceTable


def _only_from_json(table: SourceTable) -> bool:
    return False


FORMATS: tuple[Format, ...] = (
    *domains.FORMATS,
    redcap.FORMAT,
    *devices.VENDOR_FORMATS,
    refills.FORMAT,
    devices.DOSE_LOG,
    adverse_events.FORMAT,
    home_monitors.FORMAT,
    *devices.OPENING_FORMATS,
    Format("fhir-observations", "FHIR blood pressures", _only_from_json, observations.read),
    Format("fhir-patients", "FHIR patients", _only_from_json, observations.read),
    Format("fhir-other", "Other FHIR resources", _only_from_json, observations.read),
    Format(administrations.KEY, "FHIR doses given", _only_from_json, devices.read),
)
