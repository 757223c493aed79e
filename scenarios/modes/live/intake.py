"""What comes in from a live twin's feeds, and is kept in its run folder."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import TypeVar

import pandas as pd

from adapters.errors import InputError
from adapters.feeds import reading_store
from adapters.feeds.arriving import AnyReadings, Arrival, ArrivingFiles, LiveSource
from adapters.feeds.influx_query import QueriedReadings
from adapters.feeds.measurements import read_measurements
from adapters.feeds.open_meteo import OpenMeteo
from adapters.feeds.power import PowerReadings, read_power
from adapters.feeds.request import Request
from adapters.feeds.switch_states import read_switch_states
from adapters.feeds.weather import read_weather
from adapters.run.layout import READINGS
from scenarios.build.inputs.metering import read_set_points
from scenarios.config.schema.live import LiveFeed, LiveForecastFeed, LiveScenario
from scenarios.modes.live.job import LiveJob

ORDERS = "orders"  # kept like a feed: the levels that the twin has ordered, as shares of capacity
MARGIN = timedelta(days=1)  # kept beyond forecast.history, for readings that are longer than a step

_READERS: dict[str, Callable[..., AnyReadings]] = {
    "weather": read_weather,
    "weather_forecast": read_weather,
    "set_points": read_set_points,
    "measurements": read_measurements,
    "switch_states": read_switch_states,
}

Kept = dict[str, AnyReadings]
Result = TypeVar("Result")


class Intake:
    """Once a feed has delivered, nothing that it does raises: it becomes one of `troubles`.

    One thread may `fetch`. All else is for the twin's thread, on which the operator's orders are entered and saved too.
    """

    def __init__(self, job: LiveJob, now: datetime) -> None:
        scenario = job.scenario
        self._folder, self._history = job.folder / READINGS, scenario.forecast.history + MARGIN
        reach = self._history + max(now - scenario.start, timedelta(0))
        feeds = {key: feed for key, feed in scenario.feeds if isinstance(feed, LiveFeed)}
        self._sources = {key: _source_of(scenario, key, feed, reach) for key, feed in feeds.items()}
        files = {key: self._folder / f"{key}.parquet" for key in (*feeds, ORDERS)}
        self._kept: Kept = {key: reading_store.load(file) for key, file in files.items() if file.exists()}
        self._unsaved: set[str] = set()
        self._refused: dict[str, InputError] = {}
        self.troubles: list[InputError] = []

    @property
    def kept(self) -> Kept:
        return dict(self._kept)

    def fetch(self, last: datetime, kept: Kept) -> dict[str, Arrival]:
        """Up to the step `last`. It may wait for a server, and touches nothing that the other methods use."""
        return {key: source.fetch(last, kept.get(key)) for key, source in self._sources.items()}

    def take_in(self, arrivals: dict[str, Arrival], first: datetime, use: Callable[[Kept], Result]) -> Result:
        """`use` the readings for the steps from `first` on. What that refuses is not kept."""
        self.troubles, news = [], {}
        for key, arrival in arrivals.items():
            if readings := self._merged(key, arrival):
                news[key] = reading_store.since(readings, first - self._history)
        try:
            result = self._accept(news, use)
        except InputError:
            if not news.keys() <= self._kept.keys():
                raise
            result = use(self._kept)
            for key, readings in news.items():
                try:
                    result = self._accept({key: readings}, use)
                except InputError as refusal:
                    self._refused[key] = refusal
        self.troubles += self._refused.values()
        return result

    def order(self, levels: pd.DataFrame) -> None:
        """The levels from their first time on, by plant name. Only changes are kept."""
        first, old = levels.index[0], self._kept.get(ORDERS)
        values = levels if old is None else pd.concat([old.values[old.values.index < first], levels])
        values = values[values.ne(values.shift()).any(axis=1)]
        if old is None or not values.equals(old.values):
            orders = PowerReadings(values, frozenset(levels), timedelta(0), False, "the twin's orders", (), ())
            self._kept[ORDERS] = reading_store.since(orders, first - self._history)
            self._unsaved.add(ORDERS)

    def save(self) -> None:
        """Call it under the folder's lock, and before the commit of the steps that have used the readings."""
        for draft in self._folder.glob(".*.draft"):
            draft.unlink()
        for key in sorted(self._unsaved):
            reading_store.save(self._kept[key], self._folder / f"{key}.parquet")
        self._unsaved.clear()

    def _merged(self, key: str, arrival: Arrival) -> AnyReadings | None:
        if key not in self._kept and not arrival.readings:
            nothing = InputError(f"feeds.{key}", "it has no readings.", "A feed must have its history at the start.")
            raise next(iter(arrival.troubles), nothing)
        self.troubles += arrival.troubles
        if key not in self._kept:
            return reading_store.first_of(arrival.readings)
        if not arrival.readings:
            return None
        try:
            return replace(reading_store.merged(self._kept[key], arrival.readings), faults=())
        except InputError as refusal:
            self._refused[key] = refusal
            return None

    def _accept(self, news: Kept, use: Callable[[Kept], Result]) -> Result:
        result = use(self._kept | news)
        self._kept |= news
        self._unsaved |= news.keys()
        self._refused = {key: refusal for key, refusal in self._refused.items() if key not in news}
        return result


def _source_of(scenario: LiveScenario, key: str, feed: LiveFeed, history: timedelta) -> LiveSource:
    request = Request(feed, scenario.timezone, f"feeds.{key}")
    if isinstance(feed, LiveForecastFeed) and feed.open_meteo:
        sites = {name: (site.longitude, site.latitude) for name, site in scenario.sites.items()}
        return OpenMeteo(feed.open_meteo.url, sites, scenario.forecast.horizon, history, request.option("open_meteo"))
    reader = _READERS.get(key, read_power)
    read = partial(reader, timezone=scenario.timezone, place=request.place)
    if feed.influx:
        return QueriedReadings(feed.influx, request, read, history, ahead=key == "weather_forecast")
    return ArrivingFiles(request, read)
