"""Which SDTM domain a table is, and the reading of them all together."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from margdlm.errors import InputError
from margdlm.readers.cells.context import Context
from margdlm.readers.layouts.parts import Format, Parts, TrialRecords
from margdlm.readers.layouts.plain.adherence import has_doses
from margdlm.readers.layouts.plain.readings import pressure_columns
from margdlm.readers.layouts.sdtm.demographics import read_demographics, treatment_facts
from margdlm.readers.layouts.sdtm.exposure import read_exposure
from margdlm.readers.layouts.sdtm.vital_signs import read_vital_signs
from margdlm.readers.table import SourceTable


def domain_of(table: SourceTable) -> str | None:
    """DM, VS, EX or EC, "other" for any other CDISC dataset, and None for any other table."""
    if table.find("VSTESTCD") and not table.find("PARAMCD"):
        return "VS"
    for domain in ("EX", "EC"):
        if table.find(f"{domain}TRT", f"{domain}STDTC") and not table.find("PARAMCD", "ASTDT"):
            return domain
    if (column := table.find("DOMAIN")) and table.find("USUBJID", "STUDYID"):
        return "DM" if table.cells[column].head(1).str.upper().eq("DM").all() else "other"
    if table.has("USUBJID") and (table.stem.lower() == "dm" or table.has("RFSTDTC", "ARMCD")):
        return "other" if table.find("TRT01P") else "DM"
    analysis = table.find("RDOMAIN", "PARAMCD", "TRT01P", "TRTA") and table.has("STUDYID")
    return "other" if analysis and not (has_doses(table) or pressure_columns(table)) else None


def read(tables: Sequence[SourceTable], context: Context) -> Parts:
    def of(key: str) -> list[SourceTable]:
        return [table for table in tables if table.format == f"sdtm-{key}"]

    for table in of("other"):
        context.notes.add(
            "left out", "Of CDISC's datasets, only SDTM's DM, VS, EX and EC are used.", table
        )
    parts = Parts(
        patients=[read_demographics(table, context) for table in of("dm")],
        readings=[read_vital_signs(table, context) for table in of("vs")],
    )
    exposures = [read_exposure(t, key.upper(), context) for key in ("ex", "ec") for t in of(key)]
    if not (exposures := [(records, dated) for records, dated in exposures if len(records)]):
        return parts
    dated = exposures[0][1]
    if unlike := [records for records, own in exposures if own != dated]:
        raise _mixed_days(exposures[0][0], unlike[0])
    known = [treatment_facts(table, dated, context) for table in of("dm")]
    facts = pd.concat(known) if known else _NO_FACTS
    readings = [piece.frame for piece in parts.readings if piece.dated == dated]
    exposure = TrialRecords(
        pd.concat([records for records, _ in exposures], ignore_index=True),
        facts[~facts.index.duplicated()],
        pd.concat(readings or [_NO_READINGS]),
        dated,
    )
    parts.exposures.append(exposure)
    parts.inputs = ("on_active_drug",)
    return parts


def _mixed_days(one: pd.DataFrame, other: pd.DataFrame) -> InputError:
    return InputError(
        f"Of {one['file'].iloc[0]} and {other['file'].iloc[0]}, one has dates and the other only "
        "study days. Give both their --STDTC, or neither."
    )


_NO_FACTS = pd.DataFrame(
    columns=["arm", "on_placebo", "last_dose", "left_study"],
    index=pd.Index([], dtype="str"),
    dtype=float,
)
_NO_READINGS = pd.DataFrame({"patient_id": pd.Series(dtype="str"), "day": pd.Series(dtype=float)})


def _is_domain(domain: str, table: SourceTable) -> bool:
    return domain_of(table) == domain


FORMATS = tuple(
    Format(f"sdtm-{domain.lower()}", title, partial(_is_domain, domain), read)
    for domain, title in (
        ("DM", "SDTM demographics (DM)"),
        ("VS", "SDTM vital signs (VS)"),
        ("EX", "SDTM exposure (EX)"),
        ("EC", "SDTM exposure as collected (EC)"),
        ("other", "Another CDISC dataset (not used)"),
    )
)
