"""A simulated cohort whose every name is awkward, and whose private parts are easy to find."""

import io
import re
import zipfile

import pandas as pd

from margdlm.readers.writing import plain_frames
from margdlm.simulation.study import simulate_study

IDS = ["=1+1", "_A12_", "<b>Bold77Q", "![Image55Q](/image.png)"]
OUTCOMES = {"sbp": "<b> _y12Q_"}
COVARIATES = {"age": "=2+2Q", "obese": "*c12Q*", "sex": "<i>c77Q"}
LEVELS = {"female": "$l12Q$", "male": "`l77Q`"}
# Devices name their files after the patient.
FILES = ["<b>f77Q _f12Q_.csv", "=3+3Q ZQX-0011.csv", "readings.csv"]
NAMES = [
    *IDS,
    *OUTCOMES.values(),
    *COVARIATES.values(),
    *LEVELS.values(),
    "_f12Q_",
    "<b>f77Q",
    "=3+3Q",
]

_READING, _DATE, _NOTE = 171.25390625, "1987-03-17", "confidential remark"
# What must never leave the session: ids, and cells of patients' rows.
PRIVATE = ["ZQX-", "=1+1", "_A12_", "Bold77Q", "Image55Q", str(_READING), _DATE, _NOTE]


def uploads():
    """As a browser uploads them. Each kind of flaw puts a patient's id into some message."""
    frames = plain_frames(simulate_study(40, 1, readings_per_patient=4, days=30).cohort)
    old = frames["patients"]["patient_id"]
    ids = dict(zip(old, IDS + [f"ZQX-{n:04}" for n in range(len(IDS), len(old))], strict=True))
    patients, adherence, readings = (
        frame.assign(patient_id=frame["patient_id"].map(ids)) for frame in frames.values()
    )
    patients = patients[["patient_id", *COVARIATES]].replace(LEVELS)
    patients["remarks"] = [f"{_NOTE} {n}" for n in range(len(patients))]
    readings = readings.drop(columns="dbp")
    readings.loc[0, "sbp"] = _READING
    far_off = readings.drop_duplicates("patient_id").head(len(IDS)).assign(date=pd.Timestamp(_DATE))
    unmonitored = readings.tail(1).assign(patient_id="ZQX-9999")
    readings = pd.concat([readings, readings.head(1), far_off, unmonitored])
    tables = patients.rename(columns=COVARIATES), adherence, readings.rename(columns=OUTCOMES)
    files = [as_upload(n, t.to_csv(index=False)) for n, t in zip(FILES, tables, strict=True)]
    # Web servers put an upload in a temporary file once it passes a megabyte.
    return [*files, as_upload("README.txt", f"{_NOTE}\n" * 70_000)]


def as_upload(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


def unpacked(name, content):
    """Each (name, content) of a file, or of the members of a zip or a workbook."""
    if not content.startswith(b"PK\x03\x04"):
        return [(name, content)]
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return [(member, archive.read(member)) for member in archive.namelist()]


def private_parts(content, name=""):
    text = b"\n".join(n.encode() + member for n, member in unpacked(name, content)) + name.encode()
    return [part for part in PRIVATE if part.encode() in text]


def mangled(text):
    """Each place where the core of an awkward name stands without all that belongs around it."""
    text = text.replace("\u2060", "")
    for name in NAMES:
        text = text.replace(name, " ")
    return re.findall(r".{0,30}(?:\w\d\dQ|A12|1\\?\+1|\+\dQ).{0,30}", text)
