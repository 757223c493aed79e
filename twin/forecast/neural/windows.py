"""The inputs of the networks: one window for each origin and plant, holding only what was known at that origin."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.arrays import Integers, Reals, State, ratio
from twin.forecast.forecaster import Task
from twin.forecast.known import Known
from twin.series.quality import filled

NEIGHBOURS = 9
HOUR_S = 3600
CHANGE_SCALE = 5  # brings a change of power, as a share of capacity, to about the size of the other features
WIND_SCALE = 2  # likewise for a change of the standardised wind speed
SHEAR_SCALE = 2.5  # and for a difference between heights
USUAL_WIND = 2.4  # the mean wind speed, in standard deviations above a calm
_HEIGHT = re.compile(r"_\d+m")


class Windows(NamedTuple):
    past: Reals  # [windows, look-back, features]
    ahead: Reals  # [windows, leads, features]
    present: Reals  # [windows, features]
    plant: Integers  # [windows]
    latest: Reals  # [windows]: the reading that the forecast change is added to
    reach: Reals  # [windows, leads]: the time from that reading to each lead, as a share of the horizon


@dataclass(frozen=True)
class WindowMaker:
    """`scales` comes from `fit_scales`, on the history alone."""

    task: Task
    lookback: int
    scales: State

    def windows(self, known: Known, origins: Integers, plants: Integers, blind: Integers | int = 0) -> Windows:
        """`blind` hides that many of the newest steps, so that the network learns what a late feed is worth."""
        hour, seen_at = max(HOUR_S // known.calendar.step_s, 1), (origins - blind)[:, None]
        rows, sites = origins[:, None] + np.arange(1 - self.lookback, 1), self.task.sources.site[plants, None]
        power = known.sources.as_seen_at(seen_at, rows, self.task.columns[plants, None])
        level, latest, age = _continued(power, self.scales["mean_power"][plants])
        columns = sites[..., None] * len(known.weather_variables) + np.arange(len(known.weather_variables))
        weather = self._standard("weather", known.weather.as_seen_at(seen_at[..., None], rows[..., None], columns))
        hindcast = self._standard("forecast", known.weather_forecast.at(np.maximum(rows, 0), sites))
        forecast = self._standard("forecast", known.weather_forecast.ahead(origins, sites[:, 0]))
        own = [2 * level - 1, CHANGE_SCALE * (level - latest[:, None]), np.isnan(power)]
        past = [np.stack(own, axis=-1), weather, hindcast, known.calendar.hour_angle(np.maximum(rows, 0))]
        each, read_at = np.arange(len(origins))[:, None], np.maximum(self.lookback - 1 - age, 0)[:, None]
        before = level[each, np.maximum(read_at - [1, hour + 1, 3 * hour], 0)]
        forecast_then, neighbours = hindcast[each, read_at], self.scales["neighbours"][plants]
        wind_nearby = self._wind_nearby(known, origins, neighbours, forecast)
        present = [
            2 * latest[:, None] - 1,
            CHANGE_SCALE * (latest[:, None] - before),
            np.sqrt(age[:, None] / self.lookback),
            forecast_then[:, 0],
            wind_nearby[:, 0],
            *self._power_nearby(known, seen_at, origins - age, neighbours, latest),
        ]
        reach = (self.task.leads + age[:, None]) / self.task.horizon
        ahead = [*self._ahead(known, origins, forecast, forecast_then, wind_nearby), np.sqrt(reach)[..., None]]
        return Windows(
            past=np.concatenate(past, axis=-1, dtype=np.float32),
            ahead=np.concatenate(ahead, axis=-1, dtype=np.float32),
            present=np.concatenate(present, axis=-1, dtype=np.float32),
            plant=plants.astype(np.int32),
            latest=latest.astype(np.float32),
            reach=reach.astype(np.float32),
        )

    def targets(self, known: Known, origins: Integers, plants: Integers) -> Reals:
        """[windows, leads], NaN where the outcome is not known."""
        rows = origins[:, None] + self.task.leads
        outcome = known.sources.values[np.minimum(rows, known.now), self.task.columns[plants, None]]
        return np.where(rows <= known.now, outcome, np.nan).astype(np.float32)

    def _ahead(self, known: Known, origins: Integers, forecast: Reals, then: Reals, nearby: Reals) -> list[Reals]:
        """[windows, leads, features] each. `then` is the forecast for the time of the latest reading."""
        hour, leads, wind = max(HOUR_S // known.calendar.step_s, 1), self.task.leads, forecast[..., :1]
        # Weather forecasts are often right about a front, and wrong about its hour or its place.
        around = {hours: np.clip(leads + hours * hour, 0, self.task.horizon) for hours in (-2, -1, 1, 2)}
        sine, cosine = np.moveaxis(known.calendar.hour_angle(origins[:, None] + leads), -1, 0)
        return [
            forecast[:, 1:],
            wind[:, 1:] - then[..., :1],
            *(WIND_SCALE * (wind[:, shifted] - wind[:, 1:]) for shifted in around.values()),
            *_wind_profile(forecast[:, 1:], known.weather_forecast.variables),
            nearby[:, 1:],
            WIND_SCALE * (nearby[:, around[1]] - nearby[:, around[-1]]),
            np.stack([sine, cosine, 2 * sine * cosine, cosine**2 - sine**2], axis=-1),
        ]

    def _wind_nearby(self, known: Known, origins: Integers, neighbours: Integers, forecast: Reals) -> Reals:
        """[windows, leads from 0, neighbours]: by how much their forecast wind exceeds the plant's own."""
        if not forecast.shape[-1]:
            return forecast
        wind = known.weather_forecast.wind_ahead(origins[:, None], self.task.sources.site[neighbours]).swapaxes(1, 2)
        excess = (wind - self.scales["forecast_mean"][0]) / self.scales["forecast_spread"][0] - forecast[..., :1]
        return np.where(np.isnan(excess), 0, np.clip(excess, -6, 6))

    def _power_nearby(
        self, known: Known, seen_at: Integers, read_at: Integers, neighbours: Integers, latest: Reals
    ) -> list[Reals]:
        """[windows, neighbours] each, at the plant's latest reading: their lead over it, and their recent changes."""
        hour = max(HOUR_S // known.calendar.step_s, 1)
        rows = read_at[:, None] - np.array([0, hour, 3 * hour])[:, None, None]
        then, *before = known.sources.as_seen_at(seen_at, rows, self.task.columns[neighbours])
        differences = [2 * (then - latest[:, None]), *(CHANGE_SCALE / 2 * (then - each) for each in before)]
        return [np.where(np.isnan(each), 0, each) for each in differences]

    def _standard(self, feed: str, values: Reals) -> Reals:
        """Standardised with gaps as 0, and a last feature that marks the gaps of the first variable, wind speed."""
        if not values.shape[-1]:
            return values
        standard = np.clip((values - self.scales[f"{feed}_mean"]) / self.scales[f"{feed}_spread"], -6, 6)
        gaps = np.isnan(values)
        return np.concatenate([np.where(gaps, 0, standard), gaps[..., :1]], axis=-1)


def _wind_profile(forecast: Reals, variables: tuple[str, ...]) -> list[Reals]:
    """From standardised values: the wind as a vector, and how its speed and direction differ at the other heights."""
    named = {name: forecast[..., n, None] for n, name in enumerate(variables)}
    features: list[Reals] = []
    for name, values in named.items():
        if (main := _HEIGHT.sub("", name)) != name and main in named:
            features.append(SHEAR_SCALE * (values - named[main]))
        elif name.startswith("wind_direction"):
            features.append(values * (forecast[..., :1] + USUAL_WIND) / USUAL_WIND)
    return features


def fit_scales(task: Task, known: Known) -> State:
    rows, sites = np.arange(known.now + 1), np.unique(task.sources.site)
    columns = sites[:, None] * len(known.weather_variables) + np.arange(len(known.weather_variables))
    tables = {"weather": known.weather.values[:, columns], "forecast": known.weather_forecast.at(rows[:, None], sites)}
    power = known.sources.values[:, task.columns]
    scales = {"mean_power": _mean(power, 0), "neighbours": _neighbours(power, 3 * HOUR_S // known.calendar.step_s)}
    for feed, table in tables.items():
        scales[f"{feed}_mean"] = mean = _mean(table, (0, 1)).astype(np.float32)
        spread = np.sqrt(_mean((table - mean) ** 2, (0, 1))).astype(np.float32)
        scales[f"{feed}_spread"] = np.where(spread > 1e-6, spread, np.inf)  # what never varied is switched off
    return scales


def _neighbours(power: Reals, steps: int) -> Integers:
    """[plants, neighbours]: those whose power changes most alike over this many steps, the closest first."""
    change = np.nan_to_num(power[steps:] - power[:-steps])
    unit = ratio(change, np.linalg.norm(change, axis=0))
    likeness = unit.T @ unit
    np.fill_diagonal(likeness, -np.inf)
    return np.argsort(-likeness, axis=1, kind="stable")[:, : min(NEIGHBOURS, len(likeness) - 1)]


def _mean(values: Reals, axis: int | tuple[int, ...]) -> Reals:
    return ratio(np.nansum(values, axis=axis, dtype=float), (~np.isnan(values)).sum(axis=axis))


def _continued(power: Reals, fallback: Reals) -> tuple[Reals, Reals, Integers]:
    """Windows on the last axis without gaps, the newest reading of each, and its age. That reading is held to the end.

    An empty window takes the fallback, at the age of its whole length.
    """
    steps, present = power.shape[-1], ~np.isnan(power[..., ::-1])
    found, age = present.any(axis=-1), present.argmax(axis=-1)
    latest = np.where(found, np.take_along_axis(power, steps - 1 - age[..., None], axis=-1)[..., 0], fallback)
    age = np.where(found, age, steps)
    held = np.where(np.arange(steps) >= steps - age[..., None], latest[..., None], power)
    return filled(held.reshape(-1, steps), latest.ravel()).reshape(power.shape), latest, age
