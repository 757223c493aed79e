"""The demo month as a user runs it, from the start of the process to the report, in `run_contingency` analyses.

    python -m benchmarks.demo_month [--repeats N]

Each month is set against the mean of the unit just before and after it. `OMP_NUM_THREADS=1` keeps it on one core.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.measured import replayed
from benchmarks.unit import run_contingency_seconds

MOST_UNITS, MOST_GB = 20, 3
WARM_UP = ["start=2016-02-09", "end=2016-02-10"]  # a day with curtailment, so that every kernel gets compiled


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--repeats", type=int, default=3)
    ratios, peak_gb, repeats = [], 0.0, parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as scratch:
        replayed(Path(scratch, "warm-up"), WARM_UP)
        units = [run_contingency_seconds()]
        for repeat in range(repeats):
            month = replayed(Path(scratch, str(repeat)), [])
            units.append(run_contingency_seconds())
            ratios.append(month.seconds / statistics.mean(units[-2:]))
            peak_gb = max(peak_gb, month.peak_gb)
            month.describe("The month")
            print(f"  One run_contingency takes {statistics.mean(units[-2:]):.2f} s: {ratios[-1]:.1f} analyses")
    print(f"Median: {statistics.median(ratios):.1f} analyses (aim: at most {MOST_UNITS})")
    print(f"Peak memory: {peak_gb:.2f} GB (aim: under {MOST_GB})")
    sys.exit(statistics.median(ratios) > MOST_UNITS or peak_gb >= MOST_GB)


if __name__ == "__main__":
    main()
