"""The wind at each source's site, brought to one height, and what Li's curves make of it."""

from datetime import timedelta

import numpy as np

from twin.arrays import Integers, Reals
from twin.forecast.known import Known
from twin.forecast.sources import Sources
from twin.forecast.wind.gumbel_curves import group_output, hellmann

COMMON_HEIGHT_M = 100.0
OBSERVED, FORECAST = 0, 1  # in `Sources.wind_height_m`
LONGEST_HOLD = timedelta(hours=6)


def at_common_height(speed_m_s: Reals, sources: Sources, feed: int) -> Reals:
    """[..., sources], so that observed and forecast speeds can stand in for each other."""
    return hellmann(speed_m_s, sources.wind_height_m[:, feed], COMMON_HEIGHT_M, sources.hellmann_exponent)


def curve_output(speed_m_s: Reals, sources: Sources) -> Reals:
    """[..., sources] from the wind at the common height: the age groups, each at its hub height (Li et al., fig. 3)."""
    at_hubs = hellmann(speed_m_s[..., None], COMMON_HEIGHT_M, sources.hub_height_m, sources.hellmann_exponent[:, None])
    return (group_output(at_hubs) * sources.age_share).sum(axis=-1)


def wind_at(known: Known, rows: Integers, sources: Sources) -> Reals:
    """[rows, sources] in the past: the last forecast for each row, else the observation, as in `wind_ahead`."""
    speed = np.full((len(rows), len(sources)), np.nan)
    if "wind_speed" in known.weather_variables:
        speed = at_common_height(known.weather.values[rows[:, None], _columns(known, sources)], sources, OBSERVED)
    if "wind_speed" not in known.weather_forecast.variables:
        return speed
    forecast = at_common_height(known.weather_forecast.at(rows[:, None], sources.site)[..., 0], sources, FORECAST)
    return np.where(np.isnan(forecast), speed, forecast)


def wind_ahead(known: Known, origins: Integers, leads: Integers, sources: Sources) -> Reals:
    """[origins, leads, sources], as known at each origin: the forecast, else the latest observation, else NaN."""
    speed = np.repeat(_latest_observed(known, origins, sources)[:, None], len(leads), axis=1)
    if "wind_speed" not in known.weather_forecast.variables:
        return speed
    forecast = known.weather_forecast.ahead(origins[:, None], sources.site)[:, :, leads, 0].swapaxes(1, 2)
    return np.where(np.isnan(forecast), speed, at_common_height(forecast, sources, FORECAST))


def _latest_observed(known: Known, origins: Integers, sources: Sources) -> Reals:
    if "wind_speed" not in known.weather_variables:
        return np.full((len(origins), len(sources)), np.nan)
    issued = origins[:, None, None]
    rows = issued - np.arange(known.calendar.steps(LONGEST_HOLD) + 1)[:, None]
    seen = known.weather.as_seen_at(issued, rows, _columns(known, sources))
    latest = np.take_along_axis(seen, np.argmax(~np.isnan(seen), axis=1, keepdims=True), axis=1)[:, 0]
    return at_common_height(latest, sources, OBSERVED)


def _columns(known: Known, sources: Sources) -> Integers:
    return sources.site * len(known.weather_variables)
