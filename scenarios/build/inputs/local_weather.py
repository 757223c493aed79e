"""The weather at each source over the whole time grid, for series that are derived from it."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from sim.feeds import RecordedSeries
from twin.arrays import Integers, Reals
from twin.forecast.calendar import Calendar
from twin.forecast.known import ForecastArchive
from twin.forecast.models.solar import FULL_SUN, clear_sky
from twin.forecast.sources import Sources
from twin.forecast.wind.site_wind import FORECAST, OBSERVED, at_common_height

LONGEST_HOLD = timedelta(hours=1)  # of an observation; after it, the forecast is the better guess
USUAL_SKY = 0.6  # the share of a clear sky's light that is assumed where none is measured or forecast


@dataclass(frozen=True)
class LocalWeather:
    """Each method takes `by` [rows], the row by which the value for each row must be known, and returns [rows]."""

    calendar: Calendar
    sources: Sources
    observed: RecordedSeries
    variables: tuple[str, ...]
    forecast: ForecastArchive

    def wind_known_from(self, source: int) -> Integers:
        if "wind_speed" not in self.variables:
            return np.arange(len(self.calendar))
        return self.observed.known_from[:, self._column(source, "wind_speed")]

    def wind_m_s(self, source: int, by: Integers) -> Reals:
        """At the common height: observed, else forecast, else NaN."""
        one = self.sources.take(np.array([source]))
        observed = at_common_height(self._observed(source, "wind_speed", by), one, OBSERVED)
        forecast = at_common_height(self._forecast(source, "wind_speed"), one, FORECAST)
        return np.where(np.isnan(observed), forecast, observed)

    def light(self, source: int, by: Integers) -> Reals:
        """As a share of full sun: observed, else forecast, else by the height of the sun, else NaN."""
        observed, forecast = self._observed(source, "irradiance", by), self._forecast(source, "irradiance")
        sun = clear_sky(self.calendar.unix_s, *self.sources.position[source])
        light = np.where(np.isnan(observed), forecast, observed) / FULL_SUN
        return np.where(np.isnan(light) | (sun == 0), USUAL_SKY * sun, light)

    def _observed(self, source: int, variable: str, by: Integers) -> Reals:
        rows = np.arange(len(self.calendar))
        if variable not in self.variables:
            return np.full(len(rows), np.nan)
        column = self._column(source, variable)
        values = self.observed.values[:, column]
        arrived = np.minimum(rows, np.searchsorted(self.observed.known_from[:, column], by, "right") - 1)
        latest = np.maximum.accumulate(np.where(np.isnan(values), -1, rows))[arrived]
        longest = self.calendar.steps(LONGEST_HOLD) + self.observed.usual_age[column]
        return np.where((arrived >= 0) & (latest >= 0) & (rows - latest <= longest), values[latest], np.nan)

    def _forecast(self, source: int, variable: str) -> Reals:
        rows = np.arange(len(self.calendar))
        if variable not in self.forecast.variables:
            return np.full(len(rows), np.nan)
        return self.forecast.at(rows, self.sources.site[[source]])[:, self.forecast.variables.index(variable)]

    def _column(self, source: int, variable: str) -> int:
        return int(self.sources.site[source]) * len(self.variables) + self.variables.index(variable)
