"""A feed of generation or load, as series in MW, Mvar or shares of capacity."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.faults import FaultReport
from adapters.feeds.options import ReadOptions
from adapters.feeds.request import Request, quoted, quoted_list
from adapters.feeds.sheet import BadLines, find_name
from adapters.feeds.table import Table, read_table
from adapters.feeds.unit_change import in_first_unit
from adapters.feeds.units import Unit, find_unit, split_heading
from adapters.feeds.vocabulary import role_of, words

_VALUE_HEADINGS = ("value", "wert", "power", "leistung", "p", "generation", "load")
_MW = Unit("MW", "power")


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


@dataclass(frozen=True)
class _Series:
    """Where a series is in the table, and what the file calls it."""

    label: str
    name: str
    column: str
    rows: np.ndarray


def read_power(options: ReadOptions, timezone: str, place: str) -> PowerReadings:
    """Read a feed. `timezone` is the scenario's, and `place` the feed's key in it, such as `feeds.load`."""
    request = Request(options, timezone, place)
    table = read_table(request)
    if "issued" in table.rows:
        remedy = f"Give {place} measured power. If it is, name its stamps in {request.option('time_column')}."
        raise InputError(table.origin, "this is a forecast, with issue times or horizons.", remedy)
    available = _long_series(table, request) if _is_long(table, request) else _wide_series(table, request)
    chosen = _chosen(available, table, request)
    moment, times = pd.factorize(table.rows["time"])
    limits.CELLS.check(len(times) * len(chosen), table.origin)
    given = _given_units(chosen, table, request)
    columns: dict[str, pd.Series] = {}
    units: dict[str, set[Unit]] = {}
    for series in chosen:
        values = np.full(len(times), np.nan)
        values[moment[series.rows]], used = _converted(series, given.get(series.name), table, request)
        column = pd.Series(values, pd.DatetimeIndex(times, name="time"), name=series.name)
        columns[series.name] = columns[series.name].fillna(column) if series.name in columns else column
        units.setdefault(series.name, set()).update(used)
    faults: list[FaultReport] = []
    for name in columns:
        if len({unit.quantity for unit in units[name]}) > 1:
            cause = f"{quoted(name)} is partly a share of capacity and partly power."
            raise InputError(table.origin, cause, "Export it in one unit.")
        columns[name], found = in_first_unit(columns[name], table.interval)
        faults += found
    shares = frozenset(name for name in columns if any(unit.quantity == "share" for unit in units[name]))
    means = table.has_ranges or any(unit.per_interval for used in units.values() for unit in used)
    return PowerReadings(
        pd.DataFrame(columns), shares, table.interval, means, table.origin, tuple(faults), request.notes
    )


def _reading_columns(table: Table) -> list[str]:
    """The columns of numbers that may be power, going by their headings."""
    units = {name: split_heading(name).unit for name in table.numeric_columns}
    powers = [name for name, unit in units.items() if unit is None or unit.quantity in ("power", "share")]
    return [name for name in powers if role_of(name) in (None, "name", "flag")]


def _is_long(table: Table, request: Request) -> bool:
    """One turbine's log has its number on every row, and is still a wide file."""
    if not table.name_columns:
        return False
    if request.options.name_column or len(set(table.series_names())) > 1:
        return True
    asked = request.options.wanted_columns.values()
    return (len(table.numeric_columns) == 1 or bool(request.options.value_column)) and all(
        name == table.series_names()[0] for name in asked
    )


def _wide_series(table: Table, request: Request) -> list[_Series]:
    columns = list(table.cells) if request.options.columns else _reading_columns(table)
    if request.options.value_column:
        option = request.option("value_column")
        columns = [find_name(request.options.value_column, list(table.cells), table.origin, option)]
    elif others := [name for name in table.cells if name not in columns]:
        request.note(table.origin, f"left out {quoted_list(others)}, which hold no power.")
    headings = {column: split_heading(column) for column in columns}
    # What every heading repeats after its unit, such as the bidding zone, is no part of a name.
    tails = [heading.tail for heading in headings.values() if heading.unit]
    shared_tail = len(tails) > 1 and len(set(tails)) == 1
    names = {column: heading.stem if shared_tail else heading.name for column, heading in headings.items()}
    for name in [name for name, count in Counter(names.values()).items() if count > 1]:
        # Files that give a series in different units continue each other. Side by side, they are two series.
        namesakes = [column for column in columns if names[column] == name]
        if (table.cells[namesakes].notna().sum(axis=1) > 1).any():
            names |= {column: column for column in namesakes}
    rows = np.arange(len(table.cells))
    return [_Series(column, names[column], column, rows) for column in columns]


