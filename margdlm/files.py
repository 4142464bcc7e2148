"""Write files so that a crash or a full disk never leaves half of one."""

import io
import os
import secrets
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from margdlm.errors import InputError

PARTIAL = ".partial"
MAPPING_FILE = "mapping.json"


def write_files(folder: Path, files: Mapping[str, bytes], *, private: bool = False) -> None:
    """Write every file in full under a passing name, and only then give each its own, in order.

    Whatever else is in the folder is left alone. `private` files are for their owner only.
    """
    staged: dict[Path, Path] = {}
    created: list[Path] = []
    try:
        for name, content in files.items():
            target = folder / name
            created += [parent for parent in target.parents if not parent.exists()]
            target.parent.mkdir(parents=True, exist_ok=True)
            partial = target.with_name(f".{target.name}.{secrets.token_hex(6)}{PARTIAL}")
            staged[partial] = target
            _write(partial, content, 0o600 if private else 0o666)
        for partial, target in staged.items():
            partial.replace(target)
    except BaseException as error:
        for partial in staged:
            with suppress(OSError):
                partial.unlink()
        for parent in sorted(created, reverse=True):
            with suppress(OSError):
                parent.rmdir()
        if isinstance(error, OSError):
            raise InputError(
                f"Could not write to {folder}: {error.strerror}. Choose a folder that you can "
                "write to, on a disk with room."
            ) from None
        raise


def _write(path: Path, content: bytes, mode: int) -> None:
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def zipped(files: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
