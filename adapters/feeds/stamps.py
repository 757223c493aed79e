"""A column of stamps as arrays, with the order of day and month settled."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
import pyarrow.compute as pc

from adapters.errors import InputError
from adapters.feeds.request import Request, quoted
from adapters.feeds.sheet import Column, Sheet
from adapters.feeds.stamp_text import DAY_S, HOUR_S, Moment, Span, TimeOfDay, day_number, fraction_of_day_s, parse_span

ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_NO_CLOCK = TimeOfDay(0)
_FIELDS = np.dtype(
    {
        "names": ["date", "clock_s", "offset_s", "second_pass", "end_date", "end_clock_s"],
        "formats": [int, float, float, float, int, float],
    }
)


class AmbiguousDates(InputError):
    """Another file of the feed may settle them."""


@dataclass(frozen=True)
class Stamps:
    """What the file says about each row's time. All are floats, and NaN where it says nothing."""

    day: np.ndarray
    """Days since 1970."""
    clock_s: np.ndarray
    offset_s: np.ndarray
    second_pass: np.ndarray
    length_s: np.ndarray

    @property
    def wall_s(self) -> np.ndarray:
        return self.day * DAY_S + self.clock_s

    def as_local(self) -> "Stamps":
        return replace(self, offset_s=np.full(len(self.day), np.nan))

    def take(self, rows: np.ndarray) -> "Stamps":
        return Stamps(*(getattr(self, field.name)[rows] for field in fields(self)))


def read_stamps(column: Column, sheet: Sheet, request: Request, *, within_days: bool = False) -> Stamps:
    """Dates, with or without a time. `within_days` says that another column divides each day."""
    dates, table = _read_in_halves(column) or _read_whole(column, sheet, request)
    within_days = within_days or bool(table["clock_s"].any())

    def rows_of(date: str) -> np.ndarray:
        return np.flatnonzero((table["date"] == dates.index(date)) | (table["end_date"] == dates.index(date)))

    order = request.options.date_order or _headed_order(column.name)
    order = order or _date_order(dates, within_days, sheet.place(rows_of(dates[0])[0]), sheet, request)
    days = {date: day_number(date, order) for date in dates}
    for date, day in days.items():
        if day is None:
            how = "" if re.match(r"\d{4}", date) else f" when read {ORDER_NAMES[order]}"
            remedy = f"Correct it, or set {request.option('date_order')}." if how else "Correct it."
            raise sheet.bad_rows(rows_of(date), f"{quoted(date)} is not a date{how}.", remedy)
    return _stamps(table, list(days.values()))


def read_clocks(column: Column, sheet: Sheet, request: Request) -> Stamps:
    """Times of day, or ranges of them, on day 0."""
    cells, rows = column.distinct()
    if column.matches(r"[01]|[01][.,]0+|0[.,]\d+").all() and not column.matches(r"\d\.[0-5]\d").all():
        seconds = [fraction_of_day_s(float(cell.replace(",", "."))) for cell in cells]
        spans: Iterable[Span] = [Span(Moment("", TimeOfDay(second))) for second in seconds]
    else:
        compact = column.matches(r"\d{1,4}").all() and max(map(len, cells)) > 2
        spans = _spans(
            [cell.zfill(4) for cell in cells] if compact else cells, rows, column, sheet, request, dated=False
        )
    return _stamps(_tabulated(spans)[1], []).take(rows)


def _read_in_halves(column: Column) -> tuple[list[str], np.ndarray] | None:
    """The quick way for a date and then a time: ten years have only 3,653 different dates and 96 different times."""
    halves = pc.split_pattern(pc.replace_substring(column.text, "T", " ", max_replacements=1), " ", max_splits=1)
    if pc.min(pc.list_value_length(halves)).as_py() != 2:
        return None
    dates, date_rows = replace(column, text=pc.list_element(halves, 0)).distinct()
    times, time_rows = replace(column, text=pc.list_element(halves, 1)).distinct()
    if len(times) > DAY_S // 60 or _has_tight_ranges(times, dated=True):
        return None
    clocks = [span for cell in times if (span := parse_span(cell)) and not span.start.date and not span.end]
    if len(clocks) < len(times) or any(parse_span(date) != Span(Moment(date, None)) for date in dates):
        return None
    table = _tabulated(clocks)[1][time_rows]
    table["date"] = date_rows
    return dates, table


def _read_whole(column: Column, sheet: Sheet, request: Request) -> tuple[list[str], np.ndarray]:
    cells, rows = column.distinct()
    dates, table = _tabulated(_spans(cells, rows, column, sheet, request, dated=True))
    return dates, table[rows]


def _has_tight_ranges(cells: list[str], *, dated: bool) -> bool:
    """A zone has at most two offsets, so more endings like -05:00 than that are the ends of ranges."""
    endings = {cell[-5:] for cell in cells if cell[-6:-5] == "-" and cell[-3:-2] == ":" and "T" not in cell}
    return len(endings) > (2 if dated else 0)


