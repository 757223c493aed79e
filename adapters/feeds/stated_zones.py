"""The zone that a file names for a column of stamps: in its heading, beside the stamps, or above the header."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import pyarrow.compute as pc

from adapters.feeds.sheet import Column, Sheet
from adapters.feeds.stamp_text import REGIONS, parse_mark
from adapters.feeds.title import Title
from adapters.feeds.vocabulary import words
from adapters.settings import checked_timezone

_ABOUT_ZONE = re.compile(r"time ?zone|zeitzone|\btz\b|(times?|stamps|zeiten|zeitangaben),? (are |sind )?in\b", re.I)
# "Local time (not UTC)", "(UTC+01:00) Berlin" and "Export time in UTC" do not give the stamps' offset.
_QUALIFIED = re.compile(r"\b(not|not in|from) (utc|gmt)|\d ?/ ?utc|in summer|\(utc[+-][\d:]+\) \w|export time", re.I)
_ZONE_NAME = re.compile(rf"\b(?:{REGIONS})/[\w+/-]+", re.I)
_OFFSET = re.compile(r"(?:utc|gmt) ?[+-]\d{1,2}(?::?\d\d)?")
_UTC = re.compile(r"UTC|GMT(?![A-Z])|\bUT\b|(?i:(?<![a-z])(?:utc|gmt)|utc(?![a-z]))")
# Those that leave no doubt, and those that are written both with and without summer time.
_ABBREVIATIONS = {
    "Europe/Berlin": ("cest mesz", "cet mez"),
    "Europe/Helsinki": ("eest", "eet"),
    "Europe/London": ("bst", "wet"),
    "America/New_York": ("edt ept", "est"),
    "America/Chicago": ("cdt cpt", "cst"),
    "America/Denver": ("mdt mpt", "mst"),
    "America/Los_Angeles": ("pdt ppt", "pst"),
    "Australia/Sydney": ("aedt", ""),
    "Australia/Brisbane": ("", "aest"),
    "Pacific/Auckland": ("nzdt", "nzst"),
    "Asia/Seoul": ("kst", ""),
    "Asia/Tokyo": ("jst", ""),
}


@dataclass(frozen=True)
class StatedZone:
    zone: tzinfo
    firm: bool = True
    """False for a hint that `timezone` overrules: a bare CET is written with and without summer time."""
    others: tuple[str, ...] = ()
    """The zones that the file names for other rows."""


def zone_of(layout: dict[str, Column], sheet: Sheet) -> StatedZone | None:
    """Of the time for which the rows are valid. `layout` has the time's columns by the part they play."""
    columns, title = [layout[part] for part in ("date", "clock", "hour") if part in layout], Title(sheet)
    stated, general = own_zone(columns, title), _general_zone(layout, title)
    is_local = any({"local", "lokal"} & set(words(column.name).split()) for column in columns)
    if general and not (is_local and general.zone is UTC) and not (stated and (stated.firm or not general.firm)):
        stated = general
    if stated is None and "issued" in layout and (of_issue := own_zone([layout["issued"]], title)):
        return replace(of_issue, firm=False)
    return stated


def own_zone(columns: list[Column], title: Title) -> StatedZone | None:
    """What is said of these very columns."""
    texts = [text for column in columns for text in (column.name, title.legend(column.name), *_marks(column))]
    # The German weather service stamps its MESS_DATUM in UTC, and says so only in a separate document.
    return _firmest(texts) or (StatedZone(UTC) if any(words(c.name) == "mess datum" for c in columns) else None)


def _general_zone(layout: dict[str, Column], title: Title) -> StatedZone | None:
    entries = [_in_words(entry) for entry in title.entries("zone")]
    marks = _marks(layout["zone"]) if "zone" in layout else []
    remarks = [remark for remark in title.remarks if _ABOUT_ZONE.search(remark)]
    found = _firmest([*remarks, *entries, *marks])
    names = {each[0] for text in (*entries, *marks) if (each := _ZONE_NAME.search(text))}
    return found and replace(found, others=tuple(sorted(names - {str(found.zone)})) if len(names) > 1 else ())


def _in_words(entry: str) -> str:
    """A zone may be given as its hours from UTC."""
    if not re.fullmatch(r"[+-]?\d\d?(\.\d+)?", entry):
        return f"UTC{entry}" if entry.startswith(("+", "-")) else entry
    hours, minutes = divmod(round(abs(float(entry)) * 60), 60)
    return f"UTC{'-' if entry[0] == '-' else '+'}{hours}:{minutes:02}"


def _marks(column: Column) -> list[str]:
    """The words that follow the stamps. Some files have them only around a clock change."""
    worded = column.text.filter(column.matches(r"(?s).*\pL\pL[)\]]?"))
    return pc.replace_substring_regex(worded, r"(?s)^.*\d", "").unique()[:20].to_pylist()


def _firmest(texts: Iterable[str]) -> StatedZone | None:
    return min(filter(None, map(zone_named_in, texts)), key=_vagueness, default=None)


def _vagueness(stated: StatedZone) -> tuple[bool, bool]:
    """Of BST and GMT, the first tells the zone."""
    return not stated.firm, stated.zone is UTC


def zone_named_in(text: str) -> StatedZone | None:
    if named := _ZONE_NAME.search(text):
        for spelling in (named[0], named[0].title()):
            if _is_zone(spelling):
                return StatedZone(ZoneInfo(spelling))
    tokens = set(words(re.sub(r"(?<=[a-z\d])(?=[A-Z]{3})", " ", text.replace("est.", ""))).split())
    for name, (certain, _) in _ABBREVIATIONS.items():
        if tokens & set(certain.split()):
            return StatedZone(ZoneInfo(name))
    offset = _OFFSET.search(text.lower())
    if offset and (mark := parse_mark(offset[0])):
        return StatedZone(timezone(timedelta(seconds=mark.offset_s or 0)), not _QUALIFIED.search(text))
    for name, (_, doubtful) in _ABBREVIATIONS.items():
        if tokens & set(doubtful.split()):
            return StatedZone(ZoneInfo(name), firm=False)
    return StatedZone(UTC, not _QUALIFIED.search(text)) if _UTC.search(text) else None


def _is_zone(name: str) -> bool:
    try:
        checked_timezone(name)
    except ValueError:
        return False
    return True
