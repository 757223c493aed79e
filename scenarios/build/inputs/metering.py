"""From metered generation and the set-points that were in force to the available power that the twin expects."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.faults import FaultReport
from adapters.feeds.options import ReadOptions
from adapters.feeds.power import PowerReadings, read_power
from adapters.feeds.request import quoted_list
from adapters.feeds.units import PERCENT
from adapters.feeds.weather_checks import LIMITS
from scenarios.build.inputs.grid import StudiedGrid
from scenarios.build.inputs.naming import Directory
from scenarios.build.inputs.readings import Readings
from scenarios.build.inputs.series import unix_seconds
from scenarios.config.schema.scenario import Scenario
from twin.arrays import Flags, Reals
from twin.grid.elements import Grid
from twin.series.quality import METER_TOLERANCE
from twin.series.reconstruction import is_capped, reconstructed

RECONSTRUCTED = "Reconstructed from an uncurtailed plant or a wind speed."
MASKED = "Treated as missing, since nothing tells what was available."


def read_set_points(options: ReadOptions, timezone: str, place: str) -> PowerReadings:
    """Levels as shares of capacity. The file has percent unless it or `unit` says otherwise."""
    readings = read_power(options, timezone, place, PERCENT)
    if readings.shares != set(readings.values) or ((readings.values < 0) | (readings.values > 1)).any(axis=None):
        cause = "a set-point must be a level from 0 to 100 % of installed capacity."
        raise InputError(readings.origin, cause, f"Correct the file, or {place}.unit.")
    return readings


def levels_of(set_points: PowerReadings, grid: Grid) -> pd.DataFrame:
    """With the plants' own names as columns."""
    directory = Directory.of_plants(grid)
    return set_points.values.rename(columns=lambda name: grid.injections.name[directory.one(name, set_points.origin)])


def with_set_points_feed(
    scenario: Scenario, grid: StudiedGrid, readings: Readings, has_all_plants: bool = True
) -> Readings:
    """`with_available_power` for the levels of `feeds.set_points`, if there is such a feed.

    Unless the grid `has_all_plants`, the levels of others are left out, with a note.
    """
    if not (feed := scenario.feeds.set_points):
        return readings
    metered = grid.as_metered.model.grid
    set_points = read_set_points(feed, scenario.timezone, "feeds.set_points")
    directory = Directory.of_plants(metered)
    if not has_all_plants and (others := [name for name in set_points.values if directory.find(name) is None]):
        note = f"{set_points.origin}: left out {quoted_list(others)}, for which feeds.generation has no series."
        set_points = replace(set_points, values=set_points.values.drop(columns=others), notes=(*set_points.notes, note))
    readings = replace(readings, set_points=set_points)
    return with_available_power(scenario, metered, readings, levels_of(set_points, metered))


def with_available_power(scenario: Scenario, grid: Grid, readings: Readings, levels: pd.DataFrame) -> Readings:
    """`levels` has shares of capacity by time and plant name. Each holds until the next, and before the first, 1.

    A regional series stays as it is, since its meter does not tell which of its plants are at their caps.
    """
    feed, metered = scenario.feeds.generation, readings.power.get("generation")
    readings = replace(readings, levels=levels)
    if feed is None or metered is None or not (levels < 1).any(axis=None):
        return readings
    directory, times = Directory.of_plants(grid), metered.values.index
    found = {column: directory.find(column) for column in metered.values if column not in feed.spread}
    plants = {column: plant for column, plant in found.items() if plant is not None}
    columns, positions = list(plants), np.array(list(plants.values()), int)
    full = np.where(np.isin(columns, list(metered.shares)), 1, grid.injections.capacity_mw[positions])
    shares = metered.values[columns].to_numpy() / full
    levels = levels.reindex(columns=grid.injections.name[positions]).ffill()
    last_moments = times + (metered.interval - timedelta(seconds=1)) * metered.interval_means
    first, last = (levels.reindex(each, method="ffill").fillna(1).to_numpy(float) for each in (times, last_moments))
    capped = is_capped(shares, np.minimum(first, last), np.maximum(first, last))
    possible = np.where(np.abs(shares - 0.5) <= 0.5 + METER_TOLERANCE, shares, np.nan)
    available = reconstructed(unix_seconds(times), possible, capped, _wind_speeds(readings, times + feed.delay))
    faults = tuple(_faults(columns, times, capped, np.isnan(available)))
    values = metered.values.copy()
    values[columns] = np.where(capped, available * full, values[columns])
    mended = replace(metered, values=values, faults=metered.faults + faults)

    def shares_where(chosen: Flags) -> dict[str, pd.Series]:
        table = pd.DataFrame(np.where(chosen, np.maximum(shares, 0), np.nan), times, columns)
        return {column: table[column][metered.values[column].notna()] for column in columns}

    power = readings.power | {"generation": mended}
    return replace(
        readings, power=power, masked=shares_where(capped & np.isnan(available)), capped=shares_where(capped)
    )


def _wind_speeds(readings: Readings, moments: pd.DatetimeIndex) -> Reals:
    """[moments, sites of both weather feeds]: the newest value for the present that has arrived by each moment."""
    columns = [np.empty((len(moments), 0))]
    for key, feed in readings.weather.items():
        table = feed.readings.values
        if "wind_speed" not in table:
            continue
        table = table[table["wind_speed"].between(*LIMITS["wind_speed"])]
        if "issued" in table:
            table = table[table["issued"] + feed.delay <= table["time"]].sort_values("issued")
        for _, rows in table.drop_duplicates(["time", "site"], keep="last").groupby("site"):
            speed = rows.set_index(rows["time"] + feed.delay * (key == "weather"))["wind_speed"].sort_index()
            columns.append(speed.reindex(moments, method="ffill", tolerance=feed.readings.interval).to_numpy())
    return np.column_stack(columns)


def _faults(columns: list[str], times: pd.DatetimeIndex, capped: Flags, unknown: Flags) -> Iterator[FaultReport]:
    for fault, handling, flags in (
        ("curtailed", RECONSTRUCTED, capped & ~unknown),
        ("masked", MASKED, capped & unknown),
    ):
        for plant in np.flatnonzero(flags.any(axis=0)):
            when = times[flags[:, plant]]
            yield FaultReport(
                columns[plant], fault, len(when), when[0].to_pydatetime(), when[-1].to_pydatetime(), handling
            )
