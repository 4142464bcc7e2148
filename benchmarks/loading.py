"""Time and memory of reading a cohort, and of refusing input that is over a limit.

Each case is a fresh `margdlm check`, start-up included. Refusals run under a cap on memory.
With the argument `apple`, only the Apple Health exports are measured.
"""

import io
import os
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DAYS = 250
SIZES = (50_000, 1_250_000, 2_500_000, 5_000_000)
CAP_BYTES = 2_000_000_000


def write_cohort(folder: Path, rows: int, respelled: bool) -> Path:
    """Made-up doses and a reading a month. Respelled, with semicolons, d.m.y, times and words."""
    folder.mkdir()
    dates = [time.gmtime(1_700_000_000 + 86_400 * day) for day in range(2 * DAYS)]
    days = [time.strftime("%d.%m.%Y" if respelled else "%Y-%m-%d", date) for date in dates]
    words, sep = (("no", "yes"), ";") if respelled else ("01", ",")
    with (folder / "adherence.csv").open("w") as doses, (folder / "readings.csv").open("w") as bp:
        doses.write(f"patient_id{sep}date{sep}adherent\n")
        bp.write(f"patient_id{sep}date{sep}sbp{sep}dbp\n")
        for patient in range(rows // DAYS):
            who, own = f"P{patient:06d}{sep}", days[patient % DAYS :][:DAYS]
            clock = f" 08:{patient % 60:02d}:{patient // 60 % 60:02d}" * respelled
            doses.writelines(
                f"{who}{day}{clock}{sep}{words[(n + patient) % 7 > 0]}\n"
                for n, day in enumerate(own)
            )
            bp.writelines(f"{who}{day}{sep}{120 + n}{sep}80\n" for n, day in enumerate(own[::30]))
    return folder


def write_openings(path: Path, rows: int) -> Path:
    """Made-up cap openings: one a day, at a time that seldom repeats."""
    with path.open("w") as file:
        file.write("patient_id,timestamp\n")
        for row in range(rows):
            patient, day = divmod(row, DAYS)
            moment = time.gmtime(1_700_006_400 + 86_400 * (day + patient % DAYS) + row * 7 % 86_400)
            file.write(f"P{patient:06d},{time.strftime('%Y-%m-%d %H:%M:%S', moment)}\n")
    return path


def write_apple_export(path: Path, size: int) -> Path:
    """Made-up heart rates, with a pair of pressures after every five hundred."""
    record = (
        '<Record type="HKQuantityTypeIdentifier{0}" sourceName="Watch" sourceVersion="10.1" '
        'unit="{1}" creationDate="{2}" startDate="{2}" endDate="{2}" value="{3}">'
        '<MetadataEntry key="HKMetadataKeyHeartRateMotionContext" value="1"/></Record>\n'
    ).format
    with path.open("w") as file:
        file.write('<?xml version="1.0"?>\n<HealthData>\n')
        moment = 1_500_000_000
        while file.tell() < size:
            at = time.strftime("%Y-%m-%d %H:%M:%S -0500", time.gmtime(moment := moment + 30_000))
            pair = record("BloodPressureSystolic", "mmHg", at, 120 + moment % 37)
            pair += record("BloodPressureDiastolic", "mmHg", at, 80)
            pulses = record("HeartRate", "count/min", at, 70) * 500
            file.write(f"{pulses}{pair}<Correlation>{pair}</Correlation>\n")
        file.write("</HealthData>\n")
    return path


def apple_rows(folder: Path) -> Iterator[str]:
    export = write_apple_export(folder / "export.xml", 1_000_000_000)
    yield f"| An Apple Health export of 1 GB | {check(export)} |"
    with zipfile.ZipFile(
        folder / "export.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as packed:
        packed.write(export, "apple_health_export/export.xml")
    yield f"| The same, zipped | {check(folder / 'export.zip')} |"
    os.truncate(export, 9_000_000_000)
    yield f"| refused: an Apple Health export of 9 GB | {check(export, refused=True)} |"
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    export.write_text(f'<!DOCTYPE HealthData [<!ENTITY e0 "x">{entities}]><HealthData>&e12;')
    yield f"| refused: entities that expand to a terabyte | {check(export, refused=True)} |"


def over_the_limits(folder: Path) -> dict[str, Path]:
    names = ("huge.csv", "bomb.zip", "rows.csv", "line.csv", "days.csv", "spans.csv", "far.xlsx")
    huge, bomb, rows, line, days, spans, far = (folder / name for name in names)
    header = "patient_id,day,adherent\n"
    with huge.open("wb") as file:
        file.truncate(5_000_000_000)
    with (
        zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("adherence.csv", "w") as member,
    ):
        for _ in range(100):
            member.write(b"A,1,1\n" * 1_000_000)
    for path, text in ((rows, "A,1,1\n" * 1_000_000), (line, "1" * 6_000_000)):
        with path.open("w") as file:
            file.writelines([header, *[text] * 11])
    days.write_text(f"{header}A,1,1\nA,9999999,1\n")
    spans.write_text(header + "".join(f"{n},1,1\n{n},10000,1\n" for n in range(100_000)))
    far.write_bytes(workbook_with_a_far_cell())
    return {
        "a file of 5 GB": huge,
        "a zip that unpacks to 600 MB": bomb,
        "11 million rows": rows,
        "one line of 66 MB": line,
        "ten million days for one patient": days,
        "a billion monitored days": spans,
        "a sheet with its last cell filled": far,
    }


def workbook_with_a_far_cell() -> bytes:
    import xlsxwriter

    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["patient_id", "day", "adherent"])
        sheet.write("XFD1048576", 1)
    return buffer.getvalue()


def check(source: Path, refused: bool = False) -> str:
    """The table's cells for wall time, CPU time and peak memory."""

    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES))

    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "margdlm", "check", source],
        cwd=ROOT,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=cap if refused else None,
    ) as process:
        message = process.stderr.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    wall, status = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
    if status != 2 * refused or refused != ("over the limit" in message or "entities" in message):
        sys.exit(f"{source.name}: status {status}. {message}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return f"{wall:.1f} | {usage.ru_utime + usage.ru_stime:.1f} | {megabytes:,.0f}"


def main() -> None:
    print("| `margdlm check` on | Wall (s) | CPU (s) | Peak memory (MB) |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        for row in apple_rows(Path(scratch)):
            print(row, flush=True)
        if sys.argv[1:] == ["apple"]:
            return
        for rows, respelled in (*((size, False) for size in SIZES), (SIZES[-1], True)):
            folder = write_cohort(Path(scratch, f"{rows}{respelled}"), rows, respelled)
            how = ", with semicolons, d.m.y, times and yes/no" * respelled
            print(f"| {rows:,} adherence rows{how} | {check(folder)} |", flush=True)
        for rows in (SIZES[1], SIZES[-1]):
            openings = write_openings(Path(scratch, "openings.csv"), rows)
            print(f"| {rows:,} cap openings | {check(openings)} |", flush=True)
        for words, path in over_the_limits(Path(scratch)).items():
            print(f"| refused: {words} | {check(path, refused=True)} |", flush=True)


if __name__ == "__main__":
    main()
