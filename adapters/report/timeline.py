"""The time axis of a chart. Plotly knows no time zones, so steps are put on an even time grid of local clock time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from adapters.report.chart import Spec, plain
from twin.arrays import Integers, Reals

_ROUND_MINUTES = (5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
_DAY_MINUTES = 1440
_FEW_SLOTS = 30
_DAY_MS = 86_400_000


@dataclass(frozen=True)
class Timeline:
    """The hour that clocks skip has slots without a step, and the one they repeat has slots with twice as many."""

    timezone: str
    first: pd.Timestamp  # the clock time at which the first slot begins
    slot_minutes: int
    step_minutes: int
    slot: Integers  # [steps]
    clock_changes: bool

    @classmethod
    def of(cls, times: pd.DatetimeIndex, step_minutes: int, timezone: str, most_slots: int) -> "Timeline":
        clock = times.tz_convert(timezone).tz_localize(None)
        minutes = clock.to_numpy().astype("datetime64[m]").astype(np.int64)
        needed = len(times) * step_minutes / most_slots
        widths = [step_minutes, *(each for each in _ROUND_MINUTES if each % step_minutes == 0)]
        width = next((each for each in widths if each >= needed), int(np.ceil(needed / _DAY_MINUTES)) * _DAY_MINUTES)
        first = minutes.min() if width == step_minutes else minutes.min() // width * width
        changes = bool((np.diff(minutes) != step_minutes).any())
        return cls(timezone, pd.Timestamp(first, unit="m"), width, step_minutes, (minutes - first) // width, changes)

    def __len__(self) -> int:
        return int(self.slot.max()) + 1

    @property
    def thinned(self) -> bool:
        return self.slot_minutes > self.step_minutes

    def peaks(self, values: Any) -> Reals:
        """[slots]: the highest known value of each."""
        peaks = np.full(len(self), np.nan)
        np.fmax.at(peaks, self.slot, np.asarray(values, float))
        return peaks

    def stamp(self, slot: float) -> str:
        return f"{self.first + pd.Timedelta(minutes=slot * self.slot_minutes):%Y-%m-%d %H:%M:%S}"

    def line(self) -> Spec:
        """The start of a trace with one value for each slot."""
        mode = "lines+markers" if len(self) < _FEW_SLOTS else "lines"
        return {"type": "scatter", "mode": mode, "x0": self.stamp(0), "dx": self.slot_minutes * 60_000}

    def axis(self) -> Spec:
        spare = 0.5 if len(self) < _FEW_SLOTS else 0
        return {
            "type": "date",
            "range": [self.stamp(-spare), self.stamp(len(self) - 1 + spare)],
            "title": {"text": f"Time ({plain(self.timezone)})"},
            "hoverformat": "%a %-d %b %Y, %H:%M",
            "tickangle": 0,
            "tickformatstops": [
                {"dtickrange": [None, _DAY_MS - 1], "value": "%H:%M\n%-d %b"},
                {"dtickrange": [_DAY_MS, 27 * _DAY_MS], "value": "%-d %b"},
                {"dtickrange": [27 * _DAY_MS, None], "value": "%b\n%Y"},
            ],
        }
