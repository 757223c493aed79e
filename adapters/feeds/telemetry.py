"""What meters and switches report: readings at any moments, in long or wide files, taken as they are written."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.clock import place_in_time
from adapters.feeds.file_set import read_alike
from adapters.feeds.file_table import chosen_rows, without_footer
from adapters.feeds.formats import read_sheet
from adapters.feeds.names import group_numbers
from adapters.feeds.options import as_list
from adapters.feeds.power import PowerReadings
from adapters.feeds.request import Request, first_few, quoted_list
from adapters.feeds.sheet import Column, Sheet
from adapters.feeds.skipped_hour import Rows
from adapters.feeds.sources import Source
from adapters.feeds.stated_zones import zone_of
from adapters.feeds.table import LONE_READING
from adapters.feeds.time_columns import read_times
from adapters.feeds.time_grid import most_frequent
from adapters.feeds.time_layout import find_layout
from adapters.feeds.vocabulary import role_of

VALUE_HEADINGS = ("value", "wert", "state")
_BAD_QUALITY = (
    r"(?i:(?:bad|uncertain|invalid|questionable|doubtful)(?:[ _:(-]*[a-z][a-z _:/()-]*)?|i/?o timeout|time ?out"
    r"|comm ?fail(?:ure)?|(?:calc )?failed|error|shutdown|intf shut|pt created|no (?:data|sample|result|good data)"
    r"|scan (?:off|timeout)|not connect(?:ed)?|configure|(?:over|under) ?range|out of serv(?:ice)?|unit down|offline"
    r"|equip fail|arc off-line|ungültig|gestört)"
)


@dataclass(frozen=True)
class Stamped:
    """A file's rows, with its columns sorted into those of the time, those that name a row's series, and others."""

    sheet: Sheet
    keys: list[Column]
    """Empty in a wide file."""
    others: list[Column]
    series: np.ndarray
    """For each row, a number for its combination of keys, in order of appearance."""
    time_s: np.ndarray
    length_s: np.ndarray

    def labels(self) -> Iterator[tuple[list[str], np.ndarray]]:
        """Each combination of keys, with its rows."""
        groups = pd.Series(self.series).groupby(self.series).indices
        limits.COLUMNS.check(len(groups), self.sheet.origin)
        return (([key.cell(rows[0]) for key in self.keys], rows) for rows in groups.values())


@dataclass(frozen=True)
class Trace:
    """The readings of one series in one file."""

    name: str
    file: Stamped
    rows: np.ndarray
    values: np.ndarray


def stamped_files(request: Request, keys_of: Callable[[Sheet], list[Column]]) -> list[Stamped]:
    def read(source: Source, request: Request) -> Stamped:
        return _stamped(chosen_rows(read_sheet(source, request), request), keys_of, request)

    files = read_alike(read, request)
    limits.ROWS.check(sum(len(file.series) for file in files), files[0].sheet.origin)
    return files


def _stamped(sheet: Sheet, keys_of: Callable[[Sheet], list[Column]], request: Request) -> Stamped:
    """A name or a value is never taken for a date, whatever it looks like."""
    named = [key.name for key in keys_of(sheet)]

    def rest() -> Sheet:
        return replace(sheet, columns=tuple(column for column in sheet.columns if column.name not in named))

    written = np.flatnonzero(np.any([column.filled() for column in rest().columns], axis=0))
    if len(written) < len(sheet.lines):  # a template's rows have nothing but names
        sheet = chosen_rows(sheet.take(written), request)
    sheet = without_footer(sheet, find_layout(rest(), request), request)
    keys = [replace(key, text=pc.replace_substring(key.text, "\u00a0", " ")) for key in keys_of(sheet)]
    layout = {part: column for part, column in find_layout(rest(), request).items() if part not in ("issued", "lead")}
    others = [column for column in rest().columns if column.name not in {each.name for each in layout.values()}]
    if not others:
        cause = f"there is no column of readings, among {quoted_list(sheet.names)}."
        raise InputError(sheet.origin, cause, "Export the readings too.")
    series = group_numbers([key.distinct()[1] for key in keys], len(sheet.lines))
    rows = Rows(sheet, series, np.any([column.filled() for column in others], axis=0))
    placed = place_in_time(read_times(layout, sheet, request), zone_of(layout, sheet), rows, request)
    return Stamped(sheet, keys, others, series, placed["time_s"].to_numpy(), placed["length_s"].to_numpy())


def name_columns(sheet: Sheet, headings: tuple[str, ...], request: Request) -> list[Column]:
    """Those of the option, else the first column with one of these headings."""
    given = [sheet.column(name, request.option("name_column")) for name in as_list(request.options.name_column)]
    return given or [column for heading in headings if (column := sheet.headed(heading))][:1]


def value_column(file: Stamped, request: Request) -> Column:
    """Of a long file. It is empty where a column of quality says that the reading is bad."""
    sheet, option = replace(file.sheet, columns=tuple(file.others)), request.option("value_column")
    found = [column for heading in VALUE_HEADINGS if (column := sheet.headed(heading))][:1]
    if request.options.value_column:
        found = [sheet.column(request.options.value_column, option)]
    found = found or [column for column in file.others if not role_of(column.name)] or file.others
    if len(found) > 1:
        raise InputError(sheet.origin, f"the value may be any of {quoted_list(sheet.names)}.", f"Name it in {option}.")
    value, unused = found[0], []
    for column in (column for column in file.others if column is not found[0]):
        if role_of(column.name) == "flag" and not column.matches(r"\d+").all():
            value = without_bad_quality(value, sheet, request, column)
        else:
            unused.append(column.name)
    if unused:
        request.note(sheet.origin, f"left out {quoted_list(unused)}.")
    return value


def without_bad_quality(column: Column, sheet: Sheet, request: Request, quality: Column | None = None) -> Column:
    """A historian writes a word in place of a reading that it does not have, or beside it."""
    words = quality or column
    bad = words.matches(_BAD_QUALITY)
    for word in words.text.filter(bad).unique().to_pylist()[:8]:
        request.note(sheet.origin, f"readings marked {quoted_list([word])} are taken as missing.")
    return emptied(column, bad)


def emptied(column: Column, rows: np.ndarray) -> Column:
    return replace(column, text=pc.if_else(rows, "", column.text), stored=column.stored & ~rows)


def stacked(traces: list[Trace]) -> pd.DataFrame:
    """A row for each reading: `trace`, `series`, `time_s`, `value`, `line`."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(trace.name for trace in traces))}
    counts = [len(trace.rows) for trace in traces]
    columns = {
        "trace": np.repeat(np.arange(len(traces)), counts),
        "series": np.repeat([numbers[trace.name] for trace in traces], counts),
        "time_s": np.concatenate([trace.file.time_s[trace.rows] for trace in traces]),
        "value": np.concatenate([trace.values for trace in traces]),
        "line": np.concatenate([trace.file.sheet.lines[trace.rows] for trace in traces]),
    }
    return pd.DataFrame(columns).dropna(subset="time_s")


def readings_of(traces: list[Trace], rows: pd.DataFrame, request: Request) -> PowerReadings:
    """`rows` are from `stacked`. Of several values for one second, the last holds."""
    names, files = list(dict.fromkeys(trace.name for trace in traces)), {id(t.file): t.file for t in traces}.values()
    origin = first_few([file.sheet.origin for file in files], 2)
    moments = np.unique(rows["time_s"])
    limits.COLUMNS.check(len(names), origin)
    limits.CELLS.check(len(moments) * len(names), origin)
    rows = rows.dropna(subset="value").drop_duplicates(["series", "time_s"], keep="last")
    values = np.full((len(moments), len(names)), np.nan)
    values[moments.searchsorted(rows["time_s"]), rows["series"]] = rows["value"]
    times = pd.to_datetime(moments.astype(np.int64), unit="s", utc=True).rename("time") + request.options.shift
    usual_s = most_frequent(np.concatenate([file.length_s for file in files]))
    interval = LONE_READING if np.isnan(usual_s) else timedelta(seconds=usual_s)
    return PowerReadings(pd.DataFrame(values, times, names), frozenset(), interval, False, origin, (), request.notes)
