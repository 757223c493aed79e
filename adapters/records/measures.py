"""A list of curtailment measures, one a row, as German distribution operators publish them or as the ledger has it."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.file_table import chosen_rows
from adapters.feeds.formats import read_sheet
from adapters.feeds.numbers import marks_in_use, numerals, to_floats
from adapters.feeds.request import Request
from adapters.feeds.sheet import Column, Sheet
from adapters.feeds.sources import read_sources
from adapters.feeds.stamp_text import day_number, is_dated, parse_span
from adapters.feeds.stated_zones import zone_of
from adapters.feeds.time_columns import stamps_of
from adapters.feeds.units import split_heading
from adapters.feeds.vocabulary import bare_heading
from adapters.run.ledger import DISTRIBUTION, OPERATOR, TRANSMISSION

# Headings, in lower case and with all but letters taken out.
_START, _END, _CLOCK = "(start|beginn?|von|from)", "(ende?|bis|to|until)", "(uhrzeit|zeit|time)"
_HEADINGS = {
    "start": rf"{_START}(date|datum|datetime)?|(date|datum){_START}",
    "start clock": rf"{_START}{_CLOCK}|{_CLOCK}{_START}",
    "start zone": rf"(zeitzone|timezone){_START}?",
    "end": rf"{_END}(date|datum|datetime)?|(date|datum){_END}",
    "end clock": rf"{_END}{_CLOCK}|{_CLOCK}{_END}",
    "end zone": rf"(zeitzone|timezone){_END}?",
    "level": r"(reduzierungs)?stufe|level(percent)?|setpoint",
    "plant": r"(betroffene|affected)?(plant(name)?|name|anlage(nname|nschlüssel)?)",
    "requester": r"anforderer|anfordernder(uenb|ünb|netzbetreiber)|requester|requestedby|requestingtso",
    "operator": r"(anlagen)?netzbetreiber|(grid)?operator",
    "energy": r"lostmwh|(total|gesamte)?(energy|(ausfall)?arbeit)mwh",
    "direction": r"richtung|direction",
}
_UPWARD = r"erh(ö|oe|.{1,2})h|increas|positiv|\bup(ward)?\b"
_TRANSMISSION = re.compile(r"\b(transmission|tso|ünb|tennet|50 ?hertz|amprion|transnet ?bw)\b")


@dataclass(frozen=True)
class Measures:
    """`rows` has start and end in UTC, level_percent and lost_mwh (NaN if not given), plant and requested_by."""

    rows: pd.DataFrame
    faults: list[str]


def read_measures(request: Request) -> Measures | None:
    """None if the file is a time series instead. Rows that cannot be true are left out, and named in `faults`."""
    sheets = [read_sheet(source, request) for source in read_sources(request)]
    if not all(_is_list(sheet) for sheet in sheets):
        return None
    for sheet in (sheet for sheet in sheets if not len(sheet.lines)):
        raise InputError(sheet.origin, "there are no rows below the header.", "Export a period that has measures.")
    rows = pd.concat([_rows(chosen_rows(sheet, request), request) for sheet in sheets], ignore_index=True)
    causes = {
        "its start or end is not a time": rows["start"].isna() | rows["end"].isna(),
        "it does not end after it starts": rows["end"] <= rows["start"],
        "its level is not from 0 to 100 %": rows["bad_level"],
    }
    cause = pd.Series(np.select(list(causes.values()), list(causes), ""))
    faults = [f"{place}: left out, since {why}." for place, why in zip(rows["place"], cause, strict=True) if why]
    if cause.all():
        raise InputError(
            sheets[0].origin, f"no row is a measure. {faults[0]}", "Check the columns of start, end and level."
        )
    if upward := int(rows["upward"].sum()):
        faults.append(f"Measures that raise power are no curtailment, and are left out: {upward}.")
    rows = rows[(cause == "") & (rows["level_percent"] != 100) & ~rows["upward"]].sort_values("start", kind="stable")
    if "plant" in _columns(sheets[0]):
        ended = rows.groupby("plant")["end"].transform(lambda ends: ends.cummax().shift())
        overlapping = rows["place"][rows["start"] < pd.to_datetime(ended, utc=True)]
        faults += [
            f"{place}: overlaps an earlier measure of its plant. The lower level counts." for place in overlapping
        ]
    return Measures(rows.drop(columns=["place", "bad_level", "upward"]), [*request.notes, *faults])


def _columns(sheet: Sheet) -> dict[str, Column]:
    """By role. A column of times may hold whole stamps."""
    found = {
        role: column
        for spelling in (bare_heading, str.lower)  # `Start` goes before `Start (planned)`
        for column in reversed(sheet.columns)
        for role, pattern in _HEADINGS.items()
        if re.fullmatch(pattern, re.sub(r"[\W\d_]", "", spelling(column.name)))
        and (role == "energy" or not _is_power(column))
    }
    for edge in ("start", "end"):
        clock = found.get(f"{edge} clock")
        if clock and (edge not in found or any(map(is_dated, clock.sample()))):
            found[edge] = found.pop(f"{edge} clock")
    return found


def _is_power(column: Column) -> bool:
    return (unit := split_heading(column.name).unit) is not None and unit.quantity == "power"


def _is_list(sheet: Sheet) -> bool:
    """A time series may have a start, an end and a plant as well, but then its intervals follow each other."""
    columns = _columns(sheet)
    if not {"start", "end"} <= set(columns):
        return False
    starts, ends = (set(columns[edge].distinct()[0]) for edge in ("start", "end"))
    is_series = (
        "start clock" not in columns and len(ends - starts) == 1 < len(ends) and any(map(_is_power, sheet.columns))
    )
    is_named = "plant" in columns and ("energy" in columns or not is_series)
    return is_named or bool({"level", "requester"} & set(columns)) or {"direction", "energy"} <= set(columns)


def _rows(sheet: Sheet, request: Request) -> pd.DataFrame:
    columns = _columns(sheet)
    texts = {
        role: pd.Series(columns[role].text.to_pylist() if role in columns else "", range(len(sheet.lines)))
        for role in _HEADINGS
    }
    level = pd.to_numeric(texts["level"].str.rstrip("% ").str.replace(",", "."), errors="coerce")
    energy = numerals(columns["energy"], request) if "energy" in columns else None
    if level.max() <= 1 and level.between(0, 1, "neither").any():  # a spreadsheet's percent format
        level *= 100
        request.note(sheet.origin, "levels from 0 to 1 are read as shares of capacity.")
    return pd.DataFrame(
        {
            "place": [sheet.place(row) for row in range(len(sheet.lines))],
            "start": _times("start", columns, sheet, request),
            "end": _times("end", columns, sheet, request),
            "level_percent": level,
            "bad_level": (texts["level"] != "") & ~level.between(0, 100),
            "lost_mwh": to_floats(energy, marks_in_use([energy]), sheet, request) if energy else np.nan,
            "plant": texts["plant"],
            "upward": [bool(re.search(_UPWARD, cell.lower())) for cell in texts["direction"]],
            "requested_by": _requesting_levels(
                texts["requester"].str.lower(), set(texts["operator"].str.lower()) - {""}
            ),
        }
    )


def _times(edge: str, columns: dict[str, Column], sheet: Sheet, request: Request) -> pd.Series:
    """NaT where a cell is no time. A time in the hour that the clock repeats is taken as the first."""
    parts = {"date": columns[edge], "clock": columns.get(f"{edge} clock"), "zone": columns.get(f"{edge} zone")}
    layout = {part: column for part, column in parts.items() if column}
    spans = [parse_span(cell, counts=True) for cell in layout["date"].text.to_pylist()]
    dates = [span.start.date if span else "" for span in spans]
    is_date = np.array([bool(date) and any(day_number(date, order) for order in ("dmy", "mdy")) for date in dates])
    valid = np.flatnonzero(is_date & (layout["clock"].matches(r"\d.*") if "clock" in layout else True))
    times = pd.Series(pd.NaT, range(len(spans)), "datetime64[ns, UTC]")
    if len(valid):
        stamps = stamps_of({part: column.take(valid) for part, column in layout.items()}, sheet.take(valid), request)
        stamps = stamps.as_local() if request.options.force_timezone else stamps
        stated, given = zone_of(layout, sheet), request.options.timezone
        zone = request.options.force_timezone or (stated.zone if stated and (stated.firm or not given) else given)
        first_pass = np.full(len(valid), request.options.ambiguous != "second")
        local = pd.to_datetime(stamps.wall_s, unit="s").tz_localize(zone or request.timezone, first_pass, "NaT")
        marked = pd.to_datetime(stamps.wall_s - stamps.offset_s, unit="s", utc=True)
        times.iloc[valid] = marked.where(marked.notna(), local.tz_convert("UTC"))
    return times + request.options.shift


def _requesting_levels(requesters: pd.Series, operators: set[str]) -> pd.Series:
    """Whoever is not the plant's own operator requests from upstream. Without a requester, the level is unknown."""

    def level(requester: str) -> str:
        if requester in ("", OPERATOR):
            return requester
        own = not operators or any(name.startswith(requester) or requester.startswith(name) for name in operators)
        return TRANSMISSION if _TRANSMISSION.search(requester) or not own else DISTRIBUTION

    return requesters.map(level)
