"""A sweep on two single-threaded workers against one, each from the start of the command to the report.

The runs are of equal cost: the same days of the demo grid with `persistence`, under different seeds.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import psutil

START = date(2016, 2, 8)
SETTINGS = ["demo", "--set", "forecast.model=persistence", "--set", f"start={START}"]


def timed(*arguments: object) -> tuple[float, float]:
    """The command's seconds, and the CPU seconds of its own process, which holds the client and the scheduler."""
    command = [sys.executable, "-m", "gridtwin", *map(str, arguments)]
    began, cpu_seconds = time.perf_counter(), 0.0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                cpu_seconds = sum(process.cpu_times()[:2])
            time.sleep(0.1)
    if process.returncode:
        sys.exit(process.returncode)
    return time.perf_counter() - began, cpu_seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=4)
    parser.add_argument("--days", type=int, default=14, help="of each run")
    options = parser.parse_args()
    sweep = [
        "--set",
        f"end={START + timedelta(options.days)}",
        "--set",
        f"study.sweep.keys.seed={[*range(options.runs)]}",
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        timed(
            "replay", *SETTINGS, "--set", f"end={START} 01:00", "--out", folder / "warm"
        )  # compiles, and caches the grid
        times = {
            n: timed("study", "sweep", *SETTINGS, *sweep, "--workers", n, "--out", folder / str(n)) for n in (1, 2)
        }
        same = (folder / "1" / "comparison.csv").read_bytes() == (folder / "2" / "comparison.csv").read_bytes()
    for workers, (seconds, cpu_seconds) in times.items():
        print(f"Workers: {workers}. {seconds:.1f} s, with {cpu_seconds:.1f} s of CPU in the client and the scheduler")
    print(f"Two workers are {times[1][0] / times[2][0]:.2f} times as fast as one (target: 1.7)")
    print(f"The two tables are {'the same' if same else 'NOT the same'}.")


if __name__ == "__main__":
    main()
