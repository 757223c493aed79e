"""A feed of the positions of switches and branches."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from adapters.feeds.numbers import missing_cells
from adapters.feeds.options import ReadOptions
from adapters.feeds.power import PowerReadings
from adapters.feeds.request import Request, quoted
from adapters.feeds.sheet import Column, Sheet, find_name
from adapters.feeds.telemetry import (
    VALUE_HEADINGS,
    Stamped,
    Trace,
    name_columns,
    readings_of,
    stacked,
    stamped_files,
    value_column,
    without_bad_quality,
)

_NAME_COLUMNS = ("name", "tag")
SWITCH_HEADINGS = ("time", "timestamp", *_NAME_COLUMNS, *VALUE_HEADINGS)
_CLOSED = r"(?i:'?(?:1(?:[.,]0+)?(?:e\+?0+)?|true|closed|on|wahr|ein))"
_OPEN = r"(?i:'?(?:0(?:[.,]0+)?(?:e\+?0+)?|false|open|off|falsch|aus))"


def read_switch_states(options: ReadOptions, timezone: str, place: str) -> PowerReadings:
    """A column for each name: 1 closed, 0 open, and NaN where the last state holds."""
    request = Request(options, timezone, place, SWITCH_HEADINGS)
    files = stamped_files(request, partial(name_columns, headings=_NAME_COLUMNS, request=request))
    traces = [_oldest_first(trace) for file in files for trace in _traces(file, request)]
    return readings_of(traces, stacked(traces), request)


def _traces(file: Stamped, request: Request) -> Iterator[Trace]:
    sheet, everywhere = file.sheet, np.arange(len(file.series))
    if file.keys:
        column = value_column(file, request)
        found = {" / ".join(cells): (column, rows) for cells, rows in file.labels()}
    else:
        found = {column.name: (column, everywhere) for column in file.others}
    if "" in found:
        raise sheet.bad_rows(found[""][1], "the row has no name.", "Name it or remove it.")
    asked, option = request.options.wanted_columns.items(), request.option("columns")
    found = {name: found[find_name(each, list(found), sheet.origin, option)] for name, each in asked} or found
    for name, (column, rows) in found.items():
        own = replace(sheet, lines=sheet.lines[rows])
        yield Trace(name, file, rows, _states(replace(column.take(rows), name=name), own, request))


def _states(column: Column, sheet: Sheet, request: Request) -> np.ndarray:
    column = without_bad_quality(column, sheet, request)
    closed, opened, missing = column.matches(_CLOSED), column.matches(_OPEN), missing_cells(column, request)
    if len(wrong := np.flatnonzero(~(closed | opened | missing))):
        cause = f"{quoted(column.cell(wrong[0]))} is no state of {quoted(column.name)}."
        remedy = f"Write 1 (closed) or 0 (open), or set {request.option('missing')} or {request.option('columns')}."
        raise sheet.bad_rows(wrong, cause, remedy)
    return np.where(missing, np.nan, closed)


def _oldest_first(trace: Trace) -> Trace:
    """A breaker may open and close again within a second, and then the order of the rows tells its state."""
    first_s, last_s = trace.file.time_s[[0, -1]]
    return replace(trace, rows=trace.rows[::-1], values=trace.values[::-1]) if first_s > last_s else trace
