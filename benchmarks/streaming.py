"""The CPU time of the twin's process for the demo month with streaming to InfluxDB, over that without.

    python -m benchmarks.streaming [--pairs N] [--set KEY=VALUE]...

It starts Debian's influxd (see .ci/install-servers) on loopback. The two replays of a pair run at once, so that both
meet the same machine. All threads count, from the start of the process until the last point is delivered.
"""

import argparse
import statistics
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from benchmarks.demo_month import WARM_UP
from benchmarks.measured import replayed
from tests.servers import Influxd, find_program


def cpu_ratio(folder: Path, settings: list[str]) -> float:
    folder.mkdir()
    with Influxd(folder) as server, ThreadPoolExecutor(2) as pool:
        server.query("CREATE DATABASE gridtwin")
        streaming = [*settings, f"influx.url={server.url}"]
        plain, streamed = pool.map(replayed, (folder / "plain", folder / "streamed"), (settings, streaming))
        server_seconds = sum(psutil.Process(server.process.pid).cpu_times()[:2])
        (stored,) = server.query('SELECT count("set_point_changes") FROM "step"', "gridtwin")
    if stored["count"] != streamed.summary["steps"]:
        sys.exit("The server did not get every step.")
    print(f"CPU without streaming {plain.cpu_seconds:.1f} s, with {streamed.cpu_seconds:.1f} s", end="; ")
    print(f"the server's own {server_seconds:.0f} s", flush=True)
    return streamed.cpu_seconds / plain.cpu_seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--pairs", type=int, default=3)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="as for gridtwin replay")
    options = parser.parse_args()
    if not find_program("influxd"):
        sys.exit("influxd is not installed. Run .ci/install-servers.")

    with tempfile.TemporaryDirectory() as scratch:
        replayed(Path(scratch, "warm-up"), [*options.set, *WARM_UP])
        ratios = [cpu_ratio(Path(scratch, str(pair)), options.set) for pair in range(options.pairs)]
    print(f"Ratio {statistics.median(ratios):.3f}, the median of {min(ratios):.3f} to {max(ratios):.3f}")


if __name__ == "__main__":
    main()
