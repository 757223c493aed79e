"""A feed of observed or forecast weather, under the twin's names and in its units."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import TypeVar

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.faults import FaultReport
from adapters.feeds.options import ReadOptions
from adapters.feeds.request import Request, quoted, quoted_list
from adapters.feeds.sheet import find_name, is_unnamed
from adapters.feeds.stated_units import StatedUnits, firm_unit
from adapters.feeds.table import Table, read_table
from adapters.feeds.units import Unit, find_unit, split_heading, unknown_unit
from adapters.feeds.vocabulary import role_of
from adapters.feeds.weather_checks import WeatherColumn, require_possible, require_possible_components
from adapters.feeds.weather_names import Variable, customary_unit, feature_name, is_power, variable_of, without_model

_HUB_HEIGHT_M = 100
_SCREEN_HEIGHT_M = 2
CANONICAL_UNITS = {"wind_speed": "m/s", "wind_direction": "°", "temperature": "°C", "irradiance": "W/m²"}
_UNITS = CANONICAL_UNITS | {"u": "m/s", "v": "m/s"}
KEYS = ("time", "site", "issued")
_KELVIN = (220, 325)

Setting = TypeVar("Setting")


@dataclass(frozen=True)
class WeatherReadings:
    values: pd.DataFrame
    """`time`, `site`, perhaps `issued`, then floats: those of `wind_speed` (m/s), `wind_direction` (degrees),
    `temperature` (°C) and `irradiance` (W/m²) that the feed has, and further features. In order of time."""
    locations: dict[str, tuple[float, float]]
    """Longitude and latitude of the sites for which the feed gives them."""
    interval: timedelta
    origin: str
    faults: tuple[FaultReport, ...]
    notes: tuple[str, ...]


def read_weather(options: ReadOptions, timezone: str, place: str) -> WeatherReadings:
    """Read a feed. `timezone` is the scenario's, and `place` the feed's key in it, such as `feeds.weather`."""
    request = Request(options, timezone, place)
    if options.unit_changes:
        raise InputError(request.option("unit_changes"), "only a feed of power has this option.", "Leave it out.")
    table = read_table(request)
    columns = _with_first_model(_chosen_columns(table, request), table, request)
    given, scales = _given_units(columns, table, request), _given_scales(columns, table, request)
    measured: dict[Variable, np.ndarray] = {}
    extras: dict[str, np.ndarray] = {}
    for name, column in columns.items():
        variable = _variable(name, column)
        if variable is None:
            feature = name if feature_name(name) in extras else feature_name(name)
            extras[feature] = table.numbers(column) * scales.get(name, 1)
            continue
        read, values = _converted(column, variable, given.get(name), scales.get(name), table, request)
        known = measured.get(variable, np.full(len(values), np.nan))  # perhaps under another file's heading
        if (np.isnan(values) | np.isnan(known)).all():
            require_possible(read, values, table, request)
            measured[variable] = np.fmax(known, values)
        else:
            extras[f"{name} (2)" if name in CANONICAL_UNITS else name] = values
    features = _named_by_height(_with_speed_and_direction(measured, table, request))
    if not features and not options.columns:
        cause = f"none of {quoted_list(list(table.cells))} is known as wind, temperature or irradiance."
        raise InputError(table.origin, cause, f"Name them in {request.option('columns')}: {{wind_speed: HEADING}}.")
    features |= {name: values for name, values in extras.items() if name not in (*features, *KEYS)}
    sites = table.series_names()
    keys = table.rows.assign(site=sites)[[key for key in KEYS if key == "site" or key in table.rows]]
    values = pd.concat([keys, pd.DataFrame(features)], axis=1)
    return WeatherReadings(values, _locations(table, sites), table.interval, table.origin, (), request.notes)


def _chosen_columns(table: Table, request: Request) -> dict[str, str]:
    """The file's columns to read, by the name under which each is to be understood."""
    if asked := request.options.columns:
        pairs = asked.items() if isinstance(asked, dict) else [("", wanted) for wanted in asked]
        found = [(name, find_name(c, list(table.cells), table.origin, request.option("columns"))) for name, c in pairs]
        return {name or column: column for name, column in found}
    powers = [column for column in table.numeric_columns if is_power(column)]
    if powers:
        request.note(table.origin, f"left out {quoted_list(powers)}: power is no weather.")
    return {
        column: column
        for column in table.numeric_columns
        if column not in powers
        and role_of(column) is None
        and not is_unnamed(column)
        and not np.isnan(table.numbers(column)).all()
    }