def _spans(
    cells: list[str], rows: np.ndarray, column: Column, sheet: Sheet, request: Request, *, dated: bool
) -> Iterator[Span]:
    tight = _has_tight_ranges(cells, dated=dated)

    def parsed(cell: str) -> Span | None:
        span = parse_span(cell, counts=dated, tight=tight)
        return span if span and bool(span.start.date) == dated else None

    for position, cell in enumerate(cells):
        if (span := parsed(cell)) is None:
            bad = [later for later in range(position, len(cells)) if parsed(cells[later]) is None]
            what = "a date and time such as 2016-02-01 00:15" if dated else "a time of day such as 00:15"
            cause = f"{quoted(cell)} in {quoted(column.name)} is not {what}."
            raise sheet.bad_rows(
                np.flatnonzero(np.isin(rows, bad)),
                cause if cell else f"the row has no stamp in {quoted(column.name)}.",
                f"Correct or remove the row, or give the stamps' format in {request.option('time_format')}, or name "
                f"the right column in {request.option('time_column')}.",
            )
        yield span


def _tabulated(spans: Iterable[Span]) -> tuple[list[str], np.ndarray]:
    """The different dates, and each span's `_FIELDS`, in which a date is its position among them, or -1."""
    positions = {"": -1}

    def position(moment: Moment) -> int:
        return positions.setdefault(moment.date, len(positions) - 1)

    def record(start: Moment, end: Moment | None) -> tuple[int | None, ...]:
        clock = start.clock or _NO_CLOCK
        return position(start), *clock, position(end) if end else -1, (end.clock or _NO_CLOCK).seconds if end else None

    table = np.fromiter((record(*span) for span in spans), _FIELDS)
    return list(positions)[1:], table


def _stamps(table: np.ndarray, days: list[int | None]) -> Stamps:
    day, end_day = (np.array([*days, 0], float)[table[key]] for key in ("date", "end_date"))
    within_day_s = table["end_clock_s"] - table["clock_s"]
    length_s = np.where(table["end_date"] < 0, within_day_s % DAY_S, (end_day - day) * DAY_S + within_day_s)
    return Stamps(day, table["clock_s"], table["offset_s"], table["second_pass"], length_s)


def _headed_order(heading: str) -> str | None:
    """The order in a heading such as `Date (dd/mm/yyyy)`."""
    spellings = {"dmy": r"(dd|tt)\Wmm\W(yy|jj)", "mdy": r"mm\Wdd\Wyy", "ymd": r"(yy|jj)\Wmm\W(dd|tt)"}
    return next((order for order, spelling in spellings.items() if re.search(spelling, heading.lower())), None)


def closing_midnights(stamps: Stamps) -> Stamps:
    """Where every day ends with 00:00 under its own date, that 00:00 stands for 24:00."""
    midnight = stamps.clock_s == 0
    late_before = np.append(False, (stamps.clock_s[:-1] >= DAY_S - HOUR_S) & (np.diff(stamps.day) == 0))
    last_of_day = np.append(np.diff(stamps.day) != 0, True)
    if not (late_before & last_of_day)[midnight].all():
        return stamps
    return replace(stamps, clock_s=np.where(midnight, DAY_S, stamps.clock_s))


def _date_order(dates: list[str], within_days: bool, place: str, sheet: Sheet, request: Request) -> str:
    """The one order in which all dates exist, or else the one in which the days follow each other."""
    days = {order: [day_number(date, order) for date in dates] for order in ORDER_NAMES}
    faults = {order: numbers.count(None) for order, numbers in days.items()}
    orders = [order for order in days if faults[order] == min(faults.values())]
    if not faults[orders[0]] and len(proven := {"dmy", "mdy"} & set(orders)) == 1:
        request.date_orders.update(proven)
    if faults[orders[0]] or all(days[order] == days[orders[0]] for order in orders):
        return orders[0]
    runs = {order: int((np.diff(np.unique(np.array(days[order]))) == 1).sum()) for order in orders}
    best = [order for order in orders if runs[order] == max(runs.values())]
    dotted = "." in dates[0] and "dmy" in orders
    if len(best) == 1 and within_days and not request.typed:
        if not (dotted and best == ["dmy"]):
            request.note(sheet.origin, f"dates are read {ORDER_NAMES[best[0]]}, as only then do the days run on.")
        return best[0]
    # Nobody writes the month first with dots, and a short year in front needs the days to prove it.
    orders = ["dmy"] if dotted else [order for order in orders if order != "ymd"]
    if all(days[order] == days[orders[0]] for order in orders):
        return orders[0]
    raise AmbiguousDates(
        place,
        f"dates such as {dates[0]} are ambiguous: they may be day first or month first, and no row settles it.",
        f'Set {request.option("date_order")} to "dmy" or "mdy".',
    )
