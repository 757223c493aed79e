"""The ratings that a scenario asks for."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.power import PowerReadings
from adapters.feeds.ratings import read_ratings
from scenarios.build.inputs.assembly import Inputs
from scenarios.build.inputs.naming import Directory
from scenarios.build.ratings.conductors import LineData, overhead_lines
from scenarios.build.ratings.feed import PLACE, RatingFeed, rating_feed
from scenarios.build.ratings.notes import dynamic_notes
from scenarios.build.ratings.sites import LineSites
from scenarios.build.ratings.weather import line_feeds, variables_in
from scenarios.config.schema.scenario import Scenario
from sim.ratings import Ratings
from twin.arrays import Reals
from twin.rating.rater import Corridor, Rater
from twin.rating.thermal import Conductor, Thermal, clear_sky_w_m2, wind_share


def ratings_of(
    scenario: Scenario, inputs: Inputs, kept: PowerReadings | None = None
) -> tuple[Ratings | None, list[str]]:
    """None if every rating is the grid's own. With the notes for the run. Live, the feed's readings are `kept`."""
    section, model, calendar = scenario.ratings, inputs.grid.model, inputs.feeds.calendar
    if not (section.dynamic or section.seasons or scenario.feeds.rating):
        return None, []
    lines, sites = overhead_lines(section, model), LineSites(scenario, inputs)
    corridors = _corridors(scenario, inputs, lines, sites) if section.dynamic else ()
    fed = RatingFeed(np.zeros(0, int), [], [])
    if feed := scenario.feeds.rating:
        readings = kept or read_ratings(feed, scenario.timezone, PLACE)
        fed = rating_feed(feed, readings, scenario.timezone, model, calendar)
    forecast_wind = wind_share(section.weather_height_m, section.weather_forecast_height_m, section.roughness_m)
    feeds, true_weather = line_feeds(scenario, inputs, sites, fed, forecast_wind)
    month = pd.to_datetime(calendar.unix_s, unit="s", utc=True).tz_convert(scenario.timezone).month.to_numpy() - 1
    rater = Rater(
        _by_month(scenario, inputs, lines),
        month,
        corridors,
        len(sites.pairs),
        forecast_wind,
        _sun(scenario, inputs),
        fed.branches,
    )
    true_fed = np.array([column.resampled.values for column in fed.columns]).reshape(-1, len(calendar)).T
    ratings = Ratings(
        rater,
        feeds,
        true_weather,
        true_fed,
        scenario.forecast.model == "perfect",
        scenario.uncertainty.method != "none",
    )
    return ratings, fed.notes + (dynamic_notes(scenario, inputs, lines, sites) if section.dynamic else [])


def _corridors(
    scenario: Scenario, inputs: Inputs, lines: dict[int, LineData], sites: LineSites
) -> tuple[Corridor, ...]:
    section, static = scenario.ratings, scenario.ratings.static_weather
    if not any({"wind_speed", "temperature"} & variables_in(inputs, key) for key in inputs.weather):
        remedy = "Give feeds.weather or feeds.weather_forecast, or rate by ratings.seasons."
        raise InputError("ratings.dynamic", "no weather feed has wind_speed or temperature.", remedy)
    groups, corridors = defaultdict(list), []
    thermals: dict[Thermal, Thermal] = {}
    for branch, line in lines.items():
        if line.diameter_mm:
            groups[replace(line, site=None), sites.of(branch, line.site)].append(branch)
    if not groups:
        remedy = "Give the overhead lines under ratings.lines, as in 'North*': {overhead: true, diameter_mm: 22.4}."
        raise InputError("ratings.dynamic", "no line is known to be overhead, with a known conductor.", remedy)
    for (line, own_sites), branches in groups.items():
        conductor = Conductor((line.diameter_mm or 0) / 1000, line.max_temperature, line.emissivity, line.absorptivity)
        thermal = Thermal(conductor, section.wind_angle_deg, (static.wind_speed, static.temperature, static.irradiance))
        thermal = thermals.setdefault(thermal, thermal)  # so that its table is made once
        if thermal.static_w_per_m <= 0:
            cause = f"in this weather the sun alone heats a conductor beyond {line.max_temperature:g} °C."
            raise InputError("ratings.static_weather", cause, "Correct it, or the line's max_temperature.")
        share = wind_share(line.height_m, section.weather_height_m, section.roughness_m)
        corridors.append(Corridor(np.array(branches), np.array(own_sites), thermal, share, line.max_percent / 100))
    return tuple(corridors)


def _by_month(scenario: Scenario, inputs: Inputs, lines: dict[int, LineData]) -> Reals:
    grid = inputs.grid.model.grid
    factor = np.ones((12, len(grid.branches)))
    for position, season in enumerate(scenario.ratings.seasons):
        place, chosen = f"ratings.seasons.{position}", np.array(list(lines), int)
        if season.branches is not None:
            chosen = np.flatnonzero(Directory.of_branches(grid).select(season.branches, place))
        elif not lines:
            raise InputError(place, "no line is known to be overhead.", "Name the season's branches.")
        factor[np.array(season.months)[:, None] - 1, chosen] = season.percent / 100
    return factor


def _sun(scenario: Scenario, inputs: Inputs) -> Reals:
    buses, unix_s = inputs.grid.model.grid.buses, inputs.feeds.calendar.unix_s
    if not buses.geographic:
        return np.full(len(unix_s), float(scenario.ratings.static_weather.irradiance))
    return clear_sky_w_m2(unix_s, *np.nanmean(buses.position, axis=0))
