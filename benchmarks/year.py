"""A year of the demo against its month. The aims are at most 13 times the time and 1.3 times the memory.

    python -m benchmarks.year [--keep DIR] [--set KEY=VALUE]...

SimBench has only 2016, and January is the history, so the long run has the 335 days from 1 February. Its whole time,
start-up included, is scaled to 365 days. Its memory is given as measured.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.measured import replayed

MOST_TIME, MOST_MEMORY = 13, 1.3
WARM_UP_END, MONTH_END, YEAR_END = "2016-02-01 06:00", "2016-03-01", "2017-01-01"
YEAR_MINUTES = 365 * 24 * 60


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the runs in this folder")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="as for gridtwin replay")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        replayed(Path(scratch) / "warm-up", [*options.set, f"end={WARM_UP_END}"])  # cold caches would slow the month
        month = replayed(folder / "month", [*options.set, f"end={MONTH_END}"])
        month.describe("The month")
        year = replayed(folder / "year", [*options.set, f"end={YEAR_END}"])
        year.describe("The long run")
        scale = YEAR_MINUTES / (year.summary["steps"] * year.summary["step_minutes"])
        time, memory = year.seconds / month.seconds, year.peak_gb / month.peak_gb
        print(f"Time: {time:.1f} months as measured, {time * scale:.1f} for 365 days (aim: at most {MOST_TIME})")
        print(f"Memory: {memory:.2f} times the month's (aim: at most {MOST_MEMORY})", flush=True)
        month.describe_opening("The month")
        year.describe_opening("The long run")
    sys.exit(time * scale > MOST_TIME or memory > MOST_MEMORY)


if __name__ == "__main__":
    main()
