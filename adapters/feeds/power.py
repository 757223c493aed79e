"""A feed of generation or load, as series in MW, Mvar or shares of capacity."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.faults import FaultReport
from adapters.feeds.options import ReadOptions, as_list
from adapters.feeds.power_series import TableSeries, by_series, chosen_series
from adapters.feeds.request import Request, quoted
from adapters.feeds.stated_units import StatedUnits, firm_unit
from adapters.feeds.table import Table, read_table
from adapters.feeds.unit_change import find_jumps
from adapters.feeds.units import Quantity, Unit, find_unit, split_heading, unknown_unit

_MW = Unit("MW", "power")
_QUANTITIES: tuple[Quantity, ...] = ("power", "share")
_LEAST_COUNTED = 24


@dataclass(frozen=True)
class PowerReadings:
    values: pd.DataFrame
    """One float column a series, NaN where missing, over sorted, unique interval starts in UTC."""
    shares: frozenset[str]
    """The columns that are a share of capacity, from 0 to 1. The others are in MW or Mvar."""
    interval: timedelta
    """The usual distance between readings."""
    interval_means: bool
    """Whether a value is the mean over its interval, rather than a momentary reading."""
    origin: str
    faults: tuple[FaultReport, ...]
    notes: tuple[str, ...]
    units: dict[str, str] = field(default_factory=dict)
    """Of ratings, which are not converted: the unit that each column's heading states."""


def read_power(options: ReadOptions, timezone: str, place: str, usual: Unit = _MW) -> PowerReadings:
    """Read a feed. `timezone` is the scenario's, and `place` the feed's key in it, such as `feeds.load`.

    `usual` is the unit of readings for which neither the options nor the file state one.
    """
    request = Request(options, timezone, place, measured=True)
    table = read_table(request)
    if "issued" in table.rows:
        remedy = f"Give measured power. If it is, name its stamps in {request.option('time_column')}."
        raise InputError(table.origin, "this is a forecast, with issue times or horizons.", remedy)
    chosen = chosen_series(table, request)
    moment, moments = pd.factorize(table.rows["time"])
    times = pd.DatetimeIndex(moments, name="time")
    limits.CELLS.check(len(times) * len(chosen), table.origin)
    given = by_series(options.unit or {}, chosen, table.origin, request.option("unit"))
    in_file = StatedUnits(_QUANTITIES, table, request)
    columns: dict[str, np.ndarray] = {}
    stated: dict[str, set[Unit | None]] = {}
    for series in chosen:
        values = np.full(len(times), np.nan)
        firm = _own_unit(series, given.get(series.name), in_file, table, request)
        values[moment[series.rows]], used = _converted(series, firm, in_file, usual, table, request)
        known = columns.get(series.name, values)
        columns[series.name] = np.where(np.isnan(known), values, known)
        stated.setdefault(series.name, set()).update(used)
    units = {name: {unit or usual for unit in used} for name, used in stated.items()}
    for name in (name for name, used in units.items() if len({unit.quantity for unit in used}) > 1):
        cause = f"{quoted(name)} is partly a share of capacity and partly power."
        raise InputError(table.origin, cause, "Export it in one unit.")
    shares = frozenset(name for name in columns if any(unit.quantity == "share" for unit in units[name]))
    scales = by_series(options.scale, chosen, table.origin, request.option("scale"))
    named = dict.fromkeys(as_list(options.unit_changes), True)
    changing: dict[str, bool] = by_series(named, chosen, table.origin, request.option("unit_changes"))
    faults: list[FaultReport] = []
    for name, values in columns.items():
        values *= scales.get(name, 1)
        is_stated = stated[name] != {None} or name in shares or abs(scales.get(name, 1)) != 1
        faults += _undo_unit_changes(name, values, times, name in changing, is_stated, table, request)
    means = table.has_ranges or any(unit.per_interval for used in units.values() for unit in used)
    frame = pd.DataFrame(columns, times)
    return PowerReadings(frame, shares, table.interval, means, table.origin, tuple(faults), request.notes)


