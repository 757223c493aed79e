"""The weather at the lines: what the twin receives of it, and how it really was."""

import numpy as np

from scenarios.build.inputs.assembly import Inputs
from scenarios.build.inputs.events import Events
from scenarios.build.inputs.series import GriddedSeries, recording_of
from scenarios.build.inputs.weather import forecasts, observations
from scenarios.build.ratings.feed import RatingFeed
from scenarios.build.ratings.sites import LineSites
from scenarios.config.schema.scenario import Scenario
from sim.feeds import Feeds
from twin.arrays import Reals
from twin.forecast.known import ForecastArchive
from twin.rating.rater import VARIABLES


def line_feeds(
    scenario: Scenario, inputs: Inputs, sites: LineSites, fed: RatingFeed, forecast_wind: float
) -> tuple[Feeds, Reals]:
    """What the twin receives, with the faults of a drill, and the true weather."""
    calendar, events = inputs.feeds.calendar, Events(scenario, inputs.grid.model.grid, "events")
    variables, observed = observations(inputs.weather.get("weather"), [pair[0] for pair in sites.pairs], calendar)
    horizon = scenario.forecast.horizon // scenario.step
    forecast = forecasts(inputs.weather.get("weather_forecast"), [pair[1] for pair in sites.pairs], calendar, horizon)
    recording = recording_of([*observed, None], calendar, np.float32)
    feeds = Feeds(
        calendar,
        recording_of([*fed.columns], calendar),
        events.with_feed_faults(recording, recording.feed, calendar),
        variables,
        forecast.without(events.rows_without("weather_forecast", calendar)),
    )
    return feeds, _true_weather(variables, observed, forecast, forecast_wind, len(calendar))


def _true_weather(
    variables: tuple[str, ...],
    observed: list[GriddedSeries | None],
    forecast: ForecastArchive,
    forecast_wind: float,
    rows: int,
) -> Reals:
    """[variables, rows, sites]. Where nothing was observed, the last forecast stands in."""
    truth = np.full((len(VARIABLES), rows, len(forecast.sites)), np.nan, np.float32)
    for position, name in enumerate(VARIABLES):
        if name in forecast.variables:
            truth[position] = forecast.at(np.arange(rows)[:, None], forecast.sites)[..., forecast.variables.index(name)]
            truth[position] *= forecast_wind if name == "wind_speed" else 1
        for site in forecast.sites if name in variables else ():
            if column := observed[site * len(variables) + variables.index(name)]:
                values = column.resampled.values
                truth[position, :, site] = np.where(np.isnan(values), truth[position, :, site], values)
    return truth


def variables_in(inputs: Inputs, key: str) -> set[str]:
    feed = inputs.weather.get(key)
    return set(feed.readings.values.dropna(axis="columns", how="all")) if feed else set()
