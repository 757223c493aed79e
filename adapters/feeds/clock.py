"""From a file's stamps to interval starts in UTC, across clock changes."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.request import Request
from adapters.feeds.skipped_hour import Rows, fillers
from adapters.feeds.stamp_text import DAY_S
from adapters.feeds.stamps import Stamps
from adapters.feeds.stated_zones import StatedZone
from adapters.feeds.time_columns import Times
from adapters.feeds.time_grid import interval_lengths_s, usual_step_s
from adapters.feeds.zones import check_offsets, choose_zone, offsets_s, winter_time_remedy


def place_in_time(times: Times, stated: StatedZone | None, rows: Rows, request: Request) -> pd.DataFrame:
    """`time_s`, `length_s` and, for forecast runs, `issued_s`. The time is NaN for a filler in a skipped hour."""
    if request.options.force_timezone:
        times = replace(times, stamps=times.stamps.as_local(), issued=times.issued and times.issued.as_local())
    stamps, local = times.stamps, np.isnan(times.stamps.offset_s)
    # Some exports end the last summer interval at 03:00, by its start's clock; others at 02:00, by the new one.
    meanings = [stamps, _by_starts_clock(stamps, rows)] if times.marks_end else [stamps]
    zone = None
    if local.any() or (times.issued and np.isnan(times.issued.offset_s).any()):
        zone = choose_zone(stated, [meaning.wall_s for meaning in meanings], rows, request)
    else:
        check_offsets(stamps, rows, request)
    meant = stamps
    if times.marks_end and zone:
        by_end, by_start = (_misfits(meaning, zone, rows) for meaning in meanings)
        meant = meanings[1] if by_end and by_start <= by_end else stamps
    time_s = _counted_utc_s(meant, zone, rows, request) if times.numbered else _utc_s(meant, zone, rows, request)
    if meant is not stamps:
        time_s = time_s + stamps.clock_s - meant.clock_s
    placed = pd.DataFrame({"time_s": time_s})
    if times.issued:
        placed["issued_s"] = times.issued.wall_s - later_offsets_s(times.issued, zone)
    elif times.lead_s is not None:
        placed["issued_s"], placed["time_s"] = time_s, time_s + times.lead_s
    runs = rows.series if times.lead_s is None else pd.factorize(time_s)[0]
    # An end stamp's interval reaches back to the reading before it, so there time is walked backwards.
    direction = -1 if times.marks_end else 1
    placed["length_s"] = interval_lengths_s(direction * placed["time_s"].to_numpy(), runs, stamps.length_s)
    if times.marks_end:
        if placed["length_s"].isna().any():
            cause = "one end stamp does not tell when its interval starts."
            raise InputError(rows.sheet.origin, cause, "Export at least two readings.")
        placed["time_s"] -= placed["length_s"]
    return placed


def later_offsets_s(stamps: Stamps, zone: tzinfo | None) -> np.ndarray:
    """A run issued in a repeated hour counts as issued in its second pass, so that it is never known early."""
    if zone is None:
        return stamps.offset_s
    return np.where(np.isnan(stamps.offset_s), np.minimum(*offsets_s(stamps.wall_s, zone)), stamps.offset_s)


def _by_starts_clock(stamps: Stamps, rows: Rows) -> Stamps:
    step_s = np.nan_to_num(usual_step_s(stamps.wall_s, rows.series))
    return replace(stamps, clock_s=stamps.clock_s - step_s * np.isnan(stamps.offset_s))


def _misfits(stamps: Stamps, zone: tzinfo, rows: Rows) -> int:
    """The readings in an hour that the zone skips, and the repeats outside an hour that it repeats."""
    before, after = offsets_s(stamps.wall_s, zone)
    skipped = (before < after) & ~fillers(stamps.wall_s, before < after, rows)
    repeats = pd.MultiIndex.from_arrays([rows.series, stamps.wall_s]).duplicated()
    return int((rows.filled & (skipped | (repeats & (before == after)))).sum())


def _utc_s(stamps: Stamps, zone: tzinfo | None, rows: Rows, request: Request) -> np.ndarray:
    wall_s, local = stamps.wall_s, np.isnan(stamps.offset_s)
    if zone is None:
        return wall_s - stamps.offset_s
    before, after = offsets_s(wall_s, zone)
    skipped, twice = local & (before < after), local & (before > after)
    if (written := skipped & rows.filled).any():
        if not request.options.nonexistent and (doubtful := written & ~fillers(wall_s, skipped, rows)).any():
            row = int(doubtful.argmax())
            cause = f"{spelt(wall_s[row])} does not exist in {zone}, where the clock skips it, yet the row has values."
            raise InputError(rows.sheet.place(row), cause, _way_out(stamps, zone, before[row], rows, request))
        what = (
            f"left out {written.sum()} row(s) from {spelt(wall_s[written].min())} as fillers: {zone} skips that hour."
        )
        doubt = "" if request.options.nonexistent else f" {winter_time_remedy(before[written][0], rows, request)}"
        request.note(rows.sheet.origin, what + doubt)
    second = _second_passes(wall_s, twice & np.isnan(stamps.second_pass), zone, rows, request)
    offset_s = np.where(second | (stamps.second_pass == 1), after, before)
    return np.where(skipped, np.nan, wall_s - np.where(local, offset_s, stamps.offset_s))


def _way_out(stamps: Stamps, zone: tzinfo, winter_s: float, rows: Rows, request: Request) -> str:
    """For values in a skipped hour."""
    if not request.options.stamps and not _misfits(_by_starts_clock(stamps, rows), zone, rows):
        return f'The stamps seem to mark the ends of their intervals. Set {request.option("stamps")} to "end".'
    drop = f'If the file has fillers in that hour, set {request.option("nonexistent")} to "drop".'
    return f"{drop} {winter_time_remedy(winter_s, rows, request)}"


def _second_passes(wall_s: np.ndarray, twice: np.ndarray, zone: tzinfo, rows: Rows, request: Request) -> np.ndarray:
    """Which unmarked rows of a repeated hour come after the clock was set back, going by their order in the file."""
    second = np.zeros(len(wall_s), bool)
    order = np.flatnonzero(twice)
    if len(order) and _is_newest_first(wall_s, rows):
        order = order[::-1]
    for _, members in pd.Series(order).groupby([rows.series[order], wall_s[order] // DAY_S]):
        hour = members.to_numpy()
        moments = pd.Series(wall_s[hour])
        set_back = np.diff(moments, prepend=-np.inf) < 0
        copies = moments.groupby(moments).transform("size")
        if set_back.sum() == 1:
            second[hour] = np.cumsum(set_back) == 1
        elif set_back.any() and copies.min() > 1:
            second[hour] = moments.groupby(moments).cumcount() % 2 == 1
        elif (copies > 1).mean() > 0.5:
            second[hour] = moments.groupby(moments).cumcount() >= copies / 2
        elif request.options.ambiguous:
            second[hour] = request.options.ambiguous == "second"
        else:
            request.note(
                rows.sheet.origin,
                f"{spelt(moments.min())} happens twice in {zone} and the file has it once. It is read as the first; "
                f'{request.option("ambiguous")} set to "second" changes that. '
                f"{winter_time_remedy(offsets_s(wall_s[hour], zone)[1][0], rows, request)}",
            )
    return second


def _is_newest_first(wall_s: np.ndarray, rows: Rows) -> bool:
    """Judged within days, since a table with a day per row runs forward along each row."""
    moments = pd.Series(wall_s)
    return bool(np.sign(moments.groupby([rows.series, wall_s // DAY_S]).diff()).sum() < 0)


def _counted_utc_s(stamps: Stamps, zone: tzinfo | None, rows: Rows, request: Request) -> np.ndarray:
    """On a day that has as many numbered intervals as fit into it, 23 or 25 hours, they count from midnight."""
    midnight = replace(stamps, clock_s=np.zeros(len(stamps.day)))
    offset_s = later_offsets_s(midnight, zone)
    day_s = DAY_S + offset_s - later_offsets_s(replace(midnight, day=stamps.day + 1), zone)
    ends_s = pd.Series(np.where(rows.filled, stamps.clock_s + stamps.length_s, 0))
    counted = (day_s != DAY_S) & (ends_s.groupby(stamps.day).transform("max").to_numpy() == day_s)
    beyond = stamps.clock_s >= np.where(counted, day_s, DAY_S)
    if (beyond & rows.filled).any():
        raise InputError(
            rows.sheet.place(int((beyond & rows.filled).argmax())),
            f"the day has more intervals than fit into it in {zone or 'its zone'}.",
            f"Set {request.zone_option(rows.sheet.origin)} to the zone in which the clock is set back on this day.",
        )
    fixed = replace(stamps, offset_s=np.where(counted, offset_s, stamps.offset_s))
    return np.where(beyond, np.nan, _utc_s(fixed, zone, rows, request))


def spelt(seconds: float) -> str:
    return pd.Timestamp(int(seconds), unit="s").strftime("%Y-%m-%d %H:%M")
