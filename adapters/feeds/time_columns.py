"""Finds the columns that tell the time, and joins them into one stamp a row."""

import re
from dataclasses import dataclass, replace
from datetime import UTC

import numpy as np

from adapters.feeds.formats import no_time_series
from adapters.feeds.options import as_list
from adapters.feeds.periods import COUNTS_FROM_ONE, counts, counts_through_a_day, with_numbers
from adapters.feeds.request import Request, quoted, quoted_list
from adapters.feeds.sheet import Column, Sheet, text_column
from adapters.feeds.stamp_text import DAY_S, HOUR_S, parse_mark, parse_span
from adapters.feeds.stamps import Stamps, closing_midnights, read_clocks, read_stamps
from adapters.feeds.stated_zones import StatedZone, zone_named_in
from adapters.feeds.vocabulary import folded, is_bookkeeping, marks_end, role_of, words

Layout = dict[str, Column]
"""The time's columns by the part they play: date, clock, end, hour, issued and so on."""

_SPELT_AS_TIME = re.compile(r".*\d[ab]?:\d\d.*|.*\d ?[ap]m|\d\d ?- ?\d\d", re.IGNORECASE)


@dataclass(frozen=True)
class Times:
    stamps: Stamps
    issued: Stamps | None = None
    lead_s: np.ndarray | None = None
    """If given, `stamps` are the issue times, and each row is valid this much later."""
    marks_end: bool = False
    numbered: bool = False
    """Whether the intervals of each day are counted, rather than named by the clock."""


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
    by_initial = [column.name[:1].lower() for column in following[:2]] == ["m", "d"]
    found = by_role | (dict(zip(("month", "day"), following, strict=False)) if by_initial else {})
    return {role: found[role] for role in ("year", "month", "day")} if {"month", "day"} <= set(found) else {}


def _preferred(dated: list[Column], sheet: Sheet, request: Request) -> Column:
    chosen = min(dated, key=_preference)
    rivals = [each.name for each in dated if each is not chosen and _preference(each)[:-1] == _preference(chosen)[:-1]]
    if rivals and _preference(chosen)[-1]:
        choice = f"the stamps are read from {quoted(chosen.name)}, not from {quoted_list(rivals)}"
        request.note(sheet.origin, f"{choice}; {request.option('time_column')} chooses.")
    return chosen


def _preference(column: Column) -> tuple[bool, ...]:
    """The time that a row is valid for, not a query's bounds, the start before the end, and UTC before local time."""
    role, in_utc = role_of(column.name), zone_named_in(column.name) == StatedZone(UTC)
    is_bound = role == "start" and len(set(column.sample())) == 1
    return (
        role == "issued" or is_bookkeeping(column.name),
        role == "end",
        role is None,
        is_bound,
        _is_day(column),
        not in_utc,
    )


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
    within = [column for column in others if column is not hour and _numbers_within_hours(column)]
    if within and not parts:
        parts = {"period": within[0]}
    return {"hour": hour, **parts} if hour else {}


def _unheaded_numbering(others: list[Column], dated: Layout, sheet: Sheet, request: Request) -> Layout:
    """Whatever its heading, a column that counts through each day numbers the day's intervals."""
    days = len((dated.get("date") or _joined_date(dated)).text.unique())
    names = {folded(name) for name in as_list(request.options.name_column)}
    for column in others if 2 * days <= len(sheet.lines) else ():
        if not role_of(column.name) and folded(column.name) not in names and counts_through_a_day(column, request):
            request.note(sheet.origin, f"{quoted(column.name)} is taken to number each day's intervals.")
            return {"hour": column}
    return {}


def _numbers_within_hours(column: Column) -> bool:
    """As in `Hour,Interval`, where the intervals of each hour run from 1 to 12."""
    if not words(column.name).endswith(("interval", "period", "quarter")):
        return False
    cells = set(column.distinct()[0])
    return len(cells) in (2, 4, 6, 12) and cells == {str(number + 1) for number in range(len(cells))}


def stamps_of(layout: Layout, sheet: Sheet, request: Request) -> Stamps:
    """Each row's date, with its time of day and its offset if columns give them."""
    divided = bool({"clock", "hour", "period"} & set(layout))
    dates = layout.get("date") or _joined_date(layout)
    if divided:  # a spreadsheet may give the date only on each day's first row
        dates = dates.take(np.maximum.accumulate(np.arange(len(sheet.lines)) * dates.filled()))
    stamps = read_stamps(dates, sheet, request, within_days=divided)
    if "clock" in layout:
        stamps = replace(read_clocks(layout["clock"], sheet, request), day=stamps.day)
    own = zone_named_in(dates.name)
    return _with_zone_marks(stamps, layout["zone"]) if "zone" in layout and not (own and own.firm) else stamps


