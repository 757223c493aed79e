"""A feed of generation or load, as series in MW, Mvar or shares of capacity."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Literal

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.faults import FaultReport
from adapters.feeds.options import ReadOptions, as_list
from adapters.feeds.power_series import TableSeries, by_series, chosen_series
from adapters.feeds.request import Request, quoted
from adapters.feeds.table import Table, read_table
from adapters.feeds.unit_change import find_jumps
from adapters.feeds.units import Unit, find_unit, split_heading
from adapters.feeds.vocabulary import role_of

_MW = Unit("MW", "power")

Rescaling = Literal["all", "evident", "none"]
"""Which of a series' thousandfold jumps are undone. An evident one cannot be an outage."""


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
    columns: dict[str, np.ndarray] = {}
    stated: dict[str, set[Unit | None]] = {}
    for series in chosen:
        values = np.full(len(times), np.nan)
        values[moment[series.rows]], used = _converted(series, given.get(series.name), usual, table, request)
        known = columns.get(series.name, values)
        columns[series.name] = np.where(np.isnan(known), values, known)
        stated.setdefault(series.name, set()).update(used)
    units = {name: {unit or usual for unit in used} for name, used in stated.items()}
    scales = by_series(options.scale, chosen, table.origin, request.option("scale"))
    changing = dict.fromkeys(as_list(options.unit_changes), True)
    changing = by_series(changing, chosen, table.origin, request.option("unit_changes"))
    faults: list[FaultReport] = []
    for name, values in columns.items():
        if len({unit.quantity for unit in units[name]}) > 1:
            cause = f"{quoted(name)} is partly a share of capacity and partly power."
            raise InputError(table.origin, cause, "Export it in one unit.")
        values *= (scale := scales.get(name, 1))
        is_stated = stated[name] != {None} or usual is not _MW or abs(scale) != 1
        rescales: Rescaling = "all" if name in changing else "none" if is_stated else "evident"
        faults += _undo_unit_changes(name, values, times, rescales, table, request)
    shares = frozenset(name for name in columns if any(unit.quantity == "share" for unit in units[name]))
    means = table.has_ranges or any(unit.per_interval for used in units.values() for unit in used)
    frame = pd.DataFrame(columns, times)
    return PowerReadings(frame, shares, table.interval, means, table.origin, tuple(faults), request.notes)


def _converted(
    series: TableSeries, given: str | None, usual: Unit, table: Table, request: Request
) -> tuple[np.ndarray, set[Unit | None]]:
    """With the units that are stated: the option's, else the heading's, else that of a `unit` column or the title."""
    values, wanted = table.numbers(series.column)[series.rows], find_unit(given or "")
    headed = split_heading(series.column).unit
    if series.label.endswith(("]", ")")):
        headed = split_heading(series.label).unit or headed
    if wanted and headed and wanted != headed:
        request.note(
            table.origin, f"{request.option('unit')} ({wanted.symbol}) overrules the header's {headed.symbol}."
        )
    codes, distinct = pd.factorize(_spellings(series.column, table)[series.rows])
    used = set()
    for code, spelling in enumerate(distinct):
        stated, rows = wanted or headed or find_unit(spelling), codes == code
        unit = stated or usual
        if (spelling and not stated) or unit.quantity not in ("power", "share"):
            cause = f"{quoted(series.label)} is in {quoted(stated.symbol if stated else spelling)}, which is not power."
            raise InputError(table.origin, cause, f"Choose other columns, or correct {request.option('unit')}.")
        if unit is _MW:
            hint = f"If they are in kW, MWh or a share of capacity, set {request.option('unit')}."
            request.note(table.origin, f"columns without a unit are read as MW. {hint}")
        values[rows] *= unit.factor / (table.hours()[series.rows[rows]] if unit.per_interval else 1)
        used.add(stated)
    return values, used


def _spellings(column: str, table: Table) -> np.ndarray:
    """Each row's unit, or nothing."""
    for name in table.cells.select_dtypes(object):
        if role_of(name) == "unit" and name not in table.name_columns:
            return table.cells[name].to_numpy()
    legend = table.legend_spellings(column)
    return np.where(legend == "", table.rows["unit"], legend)


def _undo_unit_changes(
    name: str, values: np.ndarray, times: pd.Index, rescales: Rescaling, table: Table, request: Request
) -> Iterator[FaultReport]:
    """In place. Each jump gets a note, whether it is undone or not."""
    for jump in find_jumps(values, table.interval):
        if undone := rescales == "all" or (rescales == "evident" and jump.goes_on_alike):
            values[jump.rows] *= 1000.0**jump.thousands
            verb = "multiplied" if jump.thousands > 0 else "divided"
            handling = f"{verb} by {1000 ** abs(jump.thousands)}, to the series' first unit"
            remedy = "" if rescales == "all" else f" If they are right as written, set {request.option('unit')}."
        else:
            reason = "the unit is stated" if jump.goes_on_alike else "that may be an outage"
            handling = f"left as written, since {reason}"
            remedy = f" If the unit changes there, add {quoted(name)} to {request.option('unit_changes')}."
        request.note(table.origin, f"{quoted(name)} {jump.description(times)}. These readings are {handling}.{remedy}")
        if undone or jump.goes_on_alike:
            first, last = times[jump.rows[[0, -1]]]
            yield FaultReport(name, "unit_change", len(jump.rows), first, last, handling)
