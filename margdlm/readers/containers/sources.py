"""Paths, uploads, folders and archives to named files. Nothing is written to disk.

In a folder or zip, hidden files, a saved fit, scripts, and names that begin with such words as
readme, license or truth are passed over. Any other file that is not read is listed.
"""

import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from margdlm.errors import InputError
from margdlm.readers import limits
from margdlm.readers.containers.projects import refuse_project
from margdlm.readers.labels import SIMULATED_FILE
from margdlm.readers.notes import Notes

TEXT = (".csv", ".tsv", ".txt", ".tab", ".dat", ".psv")
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
STATISTICAL = (".xpt", ".sas7bdat", ".sav", ".zsav", ".dta")
JSON = (".json", ".ndjson", ".jsonl")
PARQUET = (".parquet", ".pq")
ARCHIVES = (".zip", ".gz")
EXTENSIONS = (*TEXT, *WORKBOOKS, *STATISTICAL, *JSON, *PARQUET, ".xml", *ARCHIVES)
_FROM_R = "R's own format, which is not read. In R, save the table with write.csv."
_FOREIGN = dict.fromkeys((".rds", ".rda", ".rdata"), _FROM_R) | {
    ".numbers": "A Numbers document, which is not read. Export it from Numbers as CSV.",
    ".pdf": "A PDF, which is not read. Export the data as CSV or as a workbook.",
}

_SAVED_FIT = {"summary.csv", "draws.csv"}
_APPLE_EXTRAS = ("electrocardiograms", "workout-routes", "clinical-records")
_PROSE = ("readme", "license", "licence", "changelog", "notice")
_TRUTH = ("truth", "true_parameters", "true_values")
DAMAGED_ARCHIVE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    *(OSError, EOFError, RuntimeError, ValueError, OverflowError),
)


@dataclass(frozen=True)
class Upload:
    """A file in memory."""

    name: str
    content: bytes = field(repr=False)


Source = str | os.PathLike[str] | Upload


@dataclass(frozen=True)
class File:
    """`asked_for` tells a file that the user named from one found in a folder or zip."""

    name: str
    content: bytes = field(repr=False)
    asked_for: bool

    @property
    def suffix(self) -> str:
        return _suffix(self.name)


@dataclass(frozen=True)
class XmlStream:
    """An XML file, which may be too large to hold. `size` is 0 where it is not known."""

    name: str
    open: Callable[[], IO[bytes] | gzip.GzipFile] = field(repr=False)
    size: int
    asked_for: bool


