"""Wind plants with `from_weather`, whose power is Li's curve of the wind at their site."""

from dataclasses import replace

import numpy as np

from adapters.errors import InputError
from scenarios.build.inputs.drivers import Driver
from scenarios.build.inputs.grid import StudiedGrid
from scenarios.build.inputs.local_weather import LocalWeather
from scenarios.build.inputs.series import GriddedSeries, Series, seconds, unix_seconds
from scenarios.build.inputs.weather import WeatherFeed
from twin.forecast.wind.site_wind import curve_output
from twin.grid.elements import some_of
from twin.series.quality import Fault

WEATHER_FEEDS = ("weather", "weather_forecast")  # a series with one of these as its feed is derived


def wind_feed(weather: dict[str, WeatherFeed]) -> WeatherFeed | None:
    """The observations if they have a wind speed, else the forecast if it has."""
    feeds = (weather[key] for key in WEATHER_FEEDS if key in weather)
    return next((feed for feed in feeds if "wind_speed" in feed.readings.values), None)


def weather_drivers(grid: StudiedGrid, weather: dict[str, WeatherFeed], place: str) -> list[Driver]:
    """Their series have the weather's times, and get their values from `derived` once sites and steps are settled."""
    injections, feed = grid.model.grid.injections, wind_feed(weather)
    plants = np.flatnonzero(grid.turbines.from_weather & (injections.capacity_mw > 0))
    if len(others := plants[injections.kind[plants] != "wind"]):
        cause = f"from_weather is for wind plants, and these are none: {some_of(injections.name[others])}."
        raise InputError(f"{place}, plants", cause, "Set their type to wind, or leave from_weather out for them.")
    if not len(plants):
        return []
    if feed is None:
        cause = f"from_weather needs a wind speed for {some_of(injections.name[plants])}, and no feed has one."
        raise InputError(f"{place}, plants", cause, "Give feeds.weather or feeds.weather_forecast with wind_speed.")
    times, interval_s = np.unique(unix_seconds(feed.readings.values["time"])), seconds(feed.readings.interval)
    series = Series(feed.key, feed.readings.origin, "", times, np.zeros(len(times)), interval_s)
    series = replace(series, delay_s=seconds(feed.delay) * (feed.key == "weather"))
    return [
        Driver(replace(series, name=injections.name[plant]), np.array([plant]), injections.capacity_mw[[plant]])
        for plant in plants
    ]


def derived(column: GriddedSeries, source: int, weather: LocalWeather, place: str) -> GriddedSeries:
    """Each value is known when the wind that it comes from is."""
    known_from = weather.wind_known_from(source)
    speed_m_s = weather.wind_m_s(source, known_from)
    if np.isnan(speed_m_s).all():
        cause = f"from_weather needs a wind speed for {column.series.name}, and its site has none."
        raise InputError(f"{place}, plants", cause, f"Name a site with one as plants.{column.series.name}.site.")
    values = curve_output(speed_m_s[:, None], weather.sources.take(np.array([source])))[:, 0]
    fault = np.where(np.isnan(values), Fault.MISSING, Fault.NONE).astype(np.int8)
    return replace(column, resampled=replace(column.resampled, values=values, fault=fault), known_from=known_from)
