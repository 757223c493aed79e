"""Days whose intervals are numbered: hours, or any number of periods."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.request import Request, quoted
from adapters.feeds.sheet import Column, Sheet
from adapters.feeds.stamp_text import DAY_S, HOUR_S
from adapters.feeds.stamps import Stamps
from adapters.feeds.vocabulary import role_of, words

COUNTS_FROM_ONE = re.compile(r"he|(hour|hr) ?end(ing)?|거래시간")
_USUAL_PERIODS = (24, 48, 96, 144, 288, 1440)


def usual_periods_per_day(highest: float) -> int | None:
    """For a day whose periods run up to this number. With a clock change it has an hour less or more."""
    return next((count for count in _USUAL_PERIODS if abs(highest - count) <= count / 24), None)


def counts_through_a_day(column: Column, request: Request) -> bool:
    """Its cells are all the whole numbers up to a day's count, and most rows have the next after the one above."""
    if not column.matches(r"\d{1,4}[abxABX]?").all():
        return False
    cells, rows = column.distinct()
    numbers = np.array([int(cell.rstrip("abxABX")) for cell in cells])[rows]
    steps, distinct = np.diff(numbers), np.unique(numbers)
    is_whole = request.options.periods_per_day or usual_periods_per_day(len(distinct))
    runs_on = len(distinct) > 1 and (np.abs(steps[steps != 0]) == 1).mean() > 0.8
    return bool(is_whole and distinct[0] <= 1 and np.ptp(distinct) < len(distinct) and runs_on)


def with_numbers(stamps: Stamps, layout: dict[str, Column], sheet: Sheet, request: Request) -> tuple[Stamps, bool]:
    """The days of `stamps` with their times, and whether these count the day's intervals.

    Hours 0 to 23 are a clock. Hours 1 to 24, and periods from 1, count.
    """
    column, given = layout.get("hour") or layout["period"], request.options.periods_per_day
    is_headed = role_of(column.name) == "hour" or "minute" in layout
    numbers = counts(column, 25 if is_headed else DAY_S + HOUR_S, sheet)
    if "minute" in layout:
        seconds = counts(layout["second"], 60, sheet) if "second" in layout else 0
        clock_s = np.round(numbers * HOUR_S + counts(layout["minute"], 60, sheet) * 60 + seconds)
        return replace(stamps, clock_s=clock_s), False
    are_hours = "hour" in layout and (is_headed or "period" in layout or not (given or numbers.max() > 25))
    slot_s = HOUR_S if are_hours else DAY_S / _periods_per_day(numbers, stamps.day, column, sheet, request)
    from_one = not are_hours or numbers.max() >= 24 or bool(COUNTS_FROM_ONE.fullmatch(words(column.name)))
    if request.options.stamps:
        from_one = request.options.stamps == "end" or (not are_hours and numbers.max() * slot_s == DAY_S)
    elif numbers.min() < 1:
        from_one = False
    elif not from_one:
        hint = f'If hour 1 is the first of the day, set {request.option("stamps")} to "end".'
        request.note(sheet.origin, f"hour 1 is read as starting at 01:00. {hint}")
    clock_s = (numbers - from_one) * slot_s
    if "hour" in layout and "period" in layout:
        within = counts(layout["period"], 60, sheet)
        slot_s = HOUR_S / within.max()
        clock_s = clock_s + (within - 1) * slot_s
    length_s = np.full(len(numbers), slot_s if from_one else np.nan)
    return replace(stamps, clock_s=np.round(clock_s), length_s=length_s), from_one


def _periods_per_day(numbers: np.ndarray, day: np.ndarray, column: Column, sheet: Sheet, request: Request) -> int:
    """A part of a day may end at any number. So an unusual count needs two days that end at it."""
    given, option = request.options.periods_per_day, request.option("periods_per_day")
    ends = pd.Series(numbers + (numbers.min() < 1)).groupby(day).max()
    if given and ends.max() > given * 25 / 24:
        cause = f"{quoted(column.name)} runs up to {numbers.max():g}, in a day of {given} periods."
        raise InputError(sheet.place(int(numbers.argmax())), cause, f"Correct {option}.")
    if given:
        return given
    count, commonest = usual_periods_per_day(ends.max()), int(ends.mode().iloc[-1])
    repeated = (ends == commonest).sum() > 1
    could_be_a_day = commonest and not DAY_S % commonest and numbers.min() <= 1 and ends.max() <= commonest * 25 / 24
    if count is None and repeated and could_be_a_day:
        count = commonest
    if count is None:
        cause = f"{quoted(column.name)} runs up to {numbers.max():g}, which does not tell how long a period is."
        raise InputError(sheet.origin, cause, f"Set {option} to the number of periods in a whole day.")
    if not repeated or count not in _USUAL_PERIODS:
        request.note(sheet.origin, f"a day is taken to have {count} periods; {option} changes that.")
    return count


def counts(column: Column, most: int, sheet: Sheet) -> np.ndarray:
    cells, rows = column.distinct()
    found = [re.fullmatch(r"(\d{1,6}(?:[.,]\d+)?) ?(?:[abhx]|시|min)?", cell.lower()) for cell in cells]
    numbers = np.array([float(match[1].replace(",", ".")) if match else np.inf for match in found])[rows]
    if (numbers > most).any():
        row = int((numbers > most).argmax())
        cause = f"{quoted(column.cell(row))} in {quoted(column.name)} is not a number from 0 to {most}."
        raise sheet.bad_rows(np.flatnonzero(numbers > most), cause, "Correct or remove the row.")
    return numbers
