"""The demo month with this checkout and with an earlier commit, in turns: the ratio of their times, and what differs.

    python -m benchmarks.against_release [COMMIT] [--repeats N]

Both run in this environment, each after a day that compiles its kernels.
"""

import argparse
import io
import statistics
import subprocess
import tarfile
import tempfile
from contextlib import chdir
from pathlib import Path

import pandas as pd

from benchmarks.demo_month import WARM_UP
from benchmarks.measured import Replay, replayed

ROOT = Path(__file__).resolve().parents[1]


def differing_tables(earlier: Path, now: Path) -> list[str]:
    """In the columns that the earlier run has."""
    names = sorted({part.parent.name for part in earlier.glob("*/part-*.parquet")} - {"timings"})
    tables = ((name, pd.read_parquet(earlier / name), pd.read_parquet(now / name)) for name in names)
    return [name for name, before, after in tables if not before.equals(after[before.columns])]


def replayed_from(code: Path, folder: Path, settings: list[str]) -> Replay:
    with chdir(code):  # `python -m` looks in the working folder first
        return replayed(folder, settings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("commit", nargs="?", default="ceeac2e")
    parser.add_argument("--repeats", type=int, default=3)
    arguments, ratios = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        codes = {"earlier": Path(scratch, "code"), "now": ROOT}
        archive = subprocess.check_output(["git", "archive", arguments.commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(codes["earlier"], filter="data")
        for name, code in codes.items():
            replayed_from(code, Path(scratch, f"{name}-warm-up"), WARM_UP)
        for repeat in range(arguments.repeats):
            turns = sorted(codes, reverse=repeat % 2 == 1)
            months = {name: replayed_from(codes[name], Path(scratch, f"{name}-{repeat}"), []) for name in turns}
            ratios.append(months["now"].seconds / months["earlier"].seconds)
            print("; ".join(f"{name}: {each.seconds:.1f} s, {each.peak_gb:.2f} GB" for name, each in months.items()))
        print(f"Time over that of {arguments.commit}: {statistics.median(ratios):.2f}, the median of {len(ratios)}")
        print(f"Tables that differ: {differing_tables(months['earlier'].folder, months['now'].folder) or 'none'}")


if __name__ == "__main__":
    main()