def read_times(layout: Layout, sheet: Sheet, request: Request) -> Times:
    stamps, is_numbered = stamps_of(layout, sheet, request), "hour" in layout or "period" in layout
    stamps = stamps if is_numbered else closing_midnights(stamps)
    if "end" in layout and layout["end"].filled().all():
        stamps = replace(stamps, length_s=_lengths_s(stamps, layout, sheet, request))
    main = layout.get("clock") or layout.get("date")
    headed_end = main and (marks_end(main.name) or COUNTS_FROM_ONE.fullmatch(words(main.name)))
    said = request.options.stamps or ("end" if headed_end else "start")
    times = Times(stamps, marks_end=said == "end" and bool(np.isnan(stamps.length_s).all()))
    if is_numbered:
        stamps, numbered = with_numbers(stamps, layout, sheet, request)
        times = Times(stamps, numbered=numbered)
    elif not request.options.stamps and said == "start" and (sign := _sign_of_end_stamps(stamps)):
        hint = f'If stamps mark the ends of intervals, set {request.option("stamps")} to "end".'
        request.note(sheet.origin, f"{sign} {hint}")
    if "issued" in layout:
        return replace(times, issued=read_stamps(layout["issued"], sheet, request))
    if "lead" in layout:
        return _with_leads(times, layout, sheet, request)
    return times


def _sign_of_end_stamps(stamps: Stamps) -> str | None:
    if (stamps.clock_s == DAY_S).any() and not (stamps.clock_s == 0).any():
        return "24:00 is read as the start of the next day."
    moments = np.unique(stamps.wall_s)
    first_s, last_s = moments[[0, -1]] % DAY_S
    if len(moments) > 2 and first_s == moments[1] - moments[0] and not last_s and np.isnan(stamps.length_s).all():
        return "the stamps run from one interval after midnight up to midnight, and are read as starts."
    return None


def _with_leads(times: Times, layout: Layout, sheet: Sheet, request: Request) -> Times:
    """Beside a horizon the stamp is the time of issue, unless its heading calls it the valid time."""
    lead, heading = layout["lead"], layout["date"].name if "date" in layout else ""
    lead_s = np.round(counts(lead, 100_000, sheet) * (60 if re.search(r"\bmin", words(lead.name)) else HOUR_S))
    if re.match(r"valid|target", words(heading)):
        return replace(times, issued=replace(times.stamps, clock_s=times.stamps.clock_s - lead_s))
    if role_of(heading) != "issued":
        request.note(sheet.origin, f"the stamps are read as issue times, to which {quoted(lead.name)} is added.")
    return replace(times, lead_s=lead_s)


def _joined_date(layout: Layout) -> Column:
    parts = zip(*(layout[role].text.to_pylist() for role in ("year", "month", "day")), strict=True)
    cells = ["-".join(part) for part in parts]
    return text_column(layout["year"].name, cells, np.arange(len(cells)))


def _lengths_s(stamps: Stamps, layout: Layout, sheet: Sheet, request: Request) -> np.ndarray:
    if "clock" in layout:
        return (read_clocks(layout["end"], sheet, request).clock_s - stamps.clock_s) % DAY_S
    # Both columns are read as one, so that they get the same order of day and month.
    count = len(sheet.lines)
    rows = np.arange(2 * count)
    both = text_column(layout["end"].name, layout["date"].text.to_pylist() + layout["end"].text.to_pylist(), rows)
    wall_s = read_stamps(both, replace(sheet, lines=sheet.lines[rows % count]), request).wall_s
    return wall_s[count:] - wall_s[:count]


def _with_zone_marks(stamps: Stamps, column: Column) -> Stamps:
    cells, rows = column.distinct()
    texts = [f"+{cell}" if cell[:1].isdigit() else cell.lower() for cell in cells]
    marks = [None if re.fullmatch(r"[+-]\d{3}", text) else parse_mark(text) for text in texts]  # 120 may be minutes
    offset_s = np.array([mark and mark.offset_s for mark in marks], float)[rows]
    return replace(stamps, offset_s=np.where(np.isnan(stamps.offset_s), offset_s, stamps.offset_s))
