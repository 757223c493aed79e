"""Tables with a day per row and a column for each hour or quarter hour."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from adapters.feeds.numbers import numerals
from adapters.feeds.periods import usual_periods_per_day
from adapters.feeds.request import Request, quoted_list
from adapters.feeds.sheet import Column, Sheet, text_column
from adapters.feeds.stamp_text import DAY_S, is_dated, parse_span
from adapters.feeds.units import split_heading
from adapters.feeds.vocabulary import folded, role_of

_NUMBERED = re.compile(r"(?:h|he|hr|hour|stunde|q|qh|p)?[ _]?(\d{1,4})[ab]? ?(?:시|h|uhr)?")


def one_row_per_interval(sheet: Sheet, request: Request) -> Sheet:
    """The same readings under `value`, one below the other. Any other sheet is returned as it is."""
    labels = {column.name: re.sub(r" \(2\)$", "", folded(split_heading(column.name).name)) for column in sheet.columns}
    heading, slots = _numbered_slots(labels, request) or _clock_slots(labels) or ("", {})
    others = [column for column in sheet.columns if column.name not in slots]
    if not slots or any(map(_divides_day, others)):
        return sheet
    totals = [column.name for column in others if not _describes_day(column, request)]
    if totals:
        request.note(sheet.origin, f"left out {quoted_list(totals)}, which have one value a day.")
    days, count = len(sheet.lines), len(slots)
    day, slot = np.divmod(np.arange(days * count), count)
    parts = [column for column in sheet.columns if column.name in slots]
    unit = split_heading(parts[0].name).unit
    values = Column(
        f"value [{unit.symbol}]" if unit else "value",
        pa.concat_arrays([part.text for part in parts]),
        np.concatenate([part.stored for part in parts]),
    ).take(slot * days + day)
    kept = [column.take(day) for column in others if column.name not in totals]
    columns = (*kept, text_column(heading, list(slots.values()), slot), values)
    return replace(sheet, columns=columns, lines=sheet.lines[day])


def _numbered_slots(labels: dict[str, str], request: Request) -> tuple[str, dict[str, str]] | None:
    numbers = {name: int(match[1]) for name, label in labels.items() if (match := _NUMBERED.fullmatch(label))}
    distinct = sorted(set(numbers.values()))
    count = request.options.periods_per_day or usual_periods_per_day(len(distinct))
    if not count or 24 * len(distinct) not in (23 * count, 24 * count, 25 * count):
        return None
    if distinct[0] > 1 or distinct[-1] - distinct[0] >= len(distinct):
        return None
    return "hour" if count == 24 else "period", {name: str(number) for name, number in numbers.items()}


def _clock_slots(labels: dict[str, str]) -> tuple[str, dict[str, str]] | None:
    spans = {name: parse_span(label, tight="-" in label) for name, label in labels.items() if ":" in label}
    clocks = {name: span.start.clock for name, span in spans.items() if span and span.start.clock}
    if len(clocks) < 24 or any(is_dated(name) for name in clocks):
        return None
    first_s, *_, last_s = (clock.seconds for clock in clocks.values())
    if first_s == 0 or last_s % DAY_S:
        return "time of day", {name: labels[name] for name in clocks}
    # Headings that run up to midnight mark the ends of their intervals.
    starts_s = {name: (clock.seconds - first_s) % DAY_S for name, clock in clocks.items()}
    return "time of day", {name: f"{_spelt(start)} - {_spelt(start + first_s)}" for name, start in starts_s.items()}


def _spelt(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}"


def _divides_day(column: Column) -> bool:
    """A table whose rows have times of day is an ordinary one, with series that happen to be numbered."""
    times = {match[0] for cell in column.text[:200].to_pylist() if (match := re.search(r"\d\d?:\d\d", cell))}
    finer = role_of(column.name) == "stamp" and len(column.sample()) > 0 and column.matches(r"\d{10,}|\d+\.\d+").any()
    return len(times) > 1 or bool(finer) or role_of(column.name) in ("hour", "period")


def _describes_day(column: Column, request: Request) -> bool:
    return role_of(column.name) is not None or any(map(is_dated, column.sample())) or not numerals(column, request)
