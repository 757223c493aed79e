"""How long `gridtwin feed` takes to refuse a packed file that is just over the limit on rows or cells.

    python -m benchmarks.feed_limits

The time is that on the wall, from the start of the process, beside the time that it takes for a file of one row.
"""

import gzip
import io
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

import openpyxl

from adapters.feeds import limits
from benchmarks.measured import GRIDTWIN

ONE_ROW = b"time,A\n2016-02-01 00:00,1\n"
COLUMNS = 1000


def zipped(members: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(rows: int) -> bytes:
    openpyxl.Workbook().save(stream := io.BytesIO())
    with zipfile.ZipFile(stream) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = b"<worksheet><sheetData>" + b"<row><c><v>1</v></c></row>" * rows + b"</sheetData></worksheet>"
    return zipped(members | {"xl/worksheets/sheet1.xml": sheet})


def files() -> Iterator[tuple[str, bytes]]:
    row = b"2016-02-01 00:00,1\n"
    long = b"time,A\n" + row * (limits.ROWS.most + 1)
    yield "rows.csv.gz", gzip.compress(long, 1)
    yield "rows.zip", zipped({"a.csv": long})
    yield (
        "rows-in-100-files.zip",
        zipped({f"{n}.csv": b"time,A\n" + row * (limits.ROWS.most // 100) for n in range(100)}),
    )
    yield "rows.xlsx", workbook(limits.ROWS.most + 1000)
    header = b"time" + b"".join(b",A%d" % number for number in range(COLUMNS)) + b"\n"
    wide = header + (b"2016-02-01 00:00" + b",1" * COLUMNS + b"\n") * (limits.CELLS.most // COLUMNS)
    yield "cells.csv.gz", gzip.compress(wide, 1)
    yield "cells.zip", zipped({"a.csv": wide})
    yield "values.json.gz", gzip.compress(b'{"A":[' + b"1," * (limits.JSON_VALUES.most + 1) + b"1]}", 1)


def reading(path: Path, content: bytes) -> tuple[float, str]:
    path.write_bytes(content)
    began = time.perf_counter()
    result = subprocess.run([*GRIDTWIN, "feed", str(path)], capture_output=True, text=True, check=False)
    return time.perf_counter() - began, result.stderr


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        least_s = min(reading(Path(folder, "one.csv"), ONE_ROW)[0] for _ in range(3))
        print(f"A file of one row is read in {least_s:.1f} s")
        for name, content in files():
            seconds, message = reading(Path(folder, name), content)
            if "over the limit" not in message:
                sys.exit(f"{name} was not refused for its size: {message}")
            print(f"{name} is refused in {seconds:.1f} s, {seconds / least_s:.1f} times as long")


if __name__ == "__main__":
    main()
