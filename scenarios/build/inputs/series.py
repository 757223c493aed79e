"""One series of readings, and its way onto the time grid."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from sim.feeds import RecordedSeries
from twin.arrays import Flags, Integers, Reals
from twin.forecast.calendar import Calendar
from twin.series.quality import Fault, checked
from twin.series.resample import Resampled, averaged, interpolated

HANDLING = {
    Fault.MISSING: "The grid runs on a straight line across the gap. Forecasts do without it.",
    Fault.STUCK: "The grid runs on the readings as they are. Forecasts do without them.",
    Fault.IMPOSSIBLE: "Treated as missing.",
}
CLIPPED = "Set to the limit that they slightly exceed, such as zero or the installed capacity."
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Series:
    feed: str  # its key in the scenario
    origin: str  # its file, for messages
    name: str
    unix_s: Integers
    values: Reals
    interval_s: int
    hold: bool = False
    delay_s: int = 0
    lowest: float = -np.inf
    highest: float = np.inf
    may_rest: bool = True

    @property
    def span_s(self) -> tuple[int, int]:
        """From the first reading to the end of the last one's interval."""
        present = self.unix_s[~np.isnan(self.values)]
        return int(present[0]), int(present[-1]) + self.interval_s

    def on(self, calendar: Calendar) -> "GriddedSeries":
        values, faults = checked(self.unix_s, self.values, self.lowest, self.highest, self.may_rest)
        averages = self.hold or self.interval_s < calendar.step_s
        resampled = (averaged if averages else interpolated)(
            self.unix_s, values, faults, self.interval_s, calendar.unix_s
        )
        known_from = np.maximum.accumulate(calendar.first_row_from(resampled.known_s + self.delay_s))
        return GriddedSeries(self, resampled, known_from, faults)


@dataclass(frozen=True)
class GriddedSeries:
    series: Series
    resampled: Resampled
    known_from: Integers  # [rows]
    reading_faults: Integers  # [readings]

    def usual_age(self, calendar: Calendar) -> int:
        """A reading's wait for the next, then for the end of that one's interval, and the delay."""
        series, step_s = self.series, calendar.step_s
        on_time_grid = series.interval_s % step_s == 0 and not (series.unix_s[:1] % step_s).any()
        wait_s = series.interval_s - step_s if on_time_grid else series.interval_s
        return -(-(wait_s + step_s * (series.hold and series.interval_s > step_s) + series.delay_s) // step_s)

    def findings(self, calendar: Calendar, rows: range) -> list[dict[str, Any]]:
        """Rows of `data_quality`, for the readings from the series' start, or the history's, to the end of the run."""
        series = self.series
        first_s, end_s = max(series.span_s[0], calendar.unix_s[0]), calendar.unix_s[rows.stop]
        skipped = np.maximum(
            np.round(np.diff(series.unix_s, append=max(end_s, series.unix_s[-1])) / series.interval_s) - 1, 0
        )
        findings = []
        for fault, handling in HANDLING.items():
            at_fault = self.reading_faults == fault
            absent = skipped.astype(int) * (fault == Fault.MISSING)
            inside = (first_s <= series.unix_s) & (series.unix_s < end_s) & (at_fault | (absent > 0))
            if inside.any():
                first = series.unix_s + series.interval_s * ~at_fault
                last = np.minimum(series.unix_s + series.interval_s * absent, end_s)
                when = {"first": _time(first[inside][0]), "last": _time(last[inside][-1]), "handling": handling}
                what = {"feed": series.feed, "series": series.name, "fault": fault.name.lower()}
                findings.append(what | when | {"readings": int((at_fault + absent)[inside].sum())})
        return findings + self._clipped((first_s <= series.unix_s) & (series.unix_s < end_s))

    def _clipped(self, inside: Flags) -> list[dict[str, Any]]:
        series = self.series
        beyond = np.maximum(series.lowest - series.values, series.values - series.highest) > _ROUNDING
        when = series.unix_s[inside & beyond & (self.reading_faults != Fault.IMPOSSIBLE)]
        if not len(when):
            return []
        what = {"feed": series.feed, "series": series.name, "fault": "clipped", "readings": len(when)}
        return [what | {"first": _time(when[0]), "last": _time(when[-1]), "handling": CLIPPED}]


def recording_of(columns: list[GriddedSeries | None], calendar: Calendar, dtype: type = np.float64) -> RecordedSeries:
    """None is a column that stays empty."""
    shape = (len(calendar), len(columns))
    values: Reals = np.full(shape, np.nan, dtype)
    fault = np.zeros(shape, np.int8)
    known_from = np.repeat(np.arange(len(calendar), dtype=np.int32)[:, None], len(columns), axis=1)
    for position, column in enumerate(columns):
        if column:
            fault[:, position], known_from[:, position] = column.resampled.fault, column.known_from
            values[:, position] = np.where(column.resampled.fault == Fault.NONE, column.resampled.values, np.nan)
    return RecordedSeries(
        feed=np.array([column.series.feed if column else "" for column in columns], object),
        name=np.array([column.series.name if column else "" for column in columns], object),
        usual_age=np.array([column.usual_age(calendar) if column else 0 for column in columns], int),
        values=values,
        known_from=known_from,
        fault=fault,
    )


def unix_seconds(times: pd.Series | pd.Index) -> Integers:
    return pd.DatetimeIndex(times).as_unit("s").asi8


def seconds(duration: timedelta) -> int:
    return round(duration.total_seconds())


def _time(unix_s: int) -> datetime:
    return datetime.fromtimestamp(int(unix_s), UTC)
