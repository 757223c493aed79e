"""Solar plants follow the forecast irradiance or, without one, the sun."""

import numpy as np

from twin.arrays import Integers, Reals, State, ratio
from twin.forecast.calendar import DAY_S
from twin.forecast.fitting.fitted import Fitted, decile_offsets
from twin.forecast.known import Known

FULL_SUN = 1000.0  # W/m²
DAYLIGHT = 0.1  # of full sun; below it, output says little about the sky
YIELD_DAYS = 14


def clear_sky(unix_s: Integers, longitude: Reals, latitude: Reals) -> Reals:
    """The sine of the sun's elevation, 0 at night. Declination by Cooper (1969); good to about a degree."""
    day_of_year = (unix_s / DAY_S) % 365.2425 + 1
    declination = np.radians(23.45) * np.sin(2 * np.pi * (284 + day_of_year) / 365)
    b = 2 * np.pi * (day_of_year - 81) / 364
    equation_of_time_s = 60 * (9.87 * np.sin(2 * b) - 7.53 * np.cos(b) - 1.5 * np.sin(b))
    hour_angle = 2 * np.pi * ((unix_s + equation_of_time_s) / DAY_S - 0.5) + np.radians(longitude)
    north = np.radians(latitude)
    return np.maximum(np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(hour_angle), 0)


class Solar(Fitted):
    """light(target) · (usual yield + a · (latest yield - usual yield)), where yield is output over light.

    A plant with neither an irradiance forecast nor coordinates takes the shape of its own best recent days as light.
    """

    def fit(self, known: Known) -> State:
        values, origins, calendar = known.sources.values[:, self.task.columns], self.origins(known), known.calendar
        recent = np.arange(max(known.now + 1 - YIELD_DAYS * calendar.steps_per_day, 0), known.now + 1)
        best = np.zeros((calendar.steps_per_day, values.shape[1]))
        np.fmax.at(best, calendar.slot[recent], values[recent])
        rows = np.arange(origins[0], known.now + 1)
        light = self._light(known, rows, 0, ratio(best, best.max(axis=0)))[:, 0]
        seen = ~np.isnan(values[recent])
        usual = ratio(np.nansum(values[recent], axis=0), (light[-len(recent) :] * seen).sum(axis=0))
        deviation = ratio(values[rows], light * (light > DAYLIGHT), np.nan) - usual
        x, y = np.nan_to_num(deviation[origins - rows[0], None]), self.later(deviation, origins - rows[0])
        gain = np.clip(ratio(np.nansum(x * y, axis=0), (x**2 * ~np.isnan(y)).sum(axis=0)), 0, 1)
        fitted = {"shape": ratio(best, best.max(axis=0)), "usual": usual, "gain": gain}
        return fitted | {"offsets": decile_offsets(y - gain * x)}

    def deciles(self, known: Known) -> Reals:
        columns, shape, usual = self.task.columns, self.fitted["shape"], self.fitted["usual"]
        each, distance = np.arange(len(columns)), self.distance_now(known)
        read_at, which = np.unique(np.maximum(known.now - known.sources.age[columns], 0), return_inverse=True)
        light_then = self._light(known, read_at, 0, shape)[which, 0, each]
        latest = np.nan_to_num(
            ratio(known.sources.latest[columns], light_then * (light_then > DAYLIGHT), usual) - usual
        )
        light = self._light(known, np.array([known.now]), self.task.horizon, shape)[0, 1:]
        return light * (
            usual + self.fitted["gain"][distance, each] * latest + self.fitted["offsets"][:, distance, each]
        )

    def _light(self, known: Known, origins: Integers, last_lead: int, shape: Reals) -> Reals:
        """[origins, leads from 0, sources], as a share of full sun."""
        rows, sources = origins[:, None] + np.arange(last_lead + 1), self.task.sources
        sun = clear_sky(known.calendar.unix_s[rows][..., None], *sources.position.T)
        light = np.where(np.isnan(sun), shape[known.calendar.slot[rows]], sun)
        if "irradiance" not in known.weather_forecast.variables:
            return light
        weather = known.weather_forecast
        if last_lead:
            forecast = weather.ahead(origins[:, None], sources.site).swapaxes(1, 2)
        else:
            forecast = weather.at(rows[..., None], sources.site)
        irradiance = forecast[..., weather.variables.index("irradiance")]
        return np.where(np.isnan(irradiance), light, irradiance / FULL_SUN)