def _converted(
    series: TableSeries, firm: Unit | None, in_file: StatedUnits, usual: Unit, table: Table, request: Request
) -> tuple[np.ndarray, set[Unit | None]]:
    """With the units that are stated: the `firm` one, else those `in_file`."""
    values, option = table.numbers(series.column)[series.rows], request.option("unit")
    codes, distinct = pd.factorize(np.full(len(values), "") if firm else in_file.of(series.column, series.rows))
    used = set()
    for code, spelling in enumerate(distinct):
        stated, rows = firm or find_unit(spelling), codes == code
        if (spelling and not stated) or (stated and stated.quantity not in _QUANTITIES):
            cause = f"{quoted(series.label)} is in {quoted(stated.symbol if stated else spelling)}, which is not power."
            raise InputError(table.origin, cause, f"Choose other columns, or correct {option}.")
        unit = stated or _assumed(usual, series, values, table, request)
        if unit.per_interval and _only_rises(values[rows]):
            doubt = "If it is a meter's counter, export the energy of each interval instead."
            request.note(
                table.origin, f"{quoted(series.label)} never falls, and is read as energy per interval. {doubt}"
            )
        values[rows] *= unit.factor / (table.hours()[series.rows[rows]] if unit.per_interval else 1)
        used.add(stated)
    return values, used


def _own_unit(
    series: TableSeries, given: str | None, in_file: StatedUnits, table: Table, request: Request
) -> Unit | None:
    """The option's, or else the heading's unless a column of units contradicts it."""
    headed, option = split_heading(series.column).unit, request.option("unit")
    if series.label.endswith(("]", ")")):
        headed = split_heading(series.label).unit or headed
    if wanted := find_unit(given or ""):
        return firm_unit(wanted, headed, table, request)
    if headed and (beside := in_file.beside(series.column)) is not None and len(table.numeric_columns) == 1:
        for other in filter(None, map(find_unit, pd.unique(beside[series.rows]))):
            if other != headed:
                cause = f"the heading {quoted(series.column)} and the unit {other.symbol} beside it disagree."
                raise InputError(table.origin, cause, f"Set {option}.")
    return headed


def _assumed(usual: Unit, series: TableSeries, values: np.ndarray, table: Table, request: Request) -> Unit:
    option = request.option("unit")
    if unknown := unknown_unit(series.column, "power"):
        cause = f"{quoted(unknown)} in {quoted(series.column)} may be its unit, but is none that is known."
        raise InputError(table.origin, cause, f"Set {option}, with a scale if the readings are in a multiple of it.")
    if usual == _MW:
        hint = f"If they are in kW, MWh or a share of capacity, set {option}."
        request.note(table.origin, f"columns without a unit are read as MW. {hint}")
    elif 0 < np.nanmax(values, initial=0) <= 1:
        cause = f"{quoted(series.label)} stays within 0 to 1, so it may be in shares or in percent."
        raise InputError(table.origin, cause, f'Set {option} to "share" or "%".')
    return usual


def _only_rises(values: np.ndarray) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return len(steps) >= _LEAST_COUNTED and bool(steps.min() >= 0 and np.count_nonzero(steps) > len(steps) / 4)


def _undo_unit_changes(
    name: str, values: np.ndarray, times: pd.Index, is_named: bool, is_stated: bool, table: Table, request: Request
) -> Iterator[FaultReport]:
    """In place. Each jump gets a note, whether it is undone or not.

    `is_named` is whether the user says that the series changes its unit. It may have an outage besides.
    """
    jumps = find_jumps(values, table.interval)
    if is_named:
        changes = [jump for jump in jumps if jump.goes_on_alike] or jumps
    else:
        changes = [jump for jump in jumps if jump.is_evident and not is_stated]
    for jump in jumps:
        if undone := jump in changes:
            values[jump.rows] *= 1000.0**jump.thousands
            verb = "multiplied" if jump.thousands > 0 else "divided"
            handling = f"{verb} by {1000 ** abs(jump.thousands)}, to the series' first unit"
            remedy = f" If they are right as written, set {request.option('unit')}."
        else:
            handling = f"left as written, since {'the unit is stated' if jump.is_evident else 'that may be an outage'}"
            remedy = f" If the unit changes there, add {quoted(name)} to {request.option('unit_changes')}."
        what = f"{quoted(name)} {jump.description(times)}. These readings are {handling}."
        request.note(table.origin, what if is_named else what + remedy)
        if undone or jump.goes_on_alike:
            first, last = times[jump.rows[[0, -1]]]
            yield FaultReport(name, "unit_change", len(jump.rows), first, last, handling)