class Unpacker:
    """Yields files one at a time, and counts them against the limits."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._names: set[str] = set()
        self._bytes = 0
        self._unpacked = 0

    def files(self, sources: Sequence[Source]) -> Iterator[File | XmlStream]:
        for source in sources:
            if isinstance(source, Upload):
                self._count_bytes(source.name, len(source.content))
                yield from self._unpack(source.name, source.content, True, 0)
            elif os.path.isdir(path := Path(source)):  # noqa: PTH112  (never raises)
                prefix = f"{path.resolve().name}/" if len(sources) > 1 else ""
                for member in self._wanted(_walk(path), prefix):
                    yield from self._on_disk(prefix + member, path / member, False)
            else:
                yield from self._on_disk(path.name, path, True)

    def _on_disk(self, name: str, path: Path, asked_for: bool) -> Iterator[File | XmlStream]:
        if path.suffix.lower() == ".xml" and os.access(path, os.R_OK) and path.is_file():
            size = path.stat().st_size
            yield XmlStream(self._unique(name), lambda: path.open("rb"), size, asked_for)
        else:
            yield from self._unpack(name, self._read(path), asked_for, 0)

    def count_unpacked(self, name: str, size: int) -> None:
        self._unpacked += size
        subject = f"Unpacked, the input up to {name}"
        limits.check_limit(subject, self._unpacked, limits.MAX_UNPACKED_BYTES, "bytes")

    def _count_bytes(self, name: str, size: int) -> None:
        self._bytes += size
        limits.check_limit(f"The input up to {name}", self._bytes, limits.MAX_BYTES, "bytes")

    def _read(self, path: Path) -> bytes:
        try:
            size = path.stat().st_size
            self._count_bytes(path.name, size)
            with path.open("rb") as file:
                # A pipe or a device has no size to check beforehand.
                return file.read() if path.is_file() else self._drain(path.name, file)
        except FileNotFoundError:
            raise InputError(f"There is no file or folder {str(path)!r}. Check the path.") from None
        except OSError as error:
            raise InputError(
                f"Cannot read {path}: {error.strerror}. Check the path and its permissions."
            ) from None

    def _drain(self, name: str, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        buffer = io.BytesIO()
        while block := stream.read(1 << 22):
            self.count_unpacked(name, len(block))
            buffer.write(block)
        return buffer.getvalue()

    def _unpack(
        self, name: str, content: bytes, asked_for: bool, depth: int
    ) -> Iterator[File | XmlStream]:
        name = name.encode(errors="replace").decode()
        limits.check_limit(name, depth, limits.MAX_NESTING, "nested archives", "Unpack it first.")
        refuse_project(name, content)
        zipped = content.startswith(b"\x1f\x8b")
        if _suffix(name) in _FOREIGN:
            raise InputError(f"{name} is not a table that can be read. {_FOREIGN[_suffix(name)]}")
        if _suffix(name) == ".xml":
            opened = partial(io.BytesIO, content)
            unzipped = (lambda: gzip.GzipFile(fileobj=opened())) if zipped else opened
            yield XmlStream(self._unique(name), unzipped, len(content), asked_for)
        elif zipped:
            inner = self._extract(name, lambda: gzip.GzipFile(fileobj=io.BytesIO(content)))
            yield from self._unpack(name, inner, asked_for, depth + 1)
        elif _suffix(name) == ".zip" or (content.startswith(b"PK\x03\x04") and not _suffix(name)):
            yield from self._unzip(name, content, depth)
        else:
            yield File(self._unique(name), content, asked_for)

    def _unzip(self, name: str, content: bytes, depth: int) -> Iterator[File | XmlStream]:
        archive = open_zip(name, content)
        members = {m.filename.replace("\\", "/"): m for m in archive.infolist() if not m.is_dir()}
        wanted = list(self._wanted(sorted(members), f"{name}/"))
        held = [member for member in wanted if not member.lower().endswith(".xml")]
        declared = self._unpacked + sum(members[member].file_size for member in held)
        limits.check_limit(f"Unpacked, {name}", declared, limits.MAX_UNPACKED_BYTES, "bytes")
        for member in wanted:
            if members[member].flag_bits & 1:
                raise InputError(f"{name} has a password. Unpack it, and give the files in it.")
            opened, inner = partial(archive.open, members[member]), f"{name}/{member}"
            if member.lower().endswith(".xml"):
                yield XmlStream(self._unique(inner), opened, members[member].file_size, False)
            else:
                yield from self._unpack(inner, self._extract(name, opened), False, depth + 1)

    def _extract(self, name: str, opened: Callable[[], IO[bytes] | gzip.GzipFile]) -> bytes:
        try:
            with opened() as stream:
                return self._drain(name, stream)
        except InputError:
            raise
        except DAMAGED_ARCHIVE:
            raise damaged(name, "archive") from None

    def _wanted(self, members: Sequence[str], prefix: str) -> Iterator[str]:
        """The members of a folder or zip that may hold data."""
        paths = [PurePosixPath(member) for member in members]
        fits = set.intersection(*({p.parent for p in paths if p.name == f} for f in _SAVED_FIT))
        labelled = {path.parent for path in paths if path.name == SIMULATED_FILE}
        # Within a simulated cohort, a folder with a label of its own is another cohort.
        others = {folder for folder in labelled if labelled & set(folder.parents)}
        for folder_of_another in sorted(others):
            message = "This folder is a simulated cohort of its own. Name it to read it."
            self._notes.add("read", message, prefix + folder_of_another.as_posix())
        for member, path in zip(members, paths, strict=True):
            lowered = path.name.lower()
            if others and others & set(path.parents):
                continue
            if folder := next((part for part in path.parts[:-1] if part in _APPLE_EXTRAS), None):
                message = "Of an Apple Health export, only the blood pressures are read."
                self._notes.add(
                    "left out", message, prefix + member[: member.index(folder)] + folder
                )
                continue
            if any(map(_hidden, path.parts)) or lowered.startswith(_PROSE):
                continue
            if path.parent in fits and (path.name in _SAVED_FIT or path.name == "fit.json"):
                continue
            if _suffix(member) in EXTENSIONS:
                yield member
            elif _suffix(member) not in (".md", ".py", ".r") and path.parent not in fits:
                message = _FOREIGN.get(_suffix(member), "Not a kind of file that is read.")
                self._notes.add("left out", message, prefix + member)

    def _unique(self, name: str) -> str:
        limits.check_limit("The input", len(self._names) + 1, limits.MAX_FILES, "files")
        unique, copy = name, 1
        while unique in self._names:
            copy += 1
            unique = f"({copy})/{name}"
        self._names.add(unique)
        return unique


def is_prose_or_truth(name: str) -> bool:
    """Whether a file is by its name no part of a cohort's data."""
    return name.rpartition("/")[2].lower().startswith((*_PROSE, *_TRUTH))


def open_zip(name: str, content: bytes) -> zipfile.ZipFile:
    limits.check_limit(name, content.count(b"PK\x01\x02"), 2 * limits.MAX_FILES, "packed files")
    try:
        return zipfile.ZipFile(io.BytesIO(content))
    except DAMAGED_ARCHIVE:
        raise damaged(name, "zip or workbook") from None


def damaged(name: str, kind: str) -> InputError:
    return InputError(
        f"{name} is damaged or incomplete, or is no {kind} that can be read. Save or export it "
        "again, best as CSV."
    )


def _suffix(name: str) -> str:
    path = PurePosixPath(name.lower())
    return (PurePosixPath(path.stem).suffix or ".gz") if path.suffix == ".gz" else path.suffix


def _hidden(part: str) -> bool:
    return (part.startswith((".", "~$")) and part != "..") or part.lower() in (
        *("__macosx", "__pycache__", "thumbs.db", "desktop.ini"),
    )


def _walk(folder: Path) -> list[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}. Check its permissions.")

    found: list[str] = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not _hidden(name)]
        paths = (Path(parent, name) for name in names)
        # Opening a named pipe would wait for ever; a broken link should be reported.
        found += [p.relative_to(folder).as_posix() for p in paths if p.is_file() or not p.exists()]
        limits.check_limit(str(folder), len(found), limits.MAX_FILES, "files")
    return sorted(found)