def _with_first_model(columns: dict[str, str], table: Table, request: Request) -> dict[str, str]:
    """Where a variable comes only with the names of several models behind it, the first stands for it."""
    plain = {variable.name for name, column in columns.items() if (variable := _variable(name, column))}
    stems = Counter(map(without_model, table.cells))
    renamed: dict[str, str] = {}
    for name, column in columns.items():
        stem = without_model(name) or ""
        if stems[stem] > 1 and (variable := variable_of(stem)) and variable.name not in plain and stem not in renamed:
            request.note(table.origin, f"{stem} is read from {quoted(column)}; {request.option('columns')} chooses.")
            name = stem
        renamed[name] = column
    return renamed


def _variable(name: str, column: str) -> Variable | None:
    """A heading such as `T (hPa)` is not the variable that its letter suggests."""
    variable, unit = variable_of(name), split_heading(column).unit
    if variable and unit and name == column and unit.quantity != _canonical(variable).quantity:
        return None
    return variable


def _canonical(variable: Variable) -> Unit:
    unit = find_unit(_UNITS[variable.name])
    assert unit is not None
    return unit


def _settings(
    given: Mapping[str, Setting], option: str, columns: dict[str, str], table: Table, request: Request
) -> dict[str, Setting]:
    """By the keys of `columns`. The option may name a column, or a variable such as `wind_speed`."""
    variables = {name: variable.name for name, column in columns.items() if (variable := _variable(name, column))}
    settings: dict[str, Setting] = {}
    for wanted, value in given.items():
        names = [name for name in columns if wanted in (name, variables.get(name))]
        column = None if names else find_name(wanted, list(columns.values()), table.origin, request.option(option))
        settings |= dict.fromkeys(names or [name for name in columns if columns[name] == column], value)
    return settings


def _given_units(columns: dict[str, str], table: Table, request: Request) -> dict[str, Unit | None]:
    """One unit applies to all columns of its kind."""
    given = request.options.unit or {}
    if isinstance(given, dict):
        return {name: find_unit(each) for name, each in _settings(given, "unit", columns, table, request).items()}
    unit, variables = find_unit(given), {name: _variable(name, column) for name, column in columns.items()}
    names = [name for name, each in variables.items() if each and unit and unit.quantity == _canonical(each).quantity]
    if not names:
        raise InputError(table.origin, f"no column can be in {given}.", f"Correct {request.option('unit')}.")
    return dict.fromkeys(names, unit)


def _given_scales(columns: dict[str, str], table: Table, request: Request) -> dict[str, float]:
    given = request.options.scale
    if isinstance(given, dict):
        return _settings(given, "scale", columns, table, request)
    kinds = {_canonical(each).quantity for name, column in columns.items() if (each := _variable(name, column))}
    if given != 1 and len(kinds) > 1:
        remedy = f"Give {request.option('scale')} by column, as in {{wind_speed: {given:g}}}."
        raise InputError(table.origin, "one scale would apply to several quantities.", remedy)
    return dict.fromkeys(columns, given) if given != 1 else {}


