"""Whether a live twin's memory stays flat over a simulated quarter of a year. The aim is at most 5 % of growth.

    python -m benchmarks.live_memory [--days N] [--hours-per-tick N] [--model NAME]

It runs on the tests' grid of two wind farms, with a week of history and a horizon of an hour. Before each tick a file
of made-up readings replaces the last. Growth is that of the peak memory after the first third of the run.
"""

import argparse
import resource
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.modes.live.job import live_job
from scenarios.modes.live.session import LiveTwin
from scenarios.progress import Unwatched
from tests import coast

AIM = 1.05
START, HISTORY = pd.Timestamp("2024-01-08", tz="UTC"), pd.Timedelta("7d")


class Meters:
    """The clock, and a folder with the newest readings."""

    def __init__(self, folder: Path, days: int) -> None:
        times = pd.date_range(START - HISTORY, START + pd.Timedelta(days=days), freq="15min", name="time")
        self._wind = pd.DataFrame(np.resize(coast.wind(), (len(times), 2)), times, list(coast.CAPACITY_MW))
        self._folder, self._step = folder, times[0]
        self.move_to(START)

    def move_to(self, step: pd.Timestamp) -> None:
        for old in self._folder.glob("wind-*.csv"):
            old.unlink()
        self._wind[self._step : step].to_csv(self._folder / f"wind-{step:%j-%H%M}.csv")
        self._step = step

    def now(self) -> datetime:
        return (self._step + pd.Timedelta("1min")).to_pydatetime()


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def peaks_mb(folder: Path, days: int, hours_per_tick: float, model: str) -> list[float]:
    """After each tick."""
    scenario, meters = coast.write_scenario(folder, feeds={}, start=None, end=None), Meters(folder, days)
    keys = {"feeds.generation": folder / "wind-*.csv", "forecast.model": model, "forecast.history": f"{HISTORY.days}d"}
    keys["forecast.horizon"] = "1h"
    twin = LiveTwin(live_job(scenario, folder / "run", keys, meters.now()), Unwatched(), threading.Event(), meters.now)
    ticks, peaks = pd.date_range(START, START + pd.Timedelta(days=days), freq=pd.Timedelta(hours=hours_per_tick)), []
    with ThreadPoolExecutor(1) as background, twin.opened(background):
        for step in ticks[1:]:
            meters.move_to(step)
            twin.tick()
            peaks.append(peak_mb())
            if twin.last_step != step or twin.board.latest.status.problems:
                sys.exit(f"The twin is at {twin.last_step}, not {step}. {twin.board.latest.status.problems}")
    return peaks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=int, default=91)
    parser.add_argument("--hours-per-tick", type=float, default=12, help="0.25 is a tick for every step")
    parser.add_argument("--model", default="persistence")
    options, began = parser.parse_args(), time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        peaks = peaks_mb(Path(scratch), options.days, options.hours_per_tick, options.model)
    thirds = [peaks[len(peaks) * third // 3 - 1] for third in (1, 2, 3)]
    print(f"{options.days} days in {len(peaks)} ticks and {time.perf_counter() - began:.0f} s")
    print("peak memory after each third:", ", ".join(f"{peak:.0f} MB" for peak in thirds))
    print(f"ratio {thirds[-1] / thirds[0]:.3f} (aim: at most {AIM})")
    sys.exit(thirds[-1] > AIM * thirds[0])


if __name__ == "__main__":
    main()
