"""A user's query over a long range, asked in slices: InfluxDB 3 Core refuses one over about 72 hours."""

import re
from collections.abc import Iterator
from typing import Any

from adapters.influx.connection import Connection, TooLarge
from adapters.influx.settings import TIME_FILTER, unquoted

Series = dict[str, Any]

_SLICE_S, _HOUR_S = 48 * 3600, 3600
_SECONDS = {"w": 604_800, "d": 86_400, "h": 3600, "m": 60}  # a finer unit counts as a second
_KEYWORDS = "select|from|where|and|or|time|tz|now|fill"
_POINTWISE = "abs|a?sin|a?cos|a?tan|atan2|ceil|floor|round|exp|ln|log|log2|log10|pow|sqrt"
_BY_INTERVAL = "first|last|max|mean|median|min|mode|percentile|spread|stddev|sum"


def needs_whole_range(query: str) -> str | None:
    """What in the query would give other values in slices, if anything."""
    text = _syntax(query)
    if clause := re.search(r"\bs?(limit|offset)\b", text):
        return clause[0].upper()
    if fill := re.search(r"\bfill\s*\((?!\s*(null|none)\b)[^)]*\)", text):
        return fill[0]
    has_intervals = len(_intervals(text)) == len(re.findall(r"\bselect\b", text))
    by_interval = f"{_BY_INTERVAL}|count" if re.search(r"\bfill\s*\(\s*none", text) else _BY_INTERVAL  # it fills with 0
    local = "|".join([_KEYWORDS, _POINTWISE, by_interval] if has_intervals else [_KEYWORDS, _POINTWISE])
    return next((f"{name}()" for name in re.findall(r"(\w+)\s*\(", text) if not re.fullmatch(local, name)), None)


def series_between(connection: Connection, query: str, first_s: int, end_s: int) -> list[Series]:
    """From `first_s` until before `end_s`. A series may come in several pieces, which follow each other."""
    if needs_whole_range(query):
        return connection.query(_filtered(query, first_s, end_s))
    return sorted(_pieces(connection, query, first_s, end_s), key=lambda each: sorted(each.get("tags", {}).items()))


def _pieces(connection: Connection, query: str, first_s: int, end_s: int) -> Iterator[Series]:
    """A row belongs to the slice that has its stamp, and each query goes on to the end of that row's interval.

    So it does not matter where the intervals of GROUP BY time() begin. A day may have 25 hours.
    """
    length_s, overlap_s = _SLICE_S, sum(seconds + _HOUR_S for seconds in _intervals(_syntax(query)))
    while first_s < end_s:
        try:
            series = connection.query(_filtered(query, first_s, min(first_s + length_s + overlap_s, end_s)))
        except TooLarge:
            if length_s < _HOUR_S:
                raise
            length_s //= 2
            continue
        for each in series:
            at = each["columns"].index("time")
            if rows := [row for row in each.get("values", ()) if first_s <= row[at] < first_s + length_s]:
                yield each | {"values": sorted(rows, key=lambda row: row[at])}
        first_s += length_s


def _syntax(query: str) -> str:
    """In lower case, without its strings, quoted names and the regular expressions that it compares with."""
    return re.sub(r"~\s*/(\\.|[^/\\])*/", "", unquoted(query)).lower()


def _intervals(text: str) -> list[int]:
    """Of each GROUP BY time(), in seconds."""
    durations = (re.findall(r"(\d+)([^\W\d]+)", each) for each in re.findall(r"\btime\s*\(([^,)]*)", text))
    return [sum(int(count) * _SECONDS.get(unit, 1) for count, unit in each) for each in durations]


def _filtered(query: str, first_s: int, end_s: int) -> str:
    return query.replace(TIME_FILTER, f"time >= {first_s}s AND time < {end_s}s")
