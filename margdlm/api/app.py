"""The app, from Python: `app`."""

import os
import subprocess
import sys
from contextlib import suppress

from margdlm.errors import InputError


def app(
    *inputs: str | os.PathLike[str],
    fit: str | os.PathLike[str] | None = None,
    port: int | None = None,
    browser: bool = True,
) -> None:
    """Run `margdlm app` until interrupted, on the sample or on files, and a saved fit.

    It gets a process of its own, because a notebook's already runs an event loop.
    """
    command = [sys.executable, "-m", "margdlm", "app"]
    command += ["--fit", os.fspath(fit)] if fit else []
    command += ["--port", str(port)] if port else []
    command += [] if browser else ["--no-browser"]
    with suppress(KeyboardInterrupt):
        if status := subprocess.run([*command, "--", *inputs]).returncode:
            raise InputError(f"The app stopped with status {status}. Its message is above.")
