"""The feeds, which release each value once it is known. Models get a `Known` from here, and nothing else."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, Integers, Reals, Texts
from twin.forecast.calendar import Calendar
from twin.forecast.known import ForecastArchive, Known, Past
from twin.series.quality import Fault


@dataclass(frozen=True)
class RecordedSeries:
    """Series over the whole time grid, with the row at which each value arrives."""

    feed: Texts  # [columns]; empty for a column that no feed fills
    name: Texts  # [columns]
    usual_age: Integers  # [columns]: the most steps that a sound feed is behind, by its interval and delay
    values: Reals  # [rows, columns], NaN where there is a fault
    known_from: Integers  # [rows, columns], never falling
    fault: Integers  # [rows, columns]


@dataclass(frozen=True)
class FeedHealth:
    feed: str
    age: int  # in steps, of the stalest series
    overdue: int  # the most by which a series is older than usual
    faulty: dict[Fault, tuple[str, ...]]  # the names of the series at fault


class Receiver:
    """Copies values out of a recording as they arrive, so what it hands on has never held the future."""

    def __init__(self, recording: RecordedSeries) -> None:
        self._recording = recording
        self._values = np.full_like(recording.values, np.nan)
        self._open = 0  # the first row that still waits for a value
        columns = recording.values.shape[1]
        self._columns = np.arange(columns)
        self._latest_row, self._fault = np.full(columns, -1), np.zeros(columns, np.int8)
        self._feeds = {feed: np.flatnonzero(recording.feed == feed) for feed in dict.fromkeys(recording.feed) if feed}

    def receive(self, now: int) -> Past:
        first, recording = min(self._open, now), self._recording
        arrived = recording.known_from[first : now + 1] <= now
        self._values[first : now + 1] = fresh = np.where(arrived, recording.values[first : now + 1], np.nan)
        rows = np.arange(first, now + 1)[:, None]
        self._latest_row = np.maximum(self._latest_row, np.where(np.isnan(fresh), -1, rows).max(axis=0))
        last_arrived = first + arrived.sum(axis=0) - 1
        self._fault = np.where(last_arrived >= 0, recording.fault[last_arrived, self._columns], Fault.NONE)
        self._open = first + int(arrived.all(axis=1).sum())
        values, known_from = self._values[: now + 1], recording.known_from[: now + 1]
        values.flags.writeable = known_from.flags.writeable = False
        latest = np.where(self._latest_row >= 0, values[self._latest_row, self._columns], np.nan)
        return Past(values, known_from, latest, now - self._latest_row)

    def health(self, now: int, on_time: Flags | bool = False) -> list[FeedHealth]:
        age, names = now - self._latest_row, self._recording.name
        age = np.where(on_time, np.minimum(age, self._recording.usual_age), age)
        faults = np.where(on_time, Fault.NONE, self._fault)
        overdue = np.maximum(age - self._recording.usual_age, 0)
        return [
            FeedHealth(
                feed,
                int(age[columns].max()),
                int(overdue[columns].max()),
                {
                    Fault(fault): tuple(names[columns[faults[columns] == fault]])
                    for fault in sorted(set(faults[columns].tolist()) - {Fault.NONE})
                },
            )
            for feed, columns in self._feeds.items()
        ]


class Feeds:
    """Time only moves forward, by any number of steps."""

    def __init__(
        self,
        calendar: Calendar,
        sources: RecordedSeries,
        weather: RecordedSeries,
        weather_variables: tuple[str, ...],
        weather_forecast: ForecastArchive,
    ) -> None:
        self.calendar, self.usual_age = calendar, sources.usual_age
        self._sources, self._weather = Receiver(sources), Receiver(weather)
        self._variables, self._forecast = weather_variables, weather_forecast

    def known_at(self, now: int) -> Known:
        sources, weather = self._sources.receive(now), self._weather.receive(now)
        return Known(self.calendar, sources, weather, self._variables, self._forecast.up_to(now))

    def health(self, now: int, masked: Flags | bool = False) -> tuple[FeedHealth, ...]:
        """The `masked` sources have a reading on time, which the models do not get since it is at a cap."""
        return (*self._sources.health(now, masked), *self._weather.health(now))