def _converted(
    column: str, variable: Variable, given: Unit | None, scale: float | None, table: Table, request: Request
) -> tuple[WeatherColumn, np.ndarray]:
    """The user's scale takes the place of a file's `0.1`."""
    written, canonical, option = table.numbers(column), _canonical(variable), request.option("unit")

    def in_unit(unit: Unit) -> np.ndarray:
        hours = table.hours() if unit.per_interval else 1
        return (written * (unit.size if scale is None else scale) + unit.offset) * unit.factor / hours

    values, quantity = np.full(len(written), np.nan), canonical.quantity
    firm = firm_unit(given, split_heading(column).unit, table, request)
    spellings = (
        np.full(len(written), "")
        if firm
        else StatedUnits((quantity,), table, request).of(column, np.arange(len(written)))
    )
    for spelling in pd.unique(spellings):
        elsewhere = find_unit(spelling)
        stated = firm or (elsewhere if elsewhere and elsewhere.quantity == quantity else None)
        unit = stated or _assumed(column, written * (scale or 1), variable, table, request)
        if unit.quantity != quantity:
            cause = f"{quoted(column)} is in {unit.symbol}, which cannot be converted to {canonical.symbol}."
            raise InputError(table.origin, cause, f"Correct {request.option('columns')} or {option}.")
        if unit.size != 1 and (firm or scale is not None):
            instead = "" if scale is None else f", with {request.option('scale')} in place of the {unit.size:g}"
            request.note(table.origin, f"{quoted(column)} is read in {unit.symbol}{instead}.")
        values = np.where(spellings == spelling, in_unit(unit), values)
    return WeatherColumn(column, variable.name, unit, stated is not None, in_unit), values


def _assumed(column: str, values: np.ndarray, variable: Variable, table: Table, request: Request) -> Unit:
    """No air is at 250 °C. Tenths of a degree reach that too, but not all day."""
    unit, option = find_unit(customary_unit(column) or ""), request.option("unit")
    if unknown := unknown_unit(column, _canonical(variable).quantity):
        cause = f"{quoted(unknown)} in {quoted(column)} seems to be its unit, but is none that is known."
        raise InputError(table.origin, cause, f"Set {option} and, for a multiple of a unit, {request.option('scale')}.")
    if variable.name == "temperature" and not np.isnan(values).all():
        coldest, hottest = np.nanquantile(values, [0.1, 0.9])
        unit = find_unit("K") if _KELVIN[0] < coldest and hottest < _KELVIN[1] else None
    if unit:
        request.note(table.origin, f"{quoted(column)} is read in {unit.symbol}; {option} changes that.")
    elif variable.name in ("wind_speed", "temperature"):
        request.note(
            table.origin, f"wind and temperature without a unit are read in m/s and °C; {option} changes that."
        )
    return unit or _canonical(variable)


def _with_speed_and_direction(
    measured: dict[Variable, np.ndarray], table: Table, request: Request
) -> dict[Variable, np.ndarray]:
    """Replace the eastward and northward components by the speed, and the direction that the wind comes from."""
    result = dict(measured)
    for eastward in [variable for variable in measured if variable.name == "u"]:
        height_m = eastward.height_m
        if Variable("v", height_m) in measured:
            u, v = result.pop(eastward), result.pop(Variable("v", height_m))
            speed = np.hypot(u, v)
            require_possible_components(speed, table, request)
            result.setdefault(Variable("wind_speed", height_m), speed)
            result.setdefault(Variable("wind_direction", height_m), np.degrees(np.arctan2(-u, -v)) % 360)
    return result


def _named_by_height(measured: dict[Variable, np.ndarray]) -> dict[str, np.ndarray]:
    """The height nearest the hub, or for temperature the ground, gets the plain name. Of two as near, the higher."""
    main, others = {}, dict(measured)
    for name in CANONICAL_UNITS:
        best_m = _SCREEN_HEIGHT_M if name == "temperature" else _HUB_HEIGHT_M
        heights = {v: best_m if v.height_m is None else v.height_m for v in measured if v.name == name}
        if ranks := {v: (v.height_m is not None, abs(height - best_m), -height) for v, height in heights.items()}:
            main[name] = others.pop(min(ranks, key=ranks.__getitem__))
    return main | {v.name if v.height_m is None else f"{v.name}_{v.height_m}m": values for v, values in others.items()}


def _locations(table: Table, sites: np.ndarray) -> dict[str, tuple[float, float]]:
    places = table.rows[["longitude", "latitude"]].copy()
    for column in table.numeric_columns:
        if (role := role_of(column)) in places:
            places[role] = table.cells[column]
    valid = (places["longitude"].abs() <= 360) & (places["latitude"].abs() <= 90)
    first = places[valid].groupby(sites[valid], sort=False).first()
    return {str(site): (float(longitude), float(latitude)) for site, longitude, latitude in first.itertuples()}
