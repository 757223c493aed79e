"""One file's rows, placed in time, with their cells as numbers or text."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.clock import later_offsets_s, place_in_time
from adapters.feeds.day_rows import one_row_per_interval
from adapters.feeds.formats import read_sheet
from adapters.feeds.names import FILE_COLUMN, find_name_columns, group_numbers
from adapters.feeds.numbers import MISSING, Numerals, marks_in_use, numerals, to_floats
from adapters.feeds.options import as_list
from adapters.feeds.request import Request, quoted, quoted_list
from adapters.feeds.sheet import Column, Sheet, text_column
from adapters.feeds.skipped_hour import Rows
from adapters.feeds.sources import Source
from adapters.feeds.stamp_text import DAY_S
from adapters.feeds.stated_zones import own_zone, zone_of
from adapters.feeds.time_columns import Times, read_times
from adapters.feeds.time_layout import Layout, find_layout
from adapters.feeds.title import Title, site_facts
from adapters.feeds.units import Unit
from adapters.feeds.vocabulary import folded, may_name_a_plant, role_of


@dataclass(frozen=True)
class FileTable:
    origin: str
    cells: pd.DataFrame
    """The columns other than the time's, under their own names."""
    rows: pd.DataFrame
    """For each row `time_s`, `length_s`, `line`, the title's `unit`, `latitude` and `longitude`, perhaps `issued_s`."""
    name_columns: list[str]
    unreadable: dict[str, InputError]
    """Why a column is no column of numbers after all. This stops the reading only if the column is used."""
    has_ranges: bool
    legend_units: dict[str, Unit]
    """Those that the title gives for single columns."""


def read_file(source: Source, request: Request) -> FileTable:
    sheet = read_sheet(source, request)
    if FILE_COLUMN in as_list(request.options.name_column) and FILE_COLUMN not in sheet.names:
        stem = PurePath(source.name.removesuffix(".gz")).stem
        sheet = replace(sheet, columns=(text_column(FILE_COLUMN, [stem], 0 * sheet.lines), *sheet.columns))
    sheet = one_row_per_interval(chosen_rows(sheet, request), request)
    sheet = without_footer(sheet, find_layout(sheet, request), request)
    layout = find_layout(sheet, request)
    title = Title(sheet)
    times = _with_issue_zone(_with_stated_offset(read_times(layout, sheet, request), sheet), layout, title)
    used = {column.name for column in layout.values()}
    given = [sheet.column(name, request.option("name_column")).name for name in as_list(request.options.name_column)]
    for name in used.intersection(given):
        raise InputError(sheet.origin, f"{quoted(name)} tells the time.", f"Correct {request.option('name_column')}.")
    columns = [column for column in sheet.columns if column.name not in used]
    is_long = len(np.unique(times.stamps.wall_s)) < 0.8 * len(sheet.lines)
    labels = {*given, *(column.name for column in columns if len(columns) > 1 and _is_label(column, is_long))}
    cells, unreadable = _cells(columns, labels, sheet, request)
    numbers = cells.select_dtypes("number")
    if numbers.columns.empty:
        cause = f"there is no column of numbers beside the time, among {quoted_list(sheet.names)}."
        raise InputError(sheet.origin, cause, "Export the readings too, one column a series.")
    runs = [part for part in (times.issued.wall_s if times.issued else None, times.lead_s) if part is not None]
    moments = group_numbers([times.stamps.wall_s, *runs], len(cells))
    names = given or find_name_columns(cells.select_dtypes(object), moments)
    series = group_numbers([*(cells[name].to_numpy() for name in names), *runs], len(cells))
    filled = numbers.notna().any(axis=1).to_numpy()
    rows = place_in_time(times, zone_of(layout, sheet), Rows(sheet, series, filled, numbers), request)
    unit = title.common_unit()
    rows = rows.assign(line=sheet.lines, unit=unit.symbol if unit else "")
    rows = rows.assign(latitude=_fact("latitude", sheet), longitude=_fact("longitude", sheet))
    exists = rows["time_s"].notna()
    has_ranges = times.marks_end or bool((times.stamps.length_s > 0).any())
    units = {name: found for name in numbers if (found := title.unit_of(name))}
    return FileTable(sheet.origin, cells[exists], rows[exists], names, unreadable, has_ranges, units)


