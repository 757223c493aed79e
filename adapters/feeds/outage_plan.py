"""The maintenance plan: what will be out, from when to when."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa

from adapters.feeds.clock import place_in_time
from adapters.feeds.faults import FaultReport
from adapters.feeds.file_table import chosen_rows
from adapters.feeds.formats import read_sheet
from adapters.feeds.numbers import missing_cells
from adapters.feeds.options import ReadOptions
from adapters.feeds.request import Request, first_few, quoted
from adapters.feeds.sheet import Column, Sheet
from adapters.feeds.skipped_hour import Rows
from adapters.feeds.sources import read_sources
from adapters.feeds.stamps import read_stamps
from adapters.feeds.stated_zones import zone_of
from adapters.feeds.time_columns import Times

PLAN_HEADINGS = ("name", "start", "end")


@dataclass(frozen=True)
class PlannedOutage:
    name: str
    start: datetime
    end: datetime | None
    """None until further notice."""
    place: str
    """Its file and line."""


@dataclass(frozen=True)
class OutagePlan:
    rows: tuple[PlannedOutage, ...]
    origin: str
    notes: tuple[str, ...] = ()
    faults: tuple[FaultReport, ...] = ()


def read_outage_plan(options: ReadOptions, timezone: str, place: str) -> OutagePlan:
    request = Request(options, timezone, place, PLAN_HEADINGS, typed=True)
    sheets = [read_sheet(source, request) for source in read_sources(request)]
    rows = tuple(outage for sheet in sheets for outage in _outages(sheet, request))
    return OutagePlan(rows, first_few([sheet.origin for sheet in sheets], 2), request.notes)


def _outages(sheet: Sheet, request: Request) -> Iterator[PlannedOutage]:
    _, starts, ends = sheet.require(PLAN_HEADINGS)
    dated = starts.filled() | ends.filled()
    if not dated.all():
        request.note(sheet.origin, f"left out the rows that have neither start nor end ({(~dated).sum()}).")
    sheet = sheet.take(np.flatnonzero(dated))
    if not len(sheet.lines):
        return
    sheet = chosen_rows(sheet, request)
    names, starts, ends = sheet.require(PLAN_HEADINGS)
    ending = np.flatnonzero(~missing_cells(ends, request))
    moments = _moments(starts, ends.take(ending), np.append(sheet.lines, sheet.lines[ending]), sheet, request)
    end_of = dict(zip(ending.tolist(), moments[len(sheet.lines) :], strict=True))
    for row, start in enumerate(moments[: len(sheet.lines)]):
        name, end = names.cell(row), end_of.get(row)
        if not name:
            raise sheet.bad_rows([row], "the row has no name.", "Name what is out, or remove the row.")
        if end and end <= start:
            cause = f"the outage of {quoted(name)} does not end after it starts."
            raise sheet.bad_rows([row], cause, "Correct it. A date without a time is the midnight that begins the day.")
        yield PlannedOutage(name, start, end, sheet.place(row))


def _moments(starts: Column, ends: Column, lines: np.ndarray, sheet: Sheet, request: Request) -> list[datetime]:
    """Both columns are read as one, so that they get the same order of day and month."""
    text = pa.concat_arrays([starts.text, ends.text])
    both, sheet = Column(f"{starts.name}, {ends.name}", text, lines < 0), replace(sheet, lines=lines)
    times = Times(read_stamps(both, sheet, request))
    rows = Rows(sheet, np.arange(len(lines)), lines >= 0)
    time_s = place_in_time(times, zone_of({"date": starts, "clock": ends}, sheet), rows, request)["time_s"]
    return [datetime.fromtimestamp(each, UTC) + request.options.shift for each in time_s]
