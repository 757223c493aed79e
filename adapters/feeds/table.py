"""All files of a feed as one table: in order of time, each reading once, and not yet converted."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.clock import spelt
from adapters.feeds.file_set import read_alike
from adapters.feeds.file_table import FileTable, read_file
from adapters.feeds.names import FILE_COLUMN, group_numbers
from adapters.feeds.request import Request, first_few, quoted
from adapters.feeds.time_grid import most_frequent
from adapters.feeds.units import Unit
from adapters.feeds.vocabulary import folded

_TOLERATED_CONFLICT_SHARE = 0.01
LONE_READING = timedelta(minutes=15)


@dataclass(frozen=True)
class Table:
    origin: str
    cells: pd.DataFrame
    """The files' columns under their own names: floats with NaN for missing, or text."""
    rows: pd.DataFrame
    """For each row `time` and perhaps `issued` in UTC, `length_s`, and the title's `unit` and coordinates."""
    name_columns: list[str]
    unreadable: dict[str, InputError]
    has_ranges: bool
    legend_units: dict[str, list[Unit | None]]
    """By column, the unit that each file's title gives it."""

    @property
    def numeric_columns(self) -> list[str]:
        return list(self.cells.select_dtypes("number"))

    @property
    def interval(self) -> timedelta:
        seconds = most_frequent(self.rows["length_s"].to_numpy())
        return LONE_READING if np.isnan(seconds) else timedelta(seconds=seconds)

    def numbers(self, column: str) -> np.ndarray:
        if column in self.unreadable:
            raise self.unreadable[column]
        if self.cells[column].dtype == object:
            example = next((cell for cell in self.cells[column] if cell), "")
            cause = f"{quoted(column)} holds text such as {quoted(example)}, or ids, not readings."
            raise InputError(self.origin, cause, "Choose a column of numbers.")
        return self.cells[column].to_numpy()

    def legend_spellings(self, column: str, rows: np.ndarray) -> np.ndarray:
        """For each of these rows, the unit that its file's title gives the column, or nothing."""
        symbols = np.array([unit.symbol if unit else "" for unit in self.legend_units.get(column, [None])], object)
        return symbols[self.rows["file"].to_numpy()[rows] * (column in self.legend_units)]

    def hours(self) -> np.ndarray:
        """The length of each row's interval, to turn energy into power."""
        if self.rows["length_s"].isna().all():
            cause = "one reading of energy does not tell the length of its interval."
            raise InputError(self.origin, cause, "Export at least two readings, or the end of each interval.")
        return self.rows["length_s"].fillna(self.interval.total_seconds()).to_numpy() / 3600

    def series_names(self) -> np.ndarray:
        """Each row's name: its cells in the name columns, joined by slashes. Empty in a wide file."""
        parts = [self.cells[column] for column in self.name_columns]
        if not parts:
            return np.full(len(self.cells), "", object)
        return (parts[0].str.cat(parts[1:], sep=" / ") if parts[1:] else parts[0]).to_numpy()


def read_table(request: Request) -> Table:
    files = read_alike(read_file, request)
    origin, headings = first_few([file.origin for file in files], 2), {name for file in files for name in file.cells}
    row_count = sum(len(file.rows) for file in files)
    limits.COLUMNS.check(len(headings), origin)
    limits.ROWS.check(row_count, origin)
    limits.CELLS.check(row_count * len(headings), origin)
    cells = _stacked(files)
    rows = pd.concat([file.rows.assign(file=number) for number, file in enumerate(files)], ignore_index=True)
    if rows.empty:
        raise InputError(origin, "no row has a time that exists.", f"Check {request.zone_option(files[0].origin)}.")
    if "issued_s" in rows and rows["issued_s"].isna().any():
        raise InputError(origin, "only some of the files have issue times.", "Keep the two kinds in separate feeds.")
    names = [name for name in cells if any(folded(name) in map(folded, file.name_columns) for file in files)]
    unreadable = {name: error for file in files for name, error in file.unreadable.items()}
    legends = [{folded(name): unit for name, unit in file.legend_units.items()} for file in files]
    units = {name: [legend.get(folded(name)) for legend in legends] for name in cells if any(legends)}
    table = Table(origin, cells, rows, names, unreadable, all(file.has_ranges for file in files), units)
    table = _without_repeats(table, [file.origin for file in files], request)
    order = np.lexsort([table.rows[key] for key in ("issued_s", "time_s") if key in rows])
    rows = table.rows.iloc[order].reset_index(drop=True)
    for key in ("time", "issued"):
        if f"{key}_s" in rows:
            moments = pd.to_datetime(rows.pop(f"{key}_s").astype(np.int64), unit="s", utc=True)
            rows[key] = moments + request.options.shift
    return replace(table, cells=table.cells.iloc[order].reset_index(drop=True), rows=rows)


