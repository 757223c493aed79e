"""The spellings of one date, time of day, zone mark or range."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

DAY_S = 86_400
HOUR_S = 3_600
ZONE_MARKS_H = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
ZONE_MARKS_H |= {"eet": 2, "eest": 3, "kst": 9, "jst": 9, "awst": 8, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
ZONE_MARKS_H |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
REGIONS = "africa|america|asia|atlantic|australia|europe|pacific|etc|us|canada"

# Marks that give no offset, and whether they mean the second pass of a repeated hour. CST is both Chicago and China,
# and DST is put on either pass.
_PASS_MARKS = {"a": False, "b": True, "cst": True, "dst": None, "*": None}
_ZONE_LABEL = re.compile(rf" ?[(\[]?(?:(?:{REGIONS})/[\w+/-]+|(?:[cew]e|me)[tz] ?/ ?(?:[cew]e|me)s[tz])[)\]]?$")
_MONTHS = ("jan|jän", "feb", "mar|mär|mrz", "apr", "may|mai", "jun", "jul", "aug", "sep", "oct|okt", "nov", "dec|dez")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_DATE = re.compile(
    r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]{0,8}\.?,? )?"
    r"(\d{1,4}(?:[./년-] ?| )\d{1,2}(?:[./월-] ?| )(?:\d{4}|\d{1,2})(?![\d:])[.일]?"
    r"|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|\d{{1,4}}[./-]? ?{_MONTH}[./,-]? ?(?:\d{{4}}|\d{{1,2}})(?![\d:])"
    rf"|{_MONTH}\.? \d{{1,2}}(?:st|nd|rd|th)?,? \d{{4}})"
    r"[t_,:]? ?(?:- )?"
)
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?P<pass>[ab])?(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|시|h)? ?(?P<mark>.*)"
)
_MARK = re.compile(r"\(?(?:(?P<name>[a-z]{1,4}|\*)|(?:utc|gmt)? ?(?P<hours>[+-]\d{1,2})(?::?(?P<minutes>[0-5]\d))?)\)?")
_WRITTEN_MARK = re.compile(r"(?:UTC|GMT)(?:[+-][\d:]+)?|\b[A-Z]{3,4}\b|(?<=\d)Z$")
_RANGE = re.compile(r" (?:-|to|bis) | ?[–—~] ?|(?<=:\d\d)/|(?<=z)/|(?<=:\d\d)-(?=\d\d[./]\d)")
_SERIAL = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?")
_EPOCH = re.compile(r"(1[0-8]\d{8}|9\d{8})(?:\d{3}){0,3}(?:\.\d+)?")


class TimeOfDay(NamedTuple):
    seconds: int
    offset_s: int | None = None
    second_pass: bool | None = None
    """Which pass through a repeated hour, if marked A or B."""


class Moment(NamedTuple):
    date: str
    """As written, since the order of day and month is settled for the whole column. Empty for a time alone."""
    clock: TimeOfDay | None


class Span(NamedTuple):
    start: Moment
    end: Moment | None = None


def parse_span(text: str, *, counts: bool = False, tight: bool = False) -> Span | None:
    """A stamp, a time of day, or a range of either. `counts` admits Excel's day numbers and Unix time.

    `tight` reads 04:00-05:00 as a range, not as an offset from UTC.
    """
    text = " ".join(text[:100].lower().split()).lstrip("'")
    if "/" in text and not text[-1].isdigit():
        text = _ZONE_LABEL.sub("", text)
    if counts and (counted := _counted(text)):
        return Span(counted)
    if moment := (None if tight else _moment(text)):
        return Span(moment)
    halves = _RANGE.split(text, maxsplit=1)
    if len(halves) == 1:
        halves = text.rsplit("-", 1)
    start, end = _moment(halves[0].strip()), _moment(halves[-1].strip())
    return Span(start, end) if len(halves) == 2 and start and end else None


def is_dated(text: str) -> bool:
    span = parse_span(text)
    return span is not None and span.start.date != ""


def in_iso(text: str, pattern: str) -> str | None:
    """A stamp that is written in this format of `strptime`, which knows no 24:00 and drops a named zone."""
    if len(text.split()) == len(pattern.split()):
        text = " ".join(map(_padded, text.split(), pattern.split()))
    at_start = re.sub(r"(?<![\d:])24(?=:00)|(?<!\d)24(?=(00)?$)", "00", text, count=1)
    marks = [mark for mark in _WRITTEN_MARK.findall(text) if parse_mark(mark.lower())]
    for spelling, days in ((text, 0), (at_start, 1)):
        with suppress(ValueError, OverflowError):
            moment = datetime.strptime(spelling, pattern.replace("%Z", marks[0] if marks else "%Z")) + timedelta(days)
            return moment.isoformat(" ", "seconds") + (f" {marks[0]}" if marks and not moment.tzinfo else "")
    return None


def _padded(digits: str, codes: str) -> str:
    """As a number, 00:30 is written 30, which `%H%M` would take for 03:00."""
    is_number = digits.isdigit() and re.fullmatch(r"(%[YymdHMS]){2,}", codes)
    return digits.zfill(len(codes) + 2 * codes.count("Y")) if is_number else digits


@lru_cache(maxsize=4096)
def parse_mark(text: str) -> TimeOfDay | None:
    """Midnight in the zone that `+01:00`, `CEST` or `B` marks."""
    match = _MARK.fullmatch(text)
    if not match:
        return None if text else TimeOfDay(0)
    if name := match["name"]:
        if name in _PASS_MARKS:
            return TimeOfDay(0, None, _PASS_MARKS[name])
        return TimeOfDay(0, ZONE_MARKS_H[name] * HOUR_S) if name in ZONE_MARKS_H else None
    size_s = abs(int(match["hours"])) * HOUR_S + int(match["minutes"] or 0) * 60
    return TimeOfDay(0, -size_s if match["hours"][0] == "-" else size_s) if size_s <= 14 * HOUR_S else None


def day_number(text: str, order: str) -> int | None:
    """Days since 1970 of a date in this order of d, m and y, or None if there is no such day.

    A year of four digits in front, or a month's name, overrules the order.
    """
    fields = re.findall(r"\d+", text)
    month = next((number for number, name in enumerate(_MONTHS, 1) if re.search(name, text)), None)
    if month:
        fields.insert(1, str(month))
        order = "dmy"
    elif len(fields) == 1:
        fields = [text[:4], text[4:6], text[6:]]
    parts = dict(zip("ymd" if len(fields[0]) == 4 else order, fields, strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 70 else 1900
    try:
        return (date(year, int(parts["m"]), int(parts["d"])) - date(1970, 1, 1)).days if 1900 <= year < 2150 else None
    except ValueError:
        return None


def _moment(text: str) -> Moment | None:
    dated = _DATE.match(text)
    rest = text[dated.end() :] if dated else text
    if dated and not rest:
        return Moment(dated[1], None)
    clock = _clock(rest)
    return Moment(dated[1] if dated else "", clock) if clock else None


@lru_cache(maxsize=4096)
def _clock(text: str) -> TimeOfDay | None:
    match = _CLOCK.fullmatch(text)
    mark = parse_mark(match["mark"] or match["pass"] or "") if match else None
    if not match or not mark:
        return None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    seconds = hour * HOUR_S + minute * 60 + round(second)
    return mark._replace(seconds=seconds) if minute < 60 and second < 61 and seconds <= DAY_S else None


def _counted(text: str) -> Moment | None:
    if _SERIAL.fullmatch(text):
        days, seconds = divmod(fraction_of_day_s(float(text.replace(",", "."))), DAY_S)
        return Moment(str(date(1899, 12, 30) + timedelta(days)), TimeOfDay(seconds))
    if epoch := _EPOCH.fullmatch(text):
        days, seconds = divmod(int(epoch[1]), DAY_S)
        return Moment(str(date(1970, 1, 1) + timedelta(days)), TimeOfDay(seconds, 0))
    return None


def fraction_of_day_s(days: float) -> int:
    """Excel's days in seconds. Written with four decimals they miss the full minute by up to five seconds."""
    seconds = days * DAY_S
    full_minute_s = round(seconds / 60) * 60
    return full_minute_s if abs(seconds - full_minute_s) < 4.5 else round(seconds)
