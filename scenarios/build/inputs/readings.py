"""A scenario's feeds as they are read, before they are matched to the grid."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from adapters.feeds.measurements import read_measurements
from adapters.feeds.options import ReadOptions
from adapters.feeds.outage_plan import OutagePlan, read_outage_plan
from adapters.feeds.power import PowerReadings, read_power
from adapters.feeds.sources import Read
from adapters.feeds.switch_states import read_switch_states
from adapters.feeds.weather import WeatherReadings, read_weather
from scenarios.build.inputs.drivers import FEED_TABLES
from scenarios.build.inputs.unmetered import WEATHER_FEEDS
from scenarios.build.inputs.weather import WeatherFeed
from scenarios.config.queries import with_reply
from scenarios.config.schema.scenario import Scenario


@dataclass(frozen=True)
class Readings:
    """What the feeds hold, by their keys."""

    power: dict[str, PowerReadings]
    weather: dict[str, WeatherFeed]
    # By column of `generation`, for each reading: its share of capacity if it was masked at its cap, else NaN.
    masked: dict[str, pd.Series] = field(default_factory=dict)
    capped: dict[str, pd.Series] = field(default_factory=dict)  # likewise, whether it was masked or reconstructed
    levels: pd.DataFrame | None = None  # the set-points by which that was told: shares of capacity, by plant name
    set_points: PowerReadings | None = None  # as a replay has read them
    measurements: PowerReadings | None = None  # by `MeterName.column`
    switch_states: PowerReadings | None = None
    outages: OutagePlan | None = None

    @property
    def all(self) -> dict[str, PowerReadings | WeatherReadings | OutagePlan]:
        of_grid = {"measurements": self.measurements, "switch_states": self.switch_states, "outages": self.outages}
        of_grid |= {"set_points": self.set_points}
        weather = {key: feed.readings for key, feed in self.weather.items()}
        return {**self.power, **weather, **{key: each for key, each in of_grid.items() if each}}


def read_feeds(scenario: Scenario) -> Readings:
    power, weather, feeds = {}, {}, with_reply(scenario)[0].feeds
    for key, feed in feeds:
        if feed and key in FEED_TABLES:
            power[key] = read_power(feed, scenario.timezone, f"feeds.{key}")
        elif feed and key in WEATHER_FEEDS:
            weather[key] = WeatherFeed(key, read_weather(feed, scenario.timezone, f"feeds.{key}"), feed.delay)

    def read(key: str, reader: Callable[[ReadOptions, str, str], Read]) -> Read | None:
        feed = getattr(feeds, key)
        return reader(feed, scenario.timezone, f"feeds.{key}") if feed else None

    return Readings(
        power,
        weather,
        measurements=read("measurements", read_measurements),
        switch_states=read("switch_states", read_switch_states),
        outages=read("outages", read_outage_plan),
    )
