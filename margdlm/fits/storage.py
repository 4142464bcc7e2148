"""A saved fit: `fit.json`, `summary.csv` and `draws.csv`, in a folder or a zip."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from margdlm import __version__
from margdlm.errors import InputError
from margdlm.files import write_files
from margdlm.fits.fit import Fit
from margdlm.model.prior_file import decode_priors
from margdlm.model.priors import Priors

FORMAT = "margdlm-fit"
VERSION = 2
RECORD, SUMMARY, DRAWS = FILES = ("fit.json", "summary.csv", "draws.csv")
_CONTENT = "fit"
_MOST_UNZIPPED_BYTES = 2**30
_REMEDY = "Restore it from a copy, or run the fit again."
# All that reading a record of the wrong shape, or a broken zip, can raise.
DAMAGE = (
    *(ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RuntimeError),
    *(EOFError, zipfile.BadZipFile, zlib.error),
)


def save_fit(fit: Fit, folder: Path) -> None:
    """Write a fit to a folder. An earlier fit there is replaced, and nothing else is touched."""
    check_destination(folder)
    write_files(folder, fit_files(fit))


def check_destination(folder: Path) -> None:
    """Refuse a folder in which saving would overwrite something that is not a fit."""
    try:
        blocking = next((path for path in (folder, *folder.parents) if path.exists()), folder)
        present = [name for name in FILES if (folder / name).exists()]
    except OSError as error:
        raise InputError(
            f"Could not write to {folder}: {error.strerror}. Choose another folder."
        ) from None
    if not blocking.is_dir():
        raise InputError(f"{blocking} is a file, and a fit is saved in a folder. Name a folder.")
    if present and not _is_fit_record(folder / RECORD):
        raise InputError(
            f"{folder / present[0]} is not part of a saved fit, and saving would overwrite it. "
            "Move it, or choose another folder."
        )


def load_fit(path: Path) -> Fit:
    """Open a fit's folder or zip."""
    try:
        if path.is_file():
            return fit_from_zip(path.read_bytes(), str(path))
        if not path.is_dir():
            raise InputError(f"There is no folder {path}. Name the one that the fit was saved in.")
        return fit_from_files(lambda name: (path / name).read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"Could not read {path}: {error.strerror}. Check its rights.") from None


def load_priors(path: Path) -> Priors:
    try:
        return decode_priors(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"Could not read {path}: {error.strerror}. Name a prior file.") from None


def fit_files(fit: Fit) -> dict[str, bytes]:
    """The record comes first and holds every checksum, so a mixed set is never opened."""
    tables = {SUMMARY: _csv(fit.summary), DRAWS: _csv(fit.draws)}
    content = fit.record()
    checked = {**tables, _CONTENT: _canonical(content)}
    record = {
        "format": FORMAT,
        "version": VERSION,
        "margdlm": __version__,
        "sha256": {name: hashlib.sha256(part).hexdigest() for name, part in checked.items()},
        _CONTENT: content,
    }
    return {RECORD: (json.dumps(record, indent=1, ensure_ascii=False) + "\n").encode(), **tables}


def fit_to_zip(fit: Fit) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in fit_files(fit).items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return buffer.getvalue()


def fit_from_zip(content: bytes, source: str) -> Fit:
    """Read a zipped fit in memory. `source` names it in errors."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except DAMAGE:
        raise InputError(
            f"{source} is not a saved fit. Give the folder that holds {RECORD}, or a zip of it."
        ) from None
    members = {PurePosixPath(member.filename): member for member in archive.infolist()}
    folders = [path.parent for path in members if path.name == RECORD]
    if len(folders) > 1:
        raise InputError(f"{source} holds {len(folders)} fits. Zip the one that you want alone.")

    def read(name: str) -> bytes:
        member = members.get(folders[0] / name) if folders else None
        if member is None:
            raise FileNotFoundError(name)
        if member.file_size > _MOST_UNZIPPED_BYTES:
            raise InputError(f"{name} in {source} is over 1 GB. Open the fit as a folder.")
        return archive.read(member)

    return fit_from_files(read, source)


def fit_from_files(read: Callable[[str], bytes], source: str) -> Fit:
    name = RECORD
    try:
        record = json.loads(read(RECORD))
        _check_version(record, source)
        parts = {_CONTENT: _canonical(record[_CONTENT])}
        for name in (SUMMARY, DRAWS):
            parts[name] = read(name)
        for part, content in parts.items():
            name = RECORD if part == _CONTENT else part
            if hashlib.sha256(content).hexdigest() != record["sha256"][part]:
                raise InputError(
                    f"{name} in {source} has been changed or damaged since the fit was saved. "
                    + _REMEDY
                )
        name = RECORD
        return Fit.from_record(record[_CONTENT], _table(parts[DRAWS]), _table(parts[SUMMARY]))
    except FileNotFoundError:
        raise InputError(
            f"{source} is not a saved fit: it has no {name}. A fit is {', '.join(FILES)} together, "
            "as saving a fit writes them."
        ) from None
    except InputError:
        raise
    except DAMAGE:
        raise InputError(f"{name} in {source} is damaged. {_REMEDY}") from None


def _check_version(record: dict[str, Any], source: str) -> None:
    if record.get("format") != FORMAT:
        raise InputError(f"{RECORD} in {source} is not margdlm's. Name a fit that margdlm saved.")
    if record["version"] > VERSION:
        raise InputError(
            f"{source} is {FORMAT} version {record['version']}, saved by margdlm "
            f"{record.get('margdlm')}, and this release ({__version__}) reads up to version "
            f"{VERSION}. Upgrade margdlm to open it."
        )


def _canonical(content: object) -> bytes:
    return json.dumps(content, sort_keys=True).encode()


def _is_fit_record(path: Path) -> bool:
    try:
        return json.loads(path.read_bytes())["format"] == FORMAT
    except (OSError, *DAMAGE):
        return False


def _csv(table: pd.DataFrame) -> bytes:
    # Arrow writes the shortest digits that read back exactly, ten times as fast as pandas.
    rows, buffer = pa.Table.from_pandas(table, preserve_index=False, nthreads=1), io.BytesIO()
    table.head(0).to_csv(buffer, index=False, lineterminator="\n")  # Arrow would quote every name.
    pyarrow.csv.write_csv(rows, buffer, pyarrow.csv.WriteOptions(include_header=False))
    return buffer.getvalue()


def _table(content: bytes) -> pd.DataFrame:
    options = pyarrow.csv.ReadOptions(use_threads=False, block_size=len(content) + 1)
    table = pyarrow.csv.read_csv(pa.BufferReader(content), options).to_pandas(use_threads=False)
    return table.astype({name: float for name in table if name not in ("chain", "parameter")})