def _stacked(files: list[FileTable]) -> pd.DataFrame:
    """The files' cells one below the other. Headings that differ between files only in case are one column."""
    spellings: dict[str, str] = {}
    frames = []
    for file in files:
        renamed = {name: spellings.get(folded(name), name) for name in file.cells}
        frames.append(file.cells.rename(columns=renamed) if len(set(renamed.values())) == len(renamed) else file.cells)
        spellings = {folded(name): name for name in frames[-1]} | spellings
    texts = {name: file.origin for file, f in zip(files, frames, strict=True) for name in f.select_dtypes(object)}
    for frame in frames:
        for name in texts.keys() & set(frame.select_dtypes("number")):
            if frame[name].notna().any():
                cause = f"{quoted(name)} holds text here, and numbers in another file of the feed."
                raise InputError(texts[name], cause, "Correct the column, or leave the file out.")
    frames = [frame.assign(**{n: "" for n in texts if n not in frame or frame[n].dtype != object}) for frame in frames]
    return pd.concat(frames, ignore_index=True)


def _without_repeats(table: Table, origins: list[str], request: Request) -> Table:
    """Rows of one series and moment become one, each filling the other's gaps. Where they disagree, neither counts."""
    keys = [table.rows[key].to_numpy() for key in ("time_s", "issued_s") if key in table.rows]
    reading = pd.Series(group_numbers([*keys, table.series_names()], len(table.rows)))
    repeated, first = reading.duplicated(keep=False), ~reading.duplicated()
    if not repeated.any():
        return table
    groups = table.cells.loc[repeated, table.numeric_columns].groupby(reading[repeated])
    lowest, highest = groups.min(), groups.max()
    differs = highest - lowest > 1e-9 * highest.abs()
    conflicts = differs.index[differs.any(axis=1)]
    if len(conflicts):
        rows = table.rows[reading == conflicts[0]]
        report_conflicts(rows, len(conflicts), len(conflicts) / first.sum(), origins, request)
    elif copies := int((groups.count().max(axis=1) - 1).clip(lower=0).sum()):
        request.note(table.origin, f"left out rows that repeat another ({copies}).")
    cells = table.cells[first].copy()
    cells.loc[repeated & first, table.numeric_columns] = lowest.mask(differs).to_numpy()
    return replace(table, cells=cells, rows=table.rows[first])


def report_conflicts(rows: pd.DataFrame, count: int, share: float, origins: list[str], request: Request) -> None:
    """A few are faults of the logger. Many mean that the rows belong to different series."""
    (file, line), (other_file, other_line) = rows[["file", "line"]].to_numpy()[[-1, 0]]
    place = f"{origins[file]}, line {line}"
    other = f"line {other_line}" if file == other_file else f"{origins[other_file]}, line {other_line}"
    moment = pd.Timestamp(int(rows["time_s"].iloc[0]), unit="s")
    cause = f"the time {spelt(moment.timestamp())} UTC is a duplicate of {other}, with other values."
    if moment.day_name() == "Sunday" and moment.month in (4, 10, 11) and moment.hour < 4 and count <= 60:
        remedy = f"If the clock was set back then, set {request.zone_option(origins[file])} to the file's true zone."
        ends = f'If stamps mark the ends of intervals, set {request.option("stamps")} to "end".'
        raise InputError(place, cause, f"{remedy} {ends} Otherwise remove one of the rows.")
    if share > _TOLERATED_CONFLICT_SHARE:
        option = request.option("name_column")
        series = f"name the column that tells them apart in {option}"
        if file != other_file:
            series = f'set {option} to "{FILE_COLUMN}"'
        raise InputError(place, cause, f"Remove one of the rows or, if they belong to different series, {series}.")
    request.note(place, f"{cause} Readings that contradict each other count as missing, at {count} time(s) in all.")
