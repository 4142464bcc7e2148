"""Finished fits on disk, under the digest of all that decides their numbers.

An entry is one zip, checksummed and renamed into place when complete. So a fit that is killed, or
two that finish at once, leave a whole entry or none. The cache only ever saves time: an entry that
cannot be read is fitted again, and one that cannot be written is done without.
"""

import io
import json
import logging
import os
import re
import time
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from platformdirs import user_cache_path

from margdlm import __version__
from margdlm.data.cohort import Cohort
from margdlm.data.digest import cohort_digest
from margdlm.errors import InputError
from margdlm.files import PARTIAL, write_files
from margdlm.fits.fit import Fit
from margdlm.fits.request import FitRequest
from margdlm.fits.storage import DAMAGE
from margdlm.progress import Progress, silent

DEFAULT_MEGABYTES = 500
_ENTRY = re.compile(r"\.?[0-9a-f]{64}\.zip(\.\w+" + re.escape(PARTIAL) + ")?")
_ABANDONED_SECONDS = 3600


@dataclass(frozen=True)
class Usage:
    fits: int
    megabytes: float

    def __str__(self) -> str:
        return f"{self.fits} fit{'s' * (self.fits != 1)}, {self.megabytes:.1f} MB"


def cached_fit(
    request: FitRequest,
    progress: Progress = silent,
    workers: int | None = None,
    *,
    use_cache: bool = True,
) -> Fit:
    """The same as `run_fit`, at once if it has been run before."""
    fit = lookup(request) if use_cache else None
    if fit is None:
        # Imported here, so that opening a cached fit never loads the compiler.
        from margdlm.fits.fitting import run_fit

        fit = run_fit(request, progress, workers)
        if use_cache:
            store(fit)
    return fit


def lookup(request: FitRequest) -> Fit | None:
    path = folder() / f"{request.key}.zip"
    if not limit_megabytes():
        return None
    try:
        if not _is_ours(path.parent):
            return None
        fit = _unpack(path.read_bytes())
        if fit is None or fit.key != request.key:
            return None
        with suppress(OSError):
            os.utime(path)  # The entries used longest ago are the first to go.
        return fit
    except (OSError, *DAMAGE):
        return None


def fits_of(cohort: Cohort, most: int) -> list[Fit]:
    """The cached fits that a request on this cohort would be given, the last used first."""
    digest, found = cohort_digest(cohort), []
    for path, _ in sorted(_files().items(), key=lambda item: -item[1].st_mtime_ns):
        with suppress(OSError, *DAMAGE):
            with zipfile.ZipFile(path) as archive:
                if json.loads(archive.read("record.json"))["fit"]["data_digest"] != digest:
                    continue
            fit = _unpack(path.read_bytes()) if limit_megabytes() and _is_ours(folder()) else None
            if (
                fit
                and fit.key
                == FitRequest(cohort, fit.specification, fit.priors, fit.seed, fit.ess).key
            ):
                found.append(fit)
        if len(found) == most:
            break
    return found


def store(fit: Fit) -> None:
    content, limit = _pack(fit), limit_megabytes() * 1e6
    if len(content) > limit:
        return
    try:
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        if not _is_ours(folder()):
            raise InputError(f"{folder()} belongs to another user. Set MARGDLM_CACHE_DIR.")
        folder().chmod(0o700)
        write_files(folder(), {f"{fit.key}.zip": content}, private=True)
        _trim(limit)
    except (OSError, InputError) as error:
        logging.getLogger(__name__).warning("The fit is complete, but was not cached. %s", error)


def folder() -> Path:
    chosen = os.environ.get("MARGDLM_CACHE_DIR")
    return (Path(chosen) if chosen else user_cache_path("margdlm", appauthor=False)) / "fits"


def limit_megabytes() -> int:
    setting = os.environ.get("MARGDLM_CACHE_MB") or str(DEFAULT_MEGABYTES)
    if not setting.isdecimal():
        raise InputError(
            f"MARGDLM_CACHE_MB is {setting!r}. Give a whole number of megabytes, or 0 for no cache."
        )
    return int(setting)


def usage() -> Usage:
    files = _files()
    return Usage(
        sum(path.suffix != PARTIAL for path in files),
        sum(status.st_size for status in files.values()) / 1e6,
    )


def clear() -> Usage:
    """Delete every entry, and nothing else. Returns what there was."""
    before = usage()
    try:
        for path in _files():
            path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Could not clear {folder()}: {error.strerror}. Delete it.") from None
    return before


def _is_ours(path: Path) -> bool:
    return not hasattr(os, "getuid") or path.stat().st_uid == os.getuid()


def _files() -> dict[Path, os.stat_result]:
    files = {}
    with suppress(OSError):
        for path in folder().iterdir():
            if _ENTRY.fullmatch(path.name):
                with suppress(FileNotFoundError):  # Another process may be trimming too.
                    files[path] = path.stat()
    return files


def _trim(limit: float) -> None:
    total = 0
    for path, status in sorted(_files().items(), key=lambda item: -item[1].st_mtime_ns):
        if path.suffix == PARTIAL:
            unwanted = time.time() - status.st_mtime > _ABANDONED_SECONDS
        else:
            total += status.st_size
            unwanted = total > limit
        if unwanted:
            path.unlink(missing_ok=True)


def _pack(fit: Fit) -> bytes:
    record = {
        "margdlm": __version__,
        "fit": fit.record(),
        "summary": fit.summary.to_dict("list"),
        "columns": list(fit.draws.columns),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("record.json", json.dumps(record))
        archive.writestr("draws.f64", fit.draws.to_numpy("<f8").T.tobytes())
    return buffer.getvalue()


def _unpack(content: bytes) -> Fit | None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        record = json.loads(archive.read("record.json"))
        if record["margdlm"] != __version__:
            return None
        values = np.frombuffer(archive.read("draws.f64"), "<f8")
    columns = values.reshape(len(record["columns"]), -1)
    draws = pd.DataFrame(columns[1:].T, columns=record["columns"][1:])
    draws.insert(0, "chain", columns[0].astype(np.int64))
    return Fit.from_record(record["fit"], draws, pd.DataFrame(record["summary"]))
