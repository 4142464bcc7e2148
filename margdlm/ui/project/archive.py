"""A project as one zip: a JSON record, cohorts in the plain form, a prior file and saved fits."""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from margdlm import __version__
from margdlm.data.cohort import Cohort
from margdlm.data.digest import cohort_digest
from margdlm.data.report import Report
from margdlm.errors import InputError
from margdlm.files import zipped
from margdlm.fits.storage import DAMAGE, fit_files, fit_from_files
from margdlm.model.prior_file import decode_priors, format_priors
from margdlm.readers.containers.projects import FIRST_NAME, RECORD, is_project
from margdlm.readers.reading import Upload, read_cohort, within_memory
from margdlm.readers.writing import plain_files
from margdlm.ui.project.contents import Project, WorkRecord

FORMAT = "margdlm-project"
VERSION = 1
MOST_BYTES = 10**9
_MOST_RECORD_BYTES = 10**8
_PRIORS = "priors.toml"
_READS_OTHERWISE = (
    "This release reads the project's data differently from the one that saved them. Check the "
    "Data page, and fit again."
)


@dataclass(frozen=True)
class _CohortRecord:
    """What reading the plain form again would not give."""

    digest: str
    report: Report
    sole_medication: str = ""


@dataclass(frozen=True)
class _ProjectRecord:
    format: str
    version: int
    margdlm: str
    sha256: Mapping[str, str]
    cohorts: tuple[_CohortRecord, ...]
    work: WorkRecord


_JSON = TypeAdapter(_ProjectRecord)


def project_bytes(project: Project) -> bytes:
    files = {_PRIORS: format_priors(project.priors).encode()}
    for place, cohort in enumerate(project.cohorts):
        files |= {f"cohorts/{place}/{name}": data for name, data in plain_files(cohort).items()}
    for place, fit in enumerate(project.fits):
        files |= {f"fits/{place}/{name}": data for name, data in fit_files(fit).items()}
    cohorts = tuple(
        _CohortRecord(cohort_digest(each), each.report, each.sole_medication)
        for each in project.cohorts
    )
    checksums = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    record = _ProjectRecord(FORMAT, VERSION, __version__, checksums, cohorts, project.work)
    text = _JSON.dump_json(record, indent=1, warnings=False, fallback=_plain_number)
    return zipped({RECORD: text, **files})


def load_project(path: Path) -> Project | None:
    """None if this is some other file or a folder."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            start = file.read(FIRST_NAME.stop)
        if not is_project(path.name, start):
            return None
        _check_size(path.stat().st_size, MOST_BYTES, path.name)
        return parse_project(path.read_bytes(), path.name)
    except OSError as error:
        raise InputError(f"Could not read {path}: {error.strerror}. Check its rights.") from None


def parse_project(content: bytes, source: str) -> Project:
    """Reads and checks all of it. `source` names the file in errors."""
    try:
        with within_memory(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()), MOST_BYTES, source)
            _check_size(archive.getinfo(RECORD).file_size, _MOST_RECORD_BYTES, source)
            text = archive.read(RECORD)
            _check_version(json.loads(text), source)
            record = _JSON.validate_json(text)
            files = {name: archive.read(name) for name in record.sha256}
            if any(hashlib.sha256(files[n]).hexdigest() != s for n, s in record.sha256.items()):
                raise ValueError
            return _assemble(record, files, source)
    except InputError:
        raise
    except (*DAMAGE, OSError):
        raise InputError(
            f"{source} is not a whole project: it is damaged, or was changed after it was saved. "
            "Restore it from a copy."
        ) from None


def _assemble(record: _ProjectRecord, files: dict[str, bytes], source: str) -> Project:
    def folder(prefix: str) -> dict[str, bytes]:
        return {n.removeprefix(prefix): data for n, data in files.items() if n.startswith(prefix)}

    cohorts = tuple(
        _cohort(folder(f"cohorts/{place}/"), saved, source)
        for place, saved in enumerate(record.cohorts)
    )
    fits = tuple(
        fit_from_files(folder(f"fits/{place}/").__getitem__, source)
        for place in range(len(record.work.fits.names))
    )
    same = [saved.digest for saved in record.cohorts] == list(map(cohort_digest, cohorts))
    priors = decode_priors(files[_PRIORS], source)
    return Project(record.work, priors, cohorts, fits, () if same else (_READS_OTHERWISE,))


def _cohort(files: dict[str, bytes], saved: _CohortRecord, source: str) -> Cohort:
    try:
        cohort = read_cohort([Upload(name, content) for name, content in files.items()])
    except InputError as error:
        raise InputError(f"The data in {source} cannot be read. {error}") from None
    return replace(cohort, report=saved.report, sole_medication=saved.sole_medication)


def _check_size(size: int, limit: int, source: str) -> None:
    if size > limit:
        raise InputError(
            f"{source} holds {size / 1e6:,.0f} MB, over the limit of {limit / 1e6:,.0f} MB. Load "
            "the study's own files instead, and save the project with fewer fits."
        )


def _check_version(record: dict[str, Any], source: str) -> None:
    if record["format"] != FORMAT or type(record["version"]) is not int or record["version"] < 1:
        raise ValueError
    if record["version"] > VERSION:
        raise InputError(
            f"{source} was saved by a newer margdlm, as project version {record['version']}. This "
            f"release ({__version__}) reads up to version {VERSION}. Upgrade margdlm to open it."
        )


def _plain_number(value: np.generic) -> object:
    return value.item()
