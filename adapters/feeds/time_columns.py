"""Joins the columns that tell the time into one stamp a row."""

import re
from dataclasses import dataclass, replace

import numpy as np

from adapters.feeds.periods import COUNTS_FROM_ONE, counts, with_numbers
from adapters.feeds.request import Request, quoted
from adapters.feeds.sheet import Column, Sheet, text_column
from adapters.feeds.stamp_text import DAY_S, HOUR_S, parse_mark
from adapters.feeds.stamps import Stamps, closing_midnights, read_clocks, read_stamps
from adapters.feeds.stated_zones import zone_named_in
from adapters.feeds.time_layout import Layout, joined_date
from adapters.feeds.vocabulary import marks_end, role_of, words


@dataclass(frozen=True)
class Times:
    stamps: Stamps
    issued: Stamps | None = None
    lead_s: np.ndarray | None = None
    """If given, `stamps` are the issue times, and each row is valid this much later."""
    marks_end: bool = False
    numbered: bool = False
    """Whether the intervals of each day are counted, rather than named by the clock."""


def stamps_of(layout: Layout, sheet: Sheet, request: Request) -> Stamps:
    """Each row's date, with its time of day and its offset if columns give them."""
    divided = bool({"clock", "hour", "period"} & set(layout))
    dates = layout.get("date") or joined_date(layout)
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