def chosen_rows(sheet: Sheet, request: Request) -> Sheet:
    if not len(sheet.lines):
        raise InputError(sheet.origin, "there are no rows below the header.", "Export a period that has readings.")
    for name, wanted in request.options.where.items():
        cells, rows = sheet.column(name, request.option("where")).distinct()
        keys = {folded(value) for value in as_list(wanted)}
        chosen = np.flatnonzero(np.array([folded(cell) in keys for cell in cells])[rows])
        if not len(chosen):
            cause = f"no row has {quoted_list(as_list(wanted))} in {quoted(name)}, only {quoted_list(cells)}."
            raise InputError(sheet.origin, cause, f"Correct {request.option('where')}.")
        sheet = sheet.take(chosen)
    return sheet


def without_footer(sheet: Sheet, layout: Layout, request: Request) -> Sheet:
    """Sums and credits below the last stamp are left out. A bad stamp anywhere is an error later on."""
    finest = next(layout[part] for part in ("clock", "hour", "period", "date", "year") if part in layout)
    stamp_like = finest.matches(r"(?s)'?([A-Za-zä]{2,10}\.?,? ){0,2}\d.*")
    end = len(stamp_like) - int(stamp_like[::-1].argmax())
    if end == len(stamp_like) or len(stamp_like) - end > 50:
        return sheet
    request.note(sheet.origin, f"left out the rows without a stamp at the end, from line {sheet.lines[end]}.")
    return sheet.take(np.arange(end))


def _cells(
    columns: list[Column], labels: set[str], sheet: Sheet, request: Request
) -> tuple[pd.DataFrame, dict[str, InputError]]:
    numeric: dict[str, Numerals] = {
        column.name: found for column in columns if column.name not in labels and (found := numerals(column, request))
    }
    marks = marks_in_use(list(numeric.values()))
    cells: dict[str, np.ndarray] = {}
    unreadable = {}
    for column in columns:
        if column.name not in numeric:
            distinct, rows = column.distinct()
            cells[column.name] = np.array(distinct, object)[rows]
            continue
        found = numeric[column.name]
        name = column.name if found.column.name in sheet.names else found.column.name
        try:
            cells[name] = to_floats(found, marks, sheet, request)
        except InputError as error:
            cells[name], unreadable[name] = np.full(len(sheet.lines), np.nan), error
    if unreadable and (len(unreadable) == len(numeric) or not _picks_columns(request)):
        raise next(iter(unreadable.values()))
    return pd.DataFrame(cells, index=pd.RangeIndex(len(sheet.lines))), unreadable


def _picks_columns(request: Request) -> bool:
    return bool(request.options.columns or request.options.value_column)


def _is_label(column: Column, is_long: bool) -> bool:
    """Ids and flags are text even where they are digits. A column of decimals is not one, whatever its heading."""
    if role_of(column.name) not in ("name", "flag", "unit"):
        return False
    if not column.matches(rf"-?[\d.,]+|{MISSING}").all():
        return True
    return not column.matches(r"-?\d+[.,]\d*[1-9]\d*").any() and (is_long or not may_name_a_plant(column.name))


def _with_stated_offset(times: Times, sheet: Sheet) -> Times:
    """Open-Meteo gives one offset for all of a site's stamps, also across a clock change."""
    stated_s = _fact("utc offset seconds", sheet)
    offset_s = np.where(np.isnan(times.stamps.offset_s) & (np.abs(stated_s) < DAY_S), stated_s, times.stamps.offset_s)
    return replace(times, stamps=replace(times.stamps, offset_s=offset_s))


def _with_issue_zone(times: Times, layout: Layout, title: Title) -> Times:
    """Runs are often named in UTC, beside local times."""
    stated = own_zone([layout["issued"]], title) if "issued" in layout else None
    if not (times.issued and stated and stated.firm):
        return times
    return replace(times, issued=replace(times.issued, offset_s=later_offsets_s(times.issued, stated.zone)))


def _fact(key: str, sheet: Sheet) -> np.ndarray:
    """For each row, the number that the title gives for its site, or NaN."""
    facts = site_facts(sheet)
    numbers = {
        fact.get("name", ""): float(fact[key].replace(",", "."))
        for fact in facts
        if re.fullmatch(r"[+-]?\d+([.,]\d+)?", fact.get(key, ""))
    }
    site = next((column for column in sheet.columns if role_of(column.name) == "name"), None)
    if len(facts) > 1 and site:
        cells, rows = site.distinct()
        return np.array([numbers.get(cell, np.nan) for cell in cells])[rows]
    return np.full(len(sheet.lines), next(iter(numbers.values()), np.nan))
