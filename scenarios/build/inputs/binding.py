"""Which series, weather and turbines each injection has: all that is settled before there is a time grid."""

from dataclasses import dataclass, replace

import numpy as np

from adapters.feeds.power import PowerReadings
from scenarios.build.inputs.coupling import Binding, bind, prevailing
from scenarios.build.inputs.drivers import SIMBENCH, VERTICAL_FLOW, Driver, FeedBinder, profile_drivers
from scenarios.build.inputs.events import Events
from scenarios.build.inputs.grid import StudiedGrid
from scenarios.build.inputs.sites import SiteFinder
from scenarios.build.inputs.unmetered import WEATHER_FEEDS, weather_drivers
from scenarios.build.inputs.vertical import Transformer, netted, separation_notes, transformers
from scenarios.build.inputs.weather import WeatherFeed, synthetic_feeds
from scenarios.config.schema.scenario import Scenario
from twin.forecast.sources import USUAL_WIND_HEIGHT_M
from twin.forecast.wind.site_wind import COMMON_HEIGHT_M
from twin.grid.elements import some_of

SYNTHETIC_PROFILES = (
    "SimBench's profiles are not measurements of this grid, and its wind profiles are straight lines between hourly "
    "values, which flatters any forecast."
)
SYNTHETIC_WEATHER = "The weather and its forecast are synthetic: the wind profiles as wind speeds, plus seeded errors."


@dataclass(frozen=True)
class Bound:
    binding: Binding
    weather: dict[str, WeatherFeed]  # as read, or synthetic
    sites: SiteFinder
    transformers: list[Transformer]
    notes: list[str]  # on the feeds' columns
    synthetic: list[str]


def bound(
    scenario: Scenario,
    place: str,
    grid: StudiedGrid,
    power: dict[str, PowerReadings],
    weather: dict[str, WeatherFeed],
    events: Events,
) -> Bound:
    """A feed's column comes before `from_weather`, that before a vertical flow, and that before a SimBench profile."""
    injections, profiles = grid.model.grid.injections, list(profile_drivers(grid.model))
    binders = {key: FeedBinder(key, getattr(scenario.feeds, key), each, grid.model) for key, each in power.items()}
    by_feed = {key: binder.drivers() for key, binder in binders.items()}
    flows = by_feed.pop(VERTICAL_FLOW, [])
    fed = [driver for drivers in by_feed.values() for driver in drivers]
    made_up = {} if weather else _synthetic_weather(scenario, prevailing(profiles + fed, injections), grid)
    weather = weather or made_up
    own = weather_drivers(grid, weather, place) + fed
    behind = transformers(flows, own, injections)
    drivers = prevailing([*profiles, *(driver for each in behind for driver in each.drivers), *own], injections)
    sites = SiteFinder(scenario, grid, weather, place)
    binding = bind(drivers, injections, sites, events.plants_apart)
    heights_m = (COMMON_HEIGHT_M, COMMON_HEIGHT_M) if made_up else USUAL_WIND_HEIGHT_M
    metered = np.array([series.feed not in WEATHER_FEEDS for series in binding.series], bool)
    sources = grid.turbines.described(replace(binding.sources, metered=metered), binding.coupling, heights_m)
    synthetic = {
        SYNTHETIC_PROFILES: any(each.series.feed == SIMBENCH for each in drivers),
        SYNTHETIC_WEATHER: made_up,
        f"The power of {some_of(sources.name[~metered])} is synthetic: a power curve of the wind.": not metered.all(),
    }
    return Bound(
        binding=replace(binding, sources=sources, coupling=netted(binding.coupling, behind)),
        weather=weather,
        sites=sites,
        transformers=behind,
        notes=[note for binder in binders.values() for note in binder.notes],
        synthetic=[sentence for sentence, applies in synthetic.items() if applies] + separation_notes(behind),
    )


def _synthetic_weather(scenario: Scenario, drivers: list[Driver], grid: StudiedGrid) -> dict[str, WeatherFeed]:
    kind = grid.model.grid.injections.kind
    wind = [driver for driver in drivers if driver.series.feed == SIMBENCH and "wind" in kind[driver.injections]]
    return (
        {feed.key: feed for feed in synthetic_feeds(wind, scenario.seed)} if scenario.synthetic_weather and wind else {}
    )
