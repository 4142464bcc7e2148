"""A saved fit's record, brought from an earlier version of the format to the present one."""

from collections.abc import Mapping
from typing import Any


def migrated(record: Mapping[str, Any]) -> Mapping[str, Any]:
    if "components" in record:
        return record
    # Version 1 named its model and no more. These lists must never follow the catalogue.
    chosen = record["specification"]
    baseline = {"kind": "Baseline", "share_sd": 20.0, "marks_assignment": True}
    error = {"kind": "ReadingError", "flat_priors": True}
    level = {"kind": "PatientLevel", "correlated": False, "flat_priors": True}
    state = {"kind": "DailyState", "own_effects": chosen["own_effects"]}
    components = {
        "personal": [
            baseline,
            level | {"correlated": True},
            state | {"start": True, "on_half_life": True},
            error,
            {"kind": "RunsOfDoses"},
        ],
        "published": [baseline, state | {"start": False, "on_half_life": False}, error],
        "average": [baseline, level, {"kind": "Exposure", "threshold": None}, error],
        "threshold": [
            baseline,
            level,
            {"kind": "Exposure", "threshold": chosen["threshold"]},
            error,
        ],
    }
    return {
        **record,
        "components": components[chosen["model"]],
        "dosing_seen": record["experience"],
        "engine": 1,
        "details_digest": "",
        "weighing_point": {},
    }
