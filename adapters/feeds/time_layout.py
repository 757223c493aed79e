"""Finds the columns that tell the time."""

import re
from datetime import UTC

import numpy as np

from adapters.feeds.formats import no_time_series
from adapters.feeds.options import as_list
from adapters.feeds.periods import counts_through_a_day
from adapters.feeds.request import Request, quoted, quoted_list
from adapters.feeds.sheet import Column, Sheet, text_column
from adapters.feeds.stamp_text import parse_span
from adapters.feeds.stated_zones import StatedZone, zone_named_in
from adapters.feeds.vocabulary import folded, is_bookkeeping, role_of, words

Layout = dict[str, Column]
"""The time's columns by the part they play: date, clock, end, hour, issued and so on."""

_SPELT_AS_TIME = re.compile(r".*\d[ab]?:\d\d.*|.*\d ?[ap]m|\d\d ?- ?\d\d", re.IGNORECASE)


def find_layout(sheet: Sheet, request: Request) -> Layout:
    given = [sheet.column(name, request.option("time_column")) for name in as_list(request.options.time_column)]
    pool = [column for column in given if column.filled().any()] or given or list(sheet.columns)
    kinds = {column.name: _kind(column, named=bool(given)) for column in sheet.columns}
    dated = [column for column in pool if kinds[column.name] == "date"]
    clocks = [column for column in pool if kinds[column.name] == "clock"]
    by_role: Layout = {str(role_of(column.name)): column for column in reversed(sheet.columns)}
    layout: Layout = {}
    if dated:
        layout["date"] = _preferred(dated, sheet, request)
    elif parts := _date_parts(by_role, sheet):
        layout = parts
    elif given or "stamp" in by_role:
        layout["date"] = given[0] if given else by_role["stamp"]  # reading it names the first bad cell
    else:
        raise no_time_series(sheet.origin, request)
    date = layout.get("date")
    clocks, dated = _in_zone_of(date, clocks), _in_zone_of(date, dated)
    if date is None or _is_day(date):
        others = [column for column in pool if all(column is not part for part in layout.values())]
        layout |= _time_of_day(clocks, others, bool(given)) or _unheaded_numbering(others, layout, sheet, request)
    start = layout.get("clock", date)
    ends = [column for column in (clocks if "clock" in layout else dated) if role_of(column.name) == "end"]
    if ends and ends[0] is not start:
        layout["end"] = ends[0]
    issued = by_role.get("issued")
    if issued and issued is not date and kinds[issued.name] == "date" and not (given and request.measured):
        layout["issued"] = issued
    if "lead" in by_role and any(column is by_role["lead"] for column in pool):
        layout["lead"] = by_role["lead"]
    if "zone" in by_role:
        layout["zone"] = by_role["zone"]
    zones = {f"zone {column.name}": column for column in sheet.columns if role_of(column.name) == "zone"}
    return layout | zones | {f"joined {column.name}": column for column in given if not column.filled().any()}


def _kind(column: Column, *, named: bool) -> str | None:
    role = role_of(column.name)
    timely = role in ("stamp", "start", "end", "issued", "day", "hour", "period")
    sample = column.sample()
    if not (timely or named or any(re.search(r"[:/-]\d|\..*\.|\d{8}|\w \w", cell) for cell in sample)):
        return None
    if role in ("name", "flag") and not named:
        return None
    spans = [(cell, parse_span(cell, counts=timely or named)) for cell in sample]
    if 2 * sum(1 for _, span in spans if span and span.start.date) > len(sample):
        return "date"
    if 2 * sum(1 for cell, span in spans if (span or timely) and _SPELT_AS_TIME.fullmatch(cell)) > len(sample):
        return "clock"
    # 0.25 and 615 are times of day only under a heading that says so, and are hours and periods under theirs.
    counted = (named or role in ("stamp", "start", "end")) and all(re.fullmatch(r"[\d.,]+", cell) for cell in sample)
    return "clock" if counted and any(len(cell) > 2 for cell in sample) else None


def _date_parts(by_role: Layout, sheet: Sheet) -> Layout:
    """Month and day go by their headings or, after a year, by their initials, as in `YEAR,MO,DY`."""
    if "year" not in by_role:
        return {}
    following = sheet.columns[sheet.names.index(by_role["year"].name) + 1 :]
    by_initial = re.fullmatch(r"m\w? d\w?", " ".join(column.name.lower() for column in following[:2]))
    found = (dict(zip(("month", "day"), following, strict=False)) if by_initial else {}) | by_role
    return {role: found[role] for role in ("year", "month", "day")} if {"month", "day"} <= set(found) else {}


