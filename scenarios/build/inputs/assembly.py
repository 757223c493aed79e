"""Reading a scenario's grid and feeds. Everything that can be wrong with them shows here, before any long work."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from adapters.errors import InputError
from scenarios.build.inputs.binding import Bound, bound
from scenarios.build.inputs.coverage import has_history, history_steps, require_wind_speed
from scenarios.build.inputs.events import Events, feeds_of
from scenarios.build.inputs.grid import StudiedGrid, studied_grid
from scenarios.build.inputs.instruments import GridReadings
from scenarios.build.inputs.local_weather import LocalWeather
from scenarios.build.inputs.metering import with_set_points_feed
from scenarios.build.inputs.planning import scaled_coupling
from scenarios.build.inputs.readings import Readings, read_feeds
from scenarios.build.inputs.remarks import forecast_gaps, physical_assumptions, quality_notes
from scenarios.build.inputs.series import GriddedSeries, recording_of, unix_seconds
from scenarios.build.inputs.stations import prepared
from scenarios.build.inputs.unmetered import WEATHER_FEEDS, derived, wind_feed
from scenarios.build.inputs.vertical import separated
from scenarios.build.inputs.weather import WeatherFeed, forecasts, observations
from scenarios.config.schema.scenario import Scenario
from sim.drill import Drill
from sim.feeds import Feeds
from twin.arrays import Flags, Reals
from twin.estimate.correction import Correction
from twin.forecast.calendar import Calendar
from twin.forecast.sources import Coupling, Sources
from twin.series.quality import Fault

SYNTHETIC_EVENTS = "This is a drill: the scenario's events are made up."
SYNTHETIC_TELEMETRY = "The telemetry is synthetic: the twin's own power flow, plus seeded noise."


@dataclass(frozen=True)
class Inputs:
    grid: StudiedGrid
    sources: Sources
    coupling: Coupling
    feeds: Feeds
    truth: Reals  # [rows, sources]
    doubtful: Flags  # [rows, sources]: the truth is a frozen reading, or a straight line across a gap
    masked: Reals  # [rows, sources]: the newest reading to have arrived if it is masked at its cap, else NaN
    capped: Reals  # [rows, sources]: the newest reading if the plant was at its cap, else NaN
    fed: Flags  # [sources]: a column of a feed of power, and not a profile or a derived series
    drill: Drill
    transit: Correction | None
    readings: Readings
    weather: dict[str, WeatherFeed]  # as read, or synthetic
    rows: range  # of the run
    common_history: int  # the steps before it that every feed covers
    usual_age: int  # of the slowest source
    data_quality: list[dict[str, Any]]
    notes: list[str]
    synthetic: list[str]

    @property
    def notes_with_quality(self) -> list[str]:
        """For wherever `data_quality` is not shown as a table."""
        return [*self.notes, *quality_notes(self.data_quality)]


def inputs_of(scenario: Scenario, place: str, grid: StudiedGrid | None = None) -> Inputs:
    """`place` names the scenario in messages.

    A shift that was ended early keeps the inputs of the whole period, since those are what it ran on.
    """
    readings = read_feeds(scenario)
    grid = grid or studied_grid(scenario, place, GridReadings(readings.measurements, readings.switch_states))
    inputs = assemble(scenario, place, grid, with_set_points_feed(scenario, grid, readings))
    return replace(inputs, rows=range(inputs.rows.start, inputs.feeds.calendar.row(scenario.shift_end)))


def assemble(scenario: Scenario, place: str, grid: StudiedGrid, readings: Readings, live: bool = False) -> Inputs:
    """`live` feeds may end before the run does: what has not arrived counts as missing."""
    grid, built_out = grid.as_metered, grid.built_out()
    events = Events(scenario, grid.model.grid, place)
    found = bound(scenario, place, grid, readings.power, readings.weather, events)
    binding, has_wind_speed = found.binding, wind_feed(found.weather) is not None
    require_wind_speed(scenario, binding.sources, has_wind_speed, place)
    events.require_feeds(
        [*dict.fromkeys([*feeds_of(binding), *found.weather, *(["measurements"] if grid.instruments.meters else [])])]
    )
    history, common_history = history_steps(scenario, binding, live, has_wind_speed, readings.measurements)
    rows = range(history, history + (scenario.end - scenario.start) // scenario.step)
    horizon, first = scenario.forecast.horizon // scenario.step, scenario.start - history * scenario.step
    calendar = Calendar.of(first, rows.stop + horizon + 1, scenario.step, scenario.timezone)
    weather, findings, weather_notes = _weather(scenario, found, calendar, rows)
    columns = events.with_wind_changes(_columns(found, weather, rows.start, place), binding, calendar)
    recording = recording_of([*columns], calendar)
    sources = replace(binding.sources, has_history=has_history(scenario, binding.sources, recording, rows.start))
    # A derived series has no health of its own: that of the weather feed tells.
    recording = replace(recording, feed=np.where(sources.metered, recording.feed, ""))
    recording = events.with_feed_faults(recording, feeds_of(binding), calendar)
    observed = events.with_feed_faults(weather.observed, weather.observed.feed, calendar)
    forecast = weather.forecast.without(events.rows_without("weather_forecast", calendar))
    notes = [*built_out.model.notes, *found.notes, *(note for each in readings.all.values() for note in each.notes)]
    notes += weather_notes + physical_assumptions(scenario, grid, sources, binding.coupling, readings.weather)
    made_up = {SYNTHETIC_EVENTS: scenario.events and not live, SYNTHETIC_TELEMETRY: scenario.simulated_meters}
    return Inputs(
        grid=built_out,
        sources=sources,
        coupling=scaled_coupling(binding.coupling, grid.scale),
        feeds=Feeds(calendar, recording, observed, weather.variables, forecast),
        truth=_by_row([_truth(column, _at_cap(column, readings.masked, calendar)) for column in columns], calendar),
        doubtful=_by_row([column.resampled.fault for column in columns], calendar) != Fault.NONE,
        masked=_by_row([_at_cap(column, readings.masked, calendar, as_known=True) for column in columns], calendar),
        capped=_by_row([_at_cap(column, readings.capped, calendar, lasting=True) for column in columns], calendar),
        fed=np.array([series.feed in ("generation", "load", "storage") for series in binding.series], bool),
        weather=found.weather,
        drill=events.drill(grid.instruments.meters),
        transit=events.transit(grid.model.network, calendar),
        readings=readings,
        rows=rows,
        common_history=common_history,
        usual_age=int(recording.usual_age.max(initial=0)),
        data_quality=_data_quality(_as_read(columns, found), findings, readings, calendar, rows),
        notes=list(dict.fromkeys([*notes, *binding.notes, *forecast_gaps(weather.forecast, sources, rows)])),
        synthetic=found.synthetic + [sentence for sentence, applies in made_up.items() if applies],
    )


def _weather(
    scenario: Scenario, found: Bound, calendar: Calendar, rows: range
) -> tuple[LocalWeather, list[dict[str, Any]], list[str]]:
    """With its rows of `data_quality`, and notes."""
    sites, horizon = found.sites, scenario.forecast.horizon // scenario.step
    span = (calendar.time(0), scenario.end)
    ready = [prepared(feed, sites.stations(key), scenario.start, span) for key, feed in found.weather.items()]
    feeds = {each.feed.key: each.feed for each in ready}
    variables, observed = observations(feeds.get("weather"), sites.used("weather"), calendar)
    forecast = forecasts(feeds.get("weather_forecast"), sites.used("weather_forecast"), calendar, horizon)
    recording = recording_of(observed, calendar, np.float32)
    findings = [finding for column in observed if column for finding in column.findings(calendar, rows)]
    findings += [finding for each in ready for finding in each.findings]
    notes = [note for each in ready for note in each.notes]
    return LocalWeather(calendar, found.binding.sources, recording, variables, forecast), findings, notes


def _columns(found: Bound, weather: LocalWeather, start: int, place: str) -> list[GriddedSeries]:
    """[sources]: on the time grid, with the series that are derived from the weather or from a net flow."""
    columns = [series.on(weather.calendar) for series in found.binding.series]
    for source in np.flatnonzero(~found.binding.sources.metered).tolist():
        columns[source] = derived(columns[source], source, weather, place)
    for transformer in found.transformers:
        columns = separated(transformer, columns, weather, start)
    return columns


def _as_read(columns: list[GriddedSeries], found: Bound) -> list[GriddedSeries]:
    """Without the derived series, whose faults are those of what they come from."""
    parts = {id(driver.series) for each in found.transformers for driver in each.plants.values()}
    return [column for column in columns if column.series.feed not in WEATHER_FEEDS and id(column.series) not in parts]


def _data_quality(
    columns: list[GriddedSeries], of_weather: list[dict[str, Any]], readings: Readings, calendar: Calendar, rows: range
) -> list[dict[str, Any]]:
    findings = [finding for column in columns for finding in column.findings(calendar, rows)] + of_weather
    findings += [asdict(fault) | {"feed": key} for key, each in readings.all.items() for fault in each.faults]
    return list({tuple(finding.values()): finding for finding in findings}.values())  # sources can share a series


def _by_row(of_sources: list[Any], calendar: Calendar) -> Any:
    return np.array(of_sources).reshape(-1, len(calendar)).T.copy()


def _at_cap(
    column: GriddedSeries,
    by_name: dict[str, pd.Series],
    calendar: Calendar,
    as_known: bool = False,
    lasting: bool = False,
) -> Reals:
    """[rows]: from the newest reading that has been taken or, `as_known`, has arrived, until the next is overdue.

    A `lasting` one holds until the next comes.
    """
    series = column.series
    shares = by_name.get(series.name) if series.feed == "generation" else None
    if shares is None:
        return np.full(len(calendar), np.nan)
    wait_s = 0
    if as_known:  # the mean over a long interval arrives when that ends
        wait_s = series.delay_s + (series.interval_s if series.hold and series.interval_s > calendar.step_s else 0)
    lasts_s = (column.usual_age(calendar) + 1) * calendar.step_s - 1 - wait_s
    by_time = shares.set_axis(unix_seconds(shares.index) + wait_s)
    return np.asarray(by_time.reindex(calendar.unix_s, method="ffill", tolerance=None if lasting else lasts_s))


def _truth(column: GriddedSeries, masked: Reals) -> Reals:
    """A plant whose reading is `masked` has at least the wind that its meter shows."""
    if np.isnan(column.resampled.values).all():
        cause = f"the column {column.series.name!r} has no usable reading in the run or its history."
        raise InputError(column.series.origin, cause, f"Leave it out with feeds.{column.series.feed}.columns.")
    return np.fmax(column.resampled.without_gaps(), np.where(np.isnan(column.resampled.values), masked, np.nan))
