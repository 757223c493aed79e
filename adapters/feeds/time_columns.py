"""Finds the columns that tell the time, and joins them into one stamp a row."""

import re
from dataclasses import dataclass, replace

import numpy as np

from adapters.errors import InputError
from adapters.feeds.formats import no_time_series
from adapters.feeds.options import as_list
from adapters.feeds.request import Request, quoted
from adapters.feeds.sheet import Column, Sheet, text_column
from adapters.feeds.stamp_text import DAY_S, HOUR_S, parse_mark, parse_span
from adapters.feeds.stamps import Stamps, closing_midnights, read_clocks, read_stamps
from adapters.feeds.vocabulary import role_of, words

Layout = dict[str, Column]
"""The time's columns by the part they play: date, clock, end, hour, issued and so on."""

_SLOT_S = {range(23, 26): HOUR_S, range(46, 51): 1800, range(92, 101): 900}
_SPELT_AS_TIME = re.compile(r".*\d[ab]?:\d\d.*|.*\d ?[ap]m|\d\d ?- ?\d\d", re.IGNORECASE)
_COUNTS_FROM_ONE = re.compile(r"he|hour ?ending|거래시간")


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
    pool = given or list(sheet.columns)
    kinds = {column.name: _kind(column, named=bool(given)) for column in sheet.columns}
    dated = [column for column in pool if kinds[column.name] == "date"]
    clocks = [column for column in pool if kinds[column.name] == "clock"]
    by_role: Layout = {str(role_of(column.name)): column for column in reversed(sheet.columns)}
    layout: Layout = {}
    if dated:
        layout["date"] = min(dated, key=_preference)
    elif {"year", "month", "day"} <= set(by_role):
        layout = {role: by_role[role] for role in ("year", "month", "day")}
    elif given or "stamp" in by_role:
        layout["date"] = given[0] if given else by_role["stamp"]  # reading it names the first bad cell
    else:
        raise no_time_series(sheet.origin, request)
    date = layout.get("date")
    if date is None or _is_day(date):
        layout |= _time_of_day(clocks, [column for column in pool if column is not date], bool(given))
    start = layout.get("clock", date)
    ends = [column for column in (clocks if "clock" in layout else dated) if role_of(column.name) == "end"]
    if ends and ends[0] is not start:
        layout["end"] = ends[0]
    issued = by_role.get("issued")
    if issued and issued is not date and kinds[issued.name] == "date":
        layout["issued"] = issued
    if "lead" in by_role and any(column is by_role["lead"] for column in pool):
        layout["lead"] = by_role["lead"]
    if "zone" in by_role:
        layout["zone"] = by_role["zone"]
    return layout | {f"zone {column.name}": column for column in sheet.columns if role_of(column.name) == "zone"}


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


def _preference(column: Column) -> tuple[bool, ...]:
    """The time that a row is valid for, the start before the end, and UTC before local time."""
    role, in_utc = role_of(column.name), "utc" in words(column.name).split()
    return role == "issued", role == "end", role is None, _is_day(column), not in_utc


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
    return {"hour": hour, **parts} if hour else {}


def read_times(layout: Layout, sheet: Sheet, request: Request) -> Times:
    divided = bool({"clock", "hour", "period"} & set(layout))
    dates = layout.get("date") or _joined_date(layout)
    if divided:  # a spreadsheet may give the date only on each day's first row
        dates = dates.take(np.maximum.accumulate(np.arange(len(sheet.lines)) * dates.filled()))
    stamps = read_stamps(dates, sheet, request, within_days=divided)
    if "clock" in layout:
        stamps = replace(read_clocks(layout["clock"], sheet, request), day=stamps.day)
    stamps = stamps if divided and "clock" not in layout else closing_midnights(stamps)
    if "end" in layout and layout["end"].filled().all():
        stamps = replace(stamps, length_s=_lengths_s(stamps, layout, sheet, request))
    if "zone" in layout:
        stamps = _with_zone_marks(stamps, layout["zone"])
    main = layout.get("clock") or layout.get("date")
    headed_end = main and (role_of(main.name) == "end" or _COUNTS_FROM_ONE.fullmatch(words(main.name)))
    said = request.options.stamps or ("end" if headed_end else "start")
    times = Times(stamps, marks_end=said == "end" and bool(np.isnan(stamps.length_s).all()))
    if "hour" in layout or "period" in layout:
        times = _counted(times, layout, sheet, request)
    elif (stamps.clock_s == DAY_S).any() and not (stamps.clock_s == 0).any() and said == "start":
        hint = f'If stamps mark the ends of intervals, set {request.option("stamps")} to "end".'
        request.note(sheet.origin, f"24:00 is read as the start of the next day. {hint}")
    if "issued" in layout:
        return replace(times, issued=read_stamps(layout["issued"], sheet, request))
    if "lead" in layout:
        return _with_leads(times, layout, sheet, request)
    return times


