"""Where each feed of a live twin comes from, and who reads it."""

from collections.abc import Callable
from datetime import timedelta
from functools import partial

from adapters.feeds.arriving import AnyReadings, ArrivingFiles, ArrivingPlan, LiveSource
from adapters.feeds.influx_query import QueriedReadings
from adapters.feeds.measurements import MEASUREMENT_HEADINGS, read_measurements
from adapters.feeds.open_meteo import OpenMeteo
from adapters.feeds.outage_plan import PLAN_HEADINGS, read_outage_plan
from adapters.feeds.power import read_power
from adapters.feeds.ratings import read_ratings
from adapters.feeds.request import Request
from adapters.feeds.switch_states import SWITCH_HEADINGS, read_switch_states
from adapters.feeds.weather import read_weather
from scenarios.build.inputs.metering import read_set_points
from scenarios.config.schema.feeds import Feed, QueryFeed
from scenarios.config.schema.live import LiveForecastFeed, LiveScenario

TELEMETRY = {"measurements": MEASUREMENT_HEADINGS, "switch_states": SWITCH_HEADINGS}
_READERS: dict[str, Callable[..., AnyReadings]] = {
    "weather": read_weather,
    "weather_forecast": read_weather,
    "set_points": read_set_points,
    "rating": read_ratings,
    "measurements": read_measurements,
    "switch_states": read_switch_states,
}


def source_of(scenario: LiveScenario, key: str, feed: Feed, history: timedelta) -> LiveSource:
    zone, place = scenario.timezone, f"feeds.{key}"
    if not isinstance(feed, QueryFeed):
        request = Request(feed, zone, place, PLAN_HEADINGS, typed=True)
        return ArrivingPlan(request, partial(read_outage_plan, timezone=zone, place=place))
    request = Request(feed, zone, place, TELEMETRY.get(key, ()))
    if isinstance(feed, LiveForecastFeed) and feed.open_meteo:
        sites = {name: (site.longitude, site.latitude) for name, site in scenario.sites.items()}
        return OpenMeteo(feed.open_meteo.url, sites, scenario.forecast.horizon, history, request.option("open_meteo"))
    read = partial(_READERS.get(key, read_power), timezone=zone, place=place)
    if feed.influx:
        late = timedelta(hours=1) if key in TELEMETRY else timedelta(days=1)
        return QueriedReadings(feed.influx, request, read, history, late, ahead=key == "weather_forecast")
    return ArrivingFiles(request, read, bookmarks=key in TELEMETRY)