def _long_series(table: Table, request: Request) -> list[_Series]:
    option = request.option("value_column")
    if request.options.value_column:
        candidates = [find_name(request.options.value_column, list(table.cells), table.origin, option)]
    else:
        candidates = _reading_columns(table)
        evident = [c for c in candidates if split_heading(c).unit or words(c) in _VALUE_HEADINGS]
        candidates = evident or candidates
    if len(candidates) != 1:
        cause = f"each row names its series, but the power may be any of {quoted_list(table.numeric_columns)}."
        raise InputError(table.origin, cause, f"Name the one to read in {option}.")
    if len(table.numeric_columns) > 1 and not request.options.value_column:
        request.note(table.origin, f"the power is read from {quoted(candidates[0])}; {option} changes that.")
    names = pd.Series(table.series_names())
    groups = names.groupby(names, sort=False).indices
    limits.COLUMNS.check(len(groups), table.origin)
    if "" in groups:
        lines = table.rows["line"][groups[""]].tolist()
        cause = f"the row has no name in {quoted_list(table.name_columns)}."
        raise BadLines(f"{table.origin}, line {lines[0]}", cause, "Name it or remove it.", table.origin, lines)
    stems = [split_heading(label).name if label.endswith(("]", ")")) else label for label in groups]
    stems = stems if len(set(stems)) == len(stems) else list(groups)
    return [_Series(label, stem, candidates[0], groups[label]) for label, stem in zip(groups, stems, strict=True)]


def _chosen(available: list[_Series], table: Table, request: Request) -> list[_Series]:
    if not available:
        cause = f"none of the columns {quoted_list(list(table.cells))} holds power."
        raise InputError(table.origin, cause, f"Check the file, or name the columns in {request.option('columns')}.")
    chosen = []
    for name, wanted in request.options.wanted_columns.items():
        found = [series for series in available if series.name == wanted]
        if not found:
            label = find_name(wanted, [series.label for series in available], table.origin, request.option("columns"))
            found = [series for series in available if series.label == label]
        renamed = isinstance(request.options.columns, dict)
        chosen += [replace(series, name=name) if renamed else series for series in found]
    return chosen or available


def _given_units(chosen: list[_Series], table: Table, request: Request) -> dict[str, Unit | None]:
    """The option's unit for each series, which it may call by its name in the twin or in the file."""
    given = request.options.unit
    if not isinstance(given, dict):
        return {series.name: find_unit(given) for series in chosen} if given else {}
    units: dict[str, Unit | None] = {}
    for wanted, spelling in given.items():
        found = [series for series in chosen if wanted in (series.name, series.label, series.column)]
        if not found:
            label = find_name(wanted, [series.label for series in chosen], table.origin, request.option("unit"))
            found = [series for series in chosen if series.label == label]
        units |= {series.name: find_unit(spelling) for series in found}
    return units


def _converted(series: _Series, given: Unit | None, table: Table, request: Request) -> tuple[np.ndarray, set[Unit]]:
    """The unit is the option's, else the heading's, else that of a `unit` column, else the title's, else MW."""
    values = table.numbers(series.column)[series.rows]
    headed = split_heading(series.column).unit
    if series.label.endswith(("]", ")")):
        headed = split_heading(series.label).unit or headed
    if given and headed and given != headed:
        request.note(table.origin, f"{request.option('unit')} ({given.symbol}) overrules the header's {headed.symbol}.")
    unit_column = next((name for name in table.cells.select_dtypes(object) if role_of(name) == "unit"), None)
    spellings = (
        table.cells[unit_column] if unit_column and unit_column not in table.name_columns else table.rows["unit"]
    )
    codes, distinct = pd.factorize(spellings.to_numpy()[series.rows])
    used = set()
    for code, spelling in enumerate(distinct):
        unit = given or headed or (find_unit(spelling) if spelling else _assumed_mw(table, request))
        if unit is None or unit.quantity not in ("power", "share"):
            cause = f"{quoted(series.label)} is in {quoted(unit.symbol if unit else spelling)}, which is not power."
            raise InputError(table.origin, cause, f"Choose other columns, or correct {request.option('unit')}.")
        rows = codes == code
        values[rows] *= unit.factor / (table.hours()[series.rows[rows]] if unit.per_interval else 1)
        used.add(unit)
    return values, used


def _assumed_mw(table: Table, request: Request) -> Unit:
    hint = f"If they are in kW, MWh or a share of capacity, set {request.option('unit')}."
    request.note(table.origin, f"columns without a unit are read as MW. {hint}")
    return _MW
