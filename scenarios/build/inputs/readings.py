"""A scenario's feeds as they are read, before they are matched to the grid."""

from dataclasses import dataclass, field

import pandas as pd

from adapters.feeds.power import PowerReadings, read_power
from adapters.feeds.weather import WeatherReadings, read_weather
from scenarios.build.inputs.drivers import FEED_TABLES
from scenarios.build.inputs.unmetered import WEATHER_FEEDS
from scenarios.build.inputs.weather import WeatherFeed
from scenarios.config.schema.scenario import Scenario


@dataclass(frozen=True)
class Readings:
    """What the feeds hold, by their keys."""

    power: dict[str, PowerReadings]
    weather: dict[str, WeatherFeed]
    # By column of `generation`, for each reading: its share of capacity if it was masked at its cap, else NaN.
    masked: dict[str, pd.Series] = field(default_factory=dict)

    @property
    def all(self) -> dict[str, PowerReadings | WeatherReadings]:
        return self.power | {key: feed.readings for key, feed in self.weather.items()}


def read_feeds(scenario: Scenario) -> Readings:
    power, weather = {}, {}
    for key, feed in scenario.feeds:
        if feed and key in FEED_TABLES:
            power[key] = read_power(feed, scenario.timezone, f"feeds.{key}")
        elif feed and key in WEATHER_FEEDS:
            weather[key] = WeatherFeed(key, read_weather(feed, scenario.timezone, f"feeds.{key}"), feed.delay)
    return Readings(power, weather)
