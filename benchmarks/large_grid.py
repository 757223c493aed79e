"""A week on SimBench's extra-high-voltage grid, with the default models. The aim is under 4 GB.

    python -m benchmarks.large_grid [--keep DIR] [--set KEY=VALUE]...
    python -m benchmarks.large_grid --sizes

The grid has 571 buses and 1,058 branches. It is overloaded in every step, so curtailment never rests. `--sizes` gives
instead the cost of one N-1 analysis on grids of several sizes.
"""

import argparse
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from benchmarks.measured import replayed

MOST_GB = 4
GRID = "simbench:1-EHV-mixed--0-no_sw"
WEEK = (f"grid={GRID}", "start=2016-02-08", "end=2016-02-15")
SIZES = ("simbench:1-HV-mixed--1-no_sw", "case300", GRID, "case1354pegase", "case2869pegase")


def print_sizes() -> None:
    """The grids as saved, with every outage. The memory is that of one analysis alone."""
    import pandapower.networks as networks

    from adapters.grid.files.load import load_grid
    from adapters.grid.model import model_of

    print("| Grid | Buses | Branches | Set-up, s | One analysis, s | Its memory, MB | Diverged |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name in SIZES:
        model = model_of(getattr(networks, name)() if name.startswith("case") else load_grid(name).net, name)
        grid = model.grid
        power_mva = (grid.injections.p_mw + 1j * grid.injections.q_mvar)[None]
        began = time.process_time()
        engine = model.engine()
        set_up_s = time.process_time() - began
        diverged = (~engine.solve(power_mva).converged).sum()  # the first call also loads the kernels
        tracemalloc.start()
        began = time.process_time()
        engine.solve(power_mva)
        seconds, peak_mb = time.process_time() - began, tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        figures = f"{set_up_s:.2f} | {seconds:.3f} | {peak_mb:,.1f} | {diverged}"
        print(f"| {name} | {len(grid.buses):,} | {len(grid.branches):,} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the run in this folder")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="as for gridtwin replay")
    parser.add_argument("--sizes", action="store_true")
    options = parser.parse_args()
    if options.sizes:
        print_sizes()
        return
    with tempfile.TemporaryDirectory() as scratch:
        week = replayed(options.keep or Path(scratch), [*WEEK, *options.set])
        week.describe("The week")
        print(f"Peak memory: {week.peak_gb:.2f} GB (aim: under {MOST_GB})", flush=True)
        week.describe_opening("The week")
    sys.exit(week.peak_gb >= MOST_GB)


if __name__ == "__main__":
    main()
