"""The hidden grid's truth, which is worked out once, and the twin's runs."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

import gridtwin
from benchmarks.telemetry.hidden import CODE, MONTH, TIMEZONE, HiddenGrid
from benchmarks.telemetry.meters import clean_readings, long_form, with_noise

SAMPLE = MONTH[::47]  # 60 steps, at all times of day
SCENARIO = f"""\
grid: simbench:{CODE}
timezone: {TIMEZONE}
start: 2016-02-01
end: 2016-03-01
power_flow: {{regulate_taps: false}}
synthetic_weather: true
"""


@dataclass
class TelemetryFolder:
    path: Path
    reuse: bool

    def prepare(self) -> None:
        """Writes the scenarios and their feed."""
        self.path.mkdir(parents=True, exist_ok=True)
        self._cached("boundary", lambda: self.grid.wandering)
        (self.path / "scada.csv").write_text(long_form(self.readings))
        (self.path / "unmetered.yaml").write_text(SCENARIO)
        (self.path / "month.yaml").write_text(SCENARIO + "feeds: {measurements: scada.csv}\n")

    @cached_property
    def grid(self) -> HiddenGrid:
        return HiddenGrid()

    @cached_property
    def readings(self) -> pd.DataFrame:
        return with_noise(self._cached("clean", lambda: clean_readings(self.grid)))

    @cached_property
    def sampled_n1_percent(self) -> pd.DataFrame:
        """[steps of `SAMPLE`, branches], from the loop over `runpp`."""

        def looped() -> pd.DataFrame:
            steps = {time: self.grid.n1_loading_percent(time) for time in SAMPLE}
            return pd.concat(steps, names=["time"]).reset_index(name="n1_loading_percent")

        return by_step(self._cached("n1", looped), "n1_loading_percent")

    def run(self, name: str, metered: bool, overrides: dict[str, Any]) -> gridtwin.Run:
        out = self.path / "runs" / f"{name}-{'metered' if metered else 'unmetered'}"
        if self.reuse and (out / "report.html").exists():  # which is written last
            return gridtwin.Run(out)
        shutil.rmtree(out, ignore_errors=True)
        return gridtwin.replay(self.path / ("month.yaml" if metered else "unmetered.yaml"), out, overrides=overrides)

    def _cached(self, name: str, compute: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        path = self.path / f"{name}.parquet"
        if not path.exists():
            compute().to_parquet(path)
        return pd.read_parquet(path)


def by_step(rows: pd.DataFrame, column: str, by: str = "name") -> pd.DataFrame:
    return rows.pivot(index="time", columns=by, values=column)