def _with_leads(times: Times, layout: Layout, sheet: Sheet, request: Request) -> Times:
    """Beside a horizon the stamp is the time of issue, unless its heading calls it the valid time."""
    lead, heading = layout["lead"], layout["date"].name if "date" in layout else ""
    lead_s = np.round(_counts(lead, 100_000, sheet) * (60 if re.search(r"\bmin", words(lead.name)) else HOUR_S))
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
    marks = [parse_mark(f"+{cell}" if cell[:1].isdigit() else cell.lower()) for cell in cells]
    offset_s = np.array([mark and mark.offset_s for mark in marks], float)[rows]
    return replace(stamps, offset_s=np.where(np.isnan(stamps.offset_s), offset_s, stamps.offset_s))


def _counted(times: Times, layout: Layout, sheet: Sheet, request: Request) -> Times:
    """Hours 0 to 23 are a clock. Hours 1 to 24, and periods 1 to 48 or 96, count the day's intervals."""
    column = layout.get("hour") or layout["period"]
    numbers = _counts(column, 25 if "hour" in layout else 100, sheet)
    if "minute" in layout:
        seconds = _counts(layout["second"], 60, sheet) if "second" in layout else 0
        clock_s = np.round(numbers * HOUR_S + _counts(layout["minute"], 60, sheet) * 60 + seconds)
        return replace(times, stamps=replace(times.stamps, clock_s=clock_s))
    slot_s = HOUR_S if "hour" in layout else next((s for n, s in _SLOT_S.items() if int(numbers.max()) in n), None)
    if slot_s is None:
        cause = f"{quoted(column.name)} runs up to {numbers.max():g}, which does not tell how long a period is."
        raise InputError(sheet.origin, cause, "Export whole days, or give the time of day instead.")
    from_one = "period" in layout or numbers.max() >= 24 or bool(_COUNTS_FROM_ONE.fullmatch(words(column.name)))
    if request.options.stamps:
        from_one = request.options.stamps == "end"
    elif numbers.min() < 1:
        from_one = False
    elif not from_one:
        hint = f'If hour 1 is the first of the day, set {request.option("stamps")} to "end".'
        request.note(sheet.origin, f"hour 1 is read as starting at 01:00. {hint}")
    length_s = np.full(len(numbers), slot_s if from_one else np.nan)
    stamps = replace(times.stamps, clock_s=np.round((numbers - from_one) * slot_s), length_s=length_s)
    return Times(stamps, numbered=from_one)


def _counts(column: Column, most: int, sheet: Sheet) -> np.ndarray:
    cells, rows = column.distinct()
    found = [re.fullmatch(r"(\d{1,6}(?:[.,]\d+)?) ?(?:[abh]|시|min)?", cell.lower()) for cell in cells]
    numbers = np.array([float(match[1].replace(",", ".")) if match else np.inf for match in found])[rows]
    if (numbers > most).any():
        row = int((numbers > most).argmax())
        cause = f"{quoted(column.cell(row))} in {quoted(column.name)} is not a number from 0 to {most}."
        raise sheet.bad_rows(np.flatnonzero(numbers > most), cause, "Correct or remove the row.")
    return numbers
