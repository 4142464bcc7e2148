"""`margdlm app`, with a record of every address it names, program it starts and file it writes.

The record is made by Python's audit hook, so it sees all but what a C library does on its own.
"""

import json
import os
import sys

RECORD = "audit.jsonl"

_ADDRESS_AT = {
    "socket.bind": 1,
    "socket.connect": 1,
    "socket.sendto": 1,
    "socket.sendmsg": 1,
    "socket.getaddrinfo": 0,
    "socket.gethostbyname": 0,
    "socket.gethostbyaddr": 0,
    "socket.getnameinfo": 0,
}
_PROGRAMS = ("subprocess.Popen", "os.system", "os.exec", "os.posix_spawn", "webbrowser.open")


def classify(event, arguments):
    """(kind, subject) of an audit event that matters here, or None."""
    if event in _ADDRESS_AT:
        address = arguments[_ADDRESS_AT[event]]
        host = address[0] if isinstance(address, tuple) else address
        return "own address" if host == "127.0.0.1" else "other address", f"{event} {host}"
    if event in _PROGRAMS:
        return "program", str(arguments[0])
    if event == "open" and not isinstance(arguments[0], int):
        path, _, flags = arguments
        if flags & (os.O_WRONLY | os.O_RDWR):
            return "write", os.path.realpath(os.fsdecode(path))
    return None


def watch():
    record = os.open(RECORD, os.O_WRONLY | os.O_CREAT | os.O_APPEND)

    def hook(event, arguments):
        if found := classify(event, arguments):
            os.write(record, json.dumps(found).encode() + b"\n")
            if found[0] == "other address":
                raise PermissionError("The server under test may reach no other address.")

    sys.addaudithook(hook)


if __name__ == "__main__":
    watch()
    from margdlm.cli import main

    main(["app"])
