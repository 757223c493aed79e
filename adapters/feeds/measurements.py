"""A feed of flows, voltages and tap positions. A wrong meter is for the state estimator to find, so none is mended."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.meter_names import MeterName
from adapters.feeds.numbers import as_numerals, marks_in_use, to_floats
from adapters.feeds.options import MeasurementOptions, ReadOptions
from adapters.feeds.power import PowerReadings
from adapters.feeds.request import Request, first_few, quoted_list
from adapters.feeds.sheet import Column, Sheet
from adapters.feeds.table import report_conflicts
from adapters.feeds.tag_list import METER_REMEDY, TAG_HEADINGS, Tag, read_tag_list
from adapters.feeds.telemetry import (
    VALUE_HEADINGS,
    Stamped,
    Trace,
    emptied,
    name_columns,
    readings_of,
    stacked,
    stamped_files,
    value_column,
    without_bad_quality,
)
from adapters.feeds.units import split_heading
from adapters.feeds.vocabulary import folded

_TAG_COLUMNS = ("tag", "tagname", "tag name", "point", "name")
MEASUREMENT_HEADINGS = ("time", "timestamp", *MeterName._fields, *_TAG_COLUMNS, *VALUE_HEADINGS)


def read_measurements(options: ReadOptions, timezone: str, place: str) -> PowerReadings:
    """A column for each `MeterName.column`, in the unit of its quantity."""
    request = Request(options, timezone, place, MEASUREMENT_HEADINGS)
    notes: tuple[str, ...] = ()
    if isinstance(options, MeasurementOptions) and options.tags:
        of_list = ReadOptions(file=options.tags, decimal=options.decimal)
        listing = Request(of_list, timezone, f"{place}.tags", TAG_HEADINGS, typed=True)
        traces, notes = _tagged(read_tag_list(listing), request), listing.notes
    else:
        files = stamped_files(request, partial(_meter_columns, request=request))
        traces = [trace for file in files for trace in _named(file, request)]
    readings = readings_of(traces, _without_conflicts(stacked(traces), traces, request), request)
    return replace(readings, notes=(*notes, *readings.notes))


def _meter_columns(sheet: Sheet, request: Request) -> list[Column]:
    remedy = f"For a historian's export, name its tag list in {request.option('tags')}."
    return sheet.require(MeterName._fields, ("side",), remedy)


def _named(file: Stamped, request: Request) -> Iterator[Trace]:
    (values,) = _numbers([value_column(file, request)], file.sheet, request)
    for cells, rows in file.labels():
        try:
            yield Trace(MeterName.checked(*cells).column, file, rows, values[rows])
        except ValueError as reason:
            raise file.sheet.bad_rows(rows, str(reason), METER_REMEDY) from None


def _tagged(tags: dict[str, Tag], request: Request) -> list[Trace]:
    files = stamped_files(request, partial(name_columns, headings=_TAG_COLUMNS, request=request))
    plain = {folded(label.removeprefix("'")): tag for label, tag in tags.items()}
    unlisted: dict[str, None] = {}

    def listed(label: str) -> Tag | None:
        spellings = (folded(each.removeprefix("'")) for each in (label, split_heading(label).name))
        if not (tag := tags.get(label) or next((plain[each] for each in spellings if each in plain), None)):
            unlisted[label] = None
        return tag

    traces = [
        Trace(tag.meter.column, file, rows, values * tag.scale)
        for file in files
        for tag, rows, values in (_long if file.keys else _wide)(file, listed, request)
    ]
    origin, option = first_few([file.sheet.origin for file in files], 2), request.option("tags")
    if not traces:
        cause = f"none of {quoted_list([*unlisted])} is in the tag list, which has {quoted_list([*tags])}."
        raise InputError(
            origin, cause, f"Correct {option}, or name the tags' column in {request.option('name_column')}."
        )
    if unlisted:
        request.note(origin, f"left out the tags that {option} lacks: {quoted_list([*unlisted])}.")
    read = {trace.name for trace in traces if not np.isnan(trace.values).all()}
    if silent := [label for label, tag in tags.items() if tag.meter.column not in read]:
        request.note(origin, f"left out the listed tags that have no readings: {quoted_list(silent)}.")
    return [trace for trace in traces if trace.name in read] or traces


_Tagged = list[tuple[Tag, np.ndarray, np.ndarray]]  # with its rows and their values


def _long(file: Stamped, listed: Callable[[str], Tag | None], request: Request) -> _Tagged:
    """The tags that are not listed may hold any text."""
    found = [(tag, rows) for cells, rows in file.labels() if (tag := listed(" / ".join(cells)))]
    unlisted = ~np.isin(file.series, [file.series[rows[0]] for _, rows in found])
    (values,) = _numbers([emptied(value_column(file, request), unlisted)], file.sheet, request)
    return [(tag, rows, values[rows]) for tag, rows in found]


def _wide(file: Stamped, listed: Callable[[str], Tag | None], request: Request) -> _Tagged:
    found = [(tag, column) for column in file.others if (tag := listed(column.name))]
    rows, numbers = np.arange(len(file.series)), _numbers([column for _, column in found], file.sheet, request)
    return [(tag, rows, values) for (tag, _), values in zip(found, numbers, strict=True)]


def _numbers(columns: list[Column], sheet: Sheet, request: Request) -> list[np.ndarray]:
    cells = [as_numerals(without_bad_quality(column, sheet, request), request) for column in columns]
    marks = marks_in_use(cells)
    return [to_floats(each, marks, sheet, request) for each in cells]


def _without_conflicts(rows: pd.DataFrame, traces: list[Trace], request: Request) -> pd.DataFrame:
    """Where a meter has two values for one time, neither counts."""
    keys = ["series", "time_s"]
    present = rows.dropna(subset="value")
    repeats = present[present.duplicated(keys, keep=False)].drop_duplicates([*keys, "value"])
    conflicts = repeats[repeats.duplicated(keys, keep=False)]
    if conflicts.empty:
        return rows
    origins = pd.Series([trace.file.sheet.origin for trace in traces])
    files, names = pd.factorize(origins)
    groups = conflicts.assign(file=files[conflicts["trace"]]).groupby(keys)
    report_conflicts(next(iter(groups))[1], len(groups), len(groups) / len(present), list(names), request)
    affected = pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(conflicts[keys]))
    return rows.assign(value=rows["value"].mask(affected))
