"""Weather that cannot be. A few such readings are faults of a sensor. Many are a wrong unit, and stop the run."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.request import Request, quoted
from adapters.feeds.table import Table
from adapters.feeds.units import Unit, find_unit

LIMITS = {"wind_speed": (0.0, 75.0), "temperature": (-70.0, 60.0), "irradiance": (0.0, 1500.0)}
"""Of a single reading."""

_RANGES = LIMITS | {"wind_direction": (0.0, 360.0)}
# The most that a median can be over one day and over thirty, and the most that is likelier than another unit.
_POSSIBLE = {"wind_speed": (50.0, 25.0), "temperature": (50.0, 45.0)}
_LIKELY = {"wind_speed": (28.0, 20.0), "temperature": (45.0, 42.0)}
_OTHER_UNITS = {
    "wind_speed": ("0.1 m/s", "km/h", "kn"),
    "temperature": ("0.1 °C", "°F", "K", "0.01 °C"),
    "irradiance": ("J/m²", "0.1 W/m²"),
}
_MONTH_DAYS = 30
_MOST_SWING = 30  # °C within a day, which even deserts hardly reach


@dataclass(frozen=True)
class WeatherColumn:
    heading: str
    variable: str
    unit: Unit
    is_stated: bool
    """Whether the user or the file gives that unit."""
    in_unit: Callable[[Unit], np.ndarray]
    """Its readings in the twin's unit, if they were written in this one."""


def require_possible(read: WeatherColumn, values: np.ndarray, table: Table, request: Request) -> None:
    column, variable = read.heading, read.variable
    if variable not in _RANGES:
        return
    if reason := _impossibility(values, variable, table, _POSSIBLE if read.is_stated else _LIKELY):
        others = [each for each in map(find_unit, _OTHER_UNITS.get(variable, ())) if each and each != read.unit]
        units = [each for each in others if not _impossibility(read.in_unit(each), variable, table, _LIKELY)]
        units += [] if _impossibility(values, variable, table, _POSSIBLE) else [read.unit]
        cause = f"{quoted(column)}, read in {read.unit.symbol}, cannot be: {reason}."
        raise InputError(table.origin, cause, _remedy(column, values, units, request))
    lowest, highest = _RANGES[variable]
    if count := int(((values < lowest) | (values > highest)).sum()):
        handling = "count as missing" if variable == "wind_direction" else "count as missing or, if near, as the limit"
        request.note(
            table.origin,
            f"{count} readings of {quoted(column)} are not from {lowest:g} to {highest:g}, and {handling}.",
        )


def require_possible_components(speed: np.ndarray, table: Table, request: Request) -> None:
    if reason := _impossibility(speed, "wind_speed", table, _POSSIBLE):
        remedy = f"Correct {request.option('unit')} or {request.option('scale')} for both."
        raise InputError(table.origin, f"the wind speed from the components u and v cannot be: {reason}.", remedy)


def _remedy(column: str, values: np.ndarray, likely: list[Unit], request: Request) -> str:
    def setting(unit: Unit) -> str:
        option, value = ("scale", f"{unit.size:g}") if unit.size != 1 else ("unit", quoted(unit.symbol))
        return f"in {unit.symbol}, set {request.option(option)} to {{{quoted(column)}: {value}}}"

    ways = [f"If it is {setting(unit)}." for unit in likely]
    if len(np.unique(values[~np.isnan(values)])) == 1:
        ways.append(f"If its one value marks a gap, add that to {request.option('missing')}.")
    unknown = (
        f"Correct {request.option('unit')} or {request.option('scale')}, or choose other {request.option('columns')}."
    )
    return " ".join(ways) or unknown


def _impossibility(
    values: np.ndarray, variable: str, table: Table, lasting: dict[str, tuple[float, float]]
) -> str | None:
    lowest, highest = _RANGES[variable]
    margin = 0.1 * (highest - lowest)
    outside, count = (values < lowest - margin) | (values > highest + margin), np.count_nonzero(np.nan_to_num(values))
    # One value again and again is the marker of a dead sensor.
    tolerated = 0.2 * count if len(np.unique(values[outside])) > 1 else count - 1
    if variable != "wind_direction" and outside.sum() > max(tolerated, 2):
        usual = np.quantile(values[outside], 0.5, method="lower")
        return f"{outside.sum()} of its readings, around {usual:.4g}, are not from {lowest:g} to {highest:g}"
    times = table.rows["time"]
    days = min((times.max() - times.min() + table.interval) / timedelta(days=1), _MONTH_DAYS)
    if variable not in lasting or days < 0.95:
        return None
    daily = pd.Series(np.where(outside, np.nan, values)).groupby([times.dt.floor("D").array, table.series_names()])
    if variable == "temperature" and (swing := (daily.quantile(0.9) - daily.quantile(0.1)).median()) > _MOST_SWING:
        return f"it swings by {swing:.3g} on a usual day"
    return _lasting_excess(daily.median().unstack(), days, LIMITS[variable][0], lasting[variable])


def _lasting_excess(daily: pd.DataFrame, days: float, least: float, highest: tuple[float, float]) -> str | None:
    """`daily` has medians by day and site. Judged over any month or, if the feed is shorter, over all of it."""
    most, span = np.interp(days, (1, _MONTH_DAYS), highest), min(len(daily), _MONTH_DAYS)
    medians = daily.rolling(span, min_periods=span // 2 + 1).median().iloc[span - 1 :]
    beyond = medians.where((medians > most) | (medians < least)).stack().dropna()
    if beyond.empty:
        return None
    return f"it is around {beyond.iloc[0]:.3g} for {days:.0f} day(s), up to {beyond.index[0][0]:%Y-%m-%d}"