def _preferred(dated: list[Column], sheet: Sheet, request: Request) -> Column:
    varies = {column.name: len(set(column.sample())) > 1 for column in dated}
    ranks = {each.name: _preference(each, any(varies.values()) and not varies[each.name]) for each in dated}
    chosen = min(dated, key=lambda column: ranks[column.name])
    rivals = [name for name, rank in ranks.items() if name != chosen.name and rank == ranks[chosen.name]]
    if rivals:
        choice = f"the stamps are read from {quoted(chosen.name)}, not from {quoted_list(rivals)}"
        request.note(sheet.origin, f"{choice}; {request.option('time_column')} chooses.")
    return chosen


def _preference(column: Column, stands_still: bool) -> tuple[bool, ...]:
    """The time that a row is valid for, not a query's bounds, the start before the end, and UTC before local time."""
    role, in_utc = role_of(column.name), zone_named_in(column.name) == StatedZone(UTC)
    is_bound = role == "start" and (stands_still or column.name == "_start")
    return (
        role == "issued" or is_bookkeeping(column.name),
        role == "end",
        role is None,
        is_bound,
        _is_day(column),
        not in_utc,
    )


def _in_zone_of(date: Column | None, columns: list[Column]) -> list[Column]:
    """A file may give each part of the time twice, in UTC and in local time."""
    zone = zone_named_in(date.name) if date else None
    roles = {role_of(column.name) for column in columns if zone_named_in(column.name) == zone}
    return [column for column in columns if zone_named_in(column.name) == zone or role_of(column.name) not in roles]


def _is_day(column: Column) -> bool:
    spans = (parse_span(cell, counts=True) for cell in (*column.sample(), *column.text[:3].to_pylist()))
    return not any(span and span.start.clock and span.start.clock.seconds for span in spans)


def _time_of_day(clocks: list[Column], others: list[Column], given: bool) -> Layout:
    if clocks:
        return {"clock": min(clocks, key=lambda column: (role_of(column.name) == "end", role_of(column.name) is None))}
    by_role: Layout = {str(role_of(column.name)): column for column in reversed(others)}
    if "period" in by_role and "hour" not in by_role:
        return {"period": by_role["period"]}
    unnamed = [c for c in others if (given or role_of(c.name) in ("stamp", "start")) and c.matches(r"\d\d?").any()]
    hour = by_role.get("hour") or next((column for column in unnamed if role_of(column.name) in (None, "stamp")), None)
    parts: Layout = {role: by_role[role] for role in ("minute", "second") if role in by_role}
    within = [column for column in others if hour and column is not hour and _numbers_within_hours(column, hour)]
    if within and not parts:
        parts = {"period": within[0]}
    return {"hour": hour, **parts} if hour else {}


def _unheaded_numbering(others: list[Column], dated: Layout, sheet: Sheet, request: Request) -> Layout:
    """Whatever its heading, a column that counts through each day numbers the day's intervals."""
    days = len((dated.get("date") or joined_date(dated)).text.unique())
    names = {folded(name) for name in as_list(request.options.name_column)}
    for column in others if 2 * days <= len(sheet.lines) else ():
        if not role_of(column.name) and folded(column.name) not in names and counts_through_a_day(column, request):
            request.note(sheet.origin, f"{quoted(column.name)} is taken to number each day's intervals.")
            return {"hour": column}
    return {}


def _numbers_within_hours(column: Column, hour: Column) -> bool:
    """As in `Hour,Interval`, where the intervals of each hour run from 1 to 12."""
    if not words(column.name).endswith(("interval", "period", "quarter")):
        return False
    cells, numbers = column.distinct()
    within_an_hour = np.diff(hour.distinct()[1]) == 0
    is_count = len(cells) in (2, 4, 6, 12) and set(cells) == {str(number + 1) for number in range(len(cells))}
    return is_count and bool((np.diff(numbers)[within_an_hour] != 0).sum() >= max(int((~within_an_hour).sum()), 1))


def joined_date(layout: Layout) -> Column:
    parts = zip(*(layout[role].text.to_pylist() for role in ("year", "month", "day")), strict=True)
    cells = ["-".join(part) for part in parts]
    return text_column(layout["year"].name, cells, np.arange(len(cells)))
