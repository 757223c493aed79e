"""Weather on the time grid, by site."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.weather import KEYS, WeatherReadings
from adapters.feeds.weather_checks import LIMITS
from scenarios.build.inputs.drivers import Driver
from scenarios.build.inputs.series import GriddedSeries, Series, seconds, unix_seconds
from twin.arrays import Flags, Integers, Reals
from twin.forecast.calendar import Calendar
from twin.forecast.known import ForecastArchive
from twin.forecast.wind.synthetic import synthetic_wind
from twin.series.quality import checked
from twin.series.resample import interpolated


@dataclass(frozen=True)
class WeatherFeed:
    key: str
    readings: WeatherReadings
    delay: timedelta = timedelta(0)

    def __post_init__(self) -> None:
        if self.key == "weather" and "issued" in self.readings.values:
            remedy = "Give it as feeds.weather_forecast."
            raise InputError(self.readings.origin, "it has issue times, so it is a forecast.", remedy)

    @property
    def sites(self) -> list[str]:
        return list(self.readings.values["site"].unique())

    @property
    def table(self) -> pd.DataFrame:
        """With each direction as its sine and cosine, since 359° and 1° must not average to 180°."""
        table = self.readings.values.dropna(axis="columns", how="all")
        for column in [name for name in table if name.startswith("wind_direction")]:
            angle = np.radians(table[column].where(table[column].between(0, 360)))
            table = table.drop(columns=column).assign(
                **{f"{column}_sin": np.sin(angle), f"{column}_cos": np.cos(angle)}
            )
        return table

    def series(self, site: str, variable: str, rows: pd.DataFrame) -> Series:
        lowest, highest = LIMITS.get(variable, (-np.inf, np.inf))
        return Series(
            feed=self.key,
            origin=self.readings.origin,
            name=f"{variable} at {site}" if site else variable,
            unix_s=unix_seconds(rows["time"]),
            values=rows[variable].to_numpy(float),
            interval_s=seconds(self.readings.interval),
            delay_s=seconds(self.delay),
            lowest=lowest,
            highest=highest,
            may_rest=variable != "wind_speed" or self.key != "weather",
        )


def synthetic_feeds(wind: list[Driver], seed: int) -> list[WeatherFeed]:
    """A site for each wind profile, under the profile's name."""
    first = wind[0].series
    speeds = synthetic_wind(np.stack([each.series.values for each in wind], axis=1), first.interval_s / 3600, seed)
    rows = {
        "time": pd.to_datetime(np.tile(first.unix_s, len(wind)), unit="s", utc=True),
        "site": np.repeat(np.array([each.series.name for each in wind], object), len(first.unix_s)),
    }
    interval = timedelta(seconds=int(first.interval_s))
    return [
        WeatherFeed(
            key,
            WeatherReadings(
                pd.DataFrame(rows | {"wind_speed": speed.T.ravel()}), {}, interval, "synthetic weather", (), ()
            ),
        )
        for key, speed in zip(("weather", "weather_forecast"), speeds, strict=True)
    ]


def observations(
    feed: WeatherFeed | None, sites: list[str | None], calendar: Calendar
) -> tuple[tuple[str, ...], list[GriddedSeries | None]]:
    """The variables, and a column for each of them at each site and at one more, which has no weather."""
    if feed is None:
        return (), []
    table = feed.table
    variables, by_site = _variables(table), dict(list(table.sort_values("time").groupby("site")))
    return variables, [
        feed.series(site, variable, by_site[site]).on(calendar)
        if site is not None and by_site[site][variable].notna().any()
        else None
        for site in [*sites, None]
        for variable in variables
    ]


def forecasts(feed: WeatherFeed | None, sites: list[str | None], calendar: Calendar, horizon: int) -> ForecastArchive:
    entry = np.full((len(calendar), len(sites) + 1, horizon + 1), -1, np.int32)
    table = feed.table if feed else pd.DataFrame()
    variables, blocks, count = _variables(table), [], 0
    for position, site in enumerate(sites):
        if feed is None or site is None or not variables:
            continue
        rows = table[table["site"] == site].sort_values("time")
        for values, known_from, first in (_runs if "issued" in rows else _one_run)(
            feed, rows, variables, calendar, horizon
        ):
            _enter(entry[:, position], known_from, first, count, np.isfinite(values).sum(axis=1) > 0)
            blocks.append(values.astype(np.float32))
            count += len(values)
    return ForecastArchive(
        variables, np.concatenate([*blocks, np.full((1, len(variables)), np.nan, np.float32)]), entry
    )


# Values [steps, variables], the row from which each is known, and the first one's row.
Run = tuple[Reals, Integers, int]


def _one_run(
    feed: WeatherFeed, rows: pd.DataFrame, variables: tuple[str, ...], calendar: Calendar, horizon: int
) -> list[Run]:
    columns = [feed.series("", variable, rows).on(calendar) for variable in variables]
    values = np.stack([column.resampled.values for column in columns], axis=1)
    return [(values, columns[0].known_from - horizon, 0)]


def _runs(
    feed: WeatherFeed, rows: pd.DataFrame, variables: tuple[str, ...], calendar: Calendar, horizon: int
) -> list[Run]:
    """Oldest first, so that a later run replaces an earlier one."""
    times, issued = unix_seconds(rows["time"]), unix_seconds(rows["issued"])
    limits = [LIMITS.get(variable, (-np.inf, np.inf)) for variable in variables]
    readings = [
        checked(times, rows[name].to_numpy(float), *each, True) for name, each in zip(variables, limits, strict=True)
    ]
    runs = []
    for issued_s, members in sorted(pd.Series(issued).groupby(issued).indices.items()):
        first, end = np.clip(calendar.first_row_from(times[members[[0, -1]]] + [0, 1]), 0, len(calendar))
        if first < end:
            # Runs thin out towards their end, so within one, any two neighbours are joined.
            whole_s, steps_s = int(np.ptp(times[members])) + 1, calendar.unix_s[first:end]
            columns = [
                interpolated(times[members], v[members], f[members], whole_s, steps_s).values for v, f in readings
            ]
            known_from = np.full(end - first, calendar.first_row_from(issued_s + seconds(feed.delay)))
            runs.append((np.stack(columns, axis=1), known_from, int(first)))
    return runs


def _enter(entry: Integers, known_from: Integers, first: int, offset: int, present: Flags) -> None:
    """Point each origin and lead of `entry` [rows, leads] at the run, where it covers that time and is known by then.

    Beyond the last value that is known of a run that is still arriving, that value is held.
    """
    origins = np.arange(max(known_from[0], first - entry.shape[1] + 1, 0), first + len(known_from))
    target = origins[:, None] + np.arange(entry.shape[1]) - first
    usable = np.minimum(target, np.searchsorted(known_from, origins, "right")[:, None] - 1)
    covered = (target >= 0) & (target < len(known_from)) & present[np.maximum(usable, 0)]
    entry[origins] = np.where(covered, offset + usable, entry[origins])


def _variables(table: pd.DataFrame) -> tuple[str, ...]:
    return tuple(sorted((name for name in table if name not in KEYS), key=lambda name: (name != "wind_speed", name)))
