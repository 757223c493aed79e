"""Which zone a file's stamps are in, and what its clock changes look like."""

from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.request import Request
from adapters.feeds.skipped_hour import Rows, fillers
from adapters.feeds.stamp_text import DAY_S, HOUR_S
from adapters.feeds.stamps import Stamps
from adapters.feeds.stated_zones import StatedZone
from adapters.feeds.vocabulary import words

# Europe changes its clocks at one instant, so the hour at which a file does tells its zone.
_RECOGNISED = ("Europe/Berlin", "Europe/London", "Europe/Helsinki")
_EPOCH = datetime(1970, 1, 1)
_CHANCE_EVENTS_PER_DAY = 0.05


def offsets_s(wall_s: np.ndarray, zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """Each wall time's offset from UTC before and after a clock change.

    The first is larger in an hour that happens twice, and smaller in one that is skipped.
    """

    def offset_s(seconds: float, fold: int) -> float:
        moment = (_EPOCH + timedelta(seconds=seconds)).replace(tzinfo=zone, fold=fold)
        return (moment.utcoffset() or timedelta(0)).total_seconds()

    rows, days = pd.factorize(wall_s // DAY_S)
    before = np.array([offset_s(day * DAY_S, 0) for day in days])[rows]
    after = np.array([offset_s((day + 1) * DAY_S - 1, 1) for day in days])[rows]
    changing = before != after
    rows, moments = pd.factorize(wall_s[changing])
    before[changing] = np.array([offset_s(moment, 0) for moment in moments])[rows]
    after[changing] = np.array([offset_s(moment, 1) for moment in moments])[rows]
    return before, after


def choose_zone(stated: StatedZone | None, meanings: list[np.ndarray], rows: Rows, request: Request) -> tzinfo:
    """A forced zone, else the file's word, else `timezone`, else a clock change in the stamps, else the scenario's.

    `meanings` has the rows' wall times, once for each way in which they may be meant.
    """
    if request.options.force_timezone:
        return ZoneInfo(request.options.force_timezone)
    origin, given, option = rows.sheet.origin, request.options.timezone, request.option("timezone")
    wall_s = meanings[0]
    if stated and stated.others:
        cause = f"the rows are in several zones, such as {stated.zone} and {stated.others[0]}."
        raise InputError(origin, cause, "Export each zone's rows to a file of their own, or all stamps in UTC.")
    if stated and stated.firm:
        _note_files_word(f"zone, {stated.zone}, is", offsets_s(wall_s, stated.zone)[0], wall_s, rows, request)
        return stated.zone
    if given:
        _doubt_fixed_offset(offsets_s(wall_s, ZoneInfo(given))[0], wall_s, rows, request)
        if (stated and isinstance(stated.zone, ZoneInfo)) or any(
            "lst" in words(name).split() for name in rows.sheet.names
        ):
            _doubt_summer_time(ZoneInfo(given), wall_s, rows, request)
        return ZoneInfo(given)
    if stated and not _has_that_standard_time(ZoneInfo(request.timezone), stated.zone):
        skips = any(not _in_skipped_hour(each, stated.zone, rows).any() for each in meanings)
        zone = stated.zone if skips else timezone(timedelta(seconds=offsets_s(wall_s, stated.zone)[0].min()))
        request.note(origin, f"stamps are read as {zone}, going by the heading; {option} changes that.")
        return zone
    for name in (request.timezone, *_RECOGNISED):
        if any(_shows_clock_change(each[rows.filled], rows.series[rows.filled], ZoneInfo(name)) for each in meanings):
            if name != request.timezone:
                request.note(origin, f"stamps are read as {name}, whose clock change they show; {option} changes that.")
            request.assumed_zones.add(name)
            return ZoneInfo(name)
    request.assumed_zones.add(request.timezone)
    if request.timezone == "UTC":
        request.note(origin, f"the stamps name no zone and are read as UTC. If they are local time, set {option}.")
    return ZoneInfo(request.timezone)


def check_offsets(stamps: Stamps, rows: Rows, request: Request) -> None:
    """For stamps that all have their offset."""
    _note_files_word("offsets are", stamps.offset_s, stamps.wall_s, rows, request)


def _note_files_word(what: str, offset_s: np.ndarray, wall_s: np.ndarray, rows: Rows, request: Request) -> None:
    request.zoned_files.add(rows.sheet.origin)
    given = request.options.timezone
    if given and not np.equal(offset_s, offsets_s(wall_s, ZoneInfo(given))).any(axis=0).all():
        request.note(
            rows.sheet.origin,
            f"the file's own {what} used instead of {request.option('timezone')}. If the file is wrong, "
            f"set {request.option('force_timezone')}.",
        )
    _doubt_fixed_offset(offset_s, wall_s, rows, request)


def _doubt_fixed_offset(offset_s: np.ndarray, wall_s: np.ndarray, rows: Rows, request: Request) -> None:
    """Local time is often labelled with its winter offset, or as UTC."""
    if len(offset_s) < 2 or np.ptp(offset_s):
        return
    for zone in map(ZoneInfo, dict.fromkeys([request.options.timezone or request.timezone, *_RECOGNISED])):
        before, after = offsets_s(wall_s, zone)
        kept = rows.filled & ~fillers(wall_s, before < after, rows)
        if np.ptp([before, after]) and _shows_clock_change(wall_s[kept], rows.series[kept], zone):
            request.note(
                rows.sheet.origin,
                f"the stamps are read without summer time, yet they show the clock change of {zone}. If they are "
                f'local time, set {request.zone_option(rows.sheet.origin)} to "{zone}".',
            )
            return


def _doubt_summer_time(zone: tzinfo, wall_s: np.ndarray, rows: Rows, request: Request) -> None:
    """For a file that names a standard time, such as EST, which some keep all year."""
    winter_s = offsets_s(wall_s[0] + np.array([0, 91, 182]) * DAY_S, zone)[0].min()
    if (offsets_s(wall_s, zone)[0] > winter_s).any() and not _shows_clock_change(wall_s, rows.series, zone):
        what = "the file names a standard time, yet its stamps are read with summer time."
        request.note(rows.sheet.origin, f"{what} {winter_time_remedy(winter_s, rows, request)}")


def winter_time_remedy(winter_s: float, rows: Rows, request: Request) -> str:
    fixed = "a zone without summer time" if winter_s % HOUR_S else f'"Etc/GMT{round(-winter_s / HOUR_S):+}"'
    return f"If its clock keeps winter time all year, set {request.zone_option(rows.sheet.origin)} to {fixed}."


def _has_that_standard_time(scenarios: ZoneInfo, named: tzinfo) -> bool:
    """CST is also China's, and Arizona keeps MST all year. A bare CET always means Europe's."""
    if not str(named).startswith("America/"):
        return False
    winter, other = (datetime(2020, 1, 15, tzinfo=zone) for zone in (scenarios, named))
    return winter.tzname() == other.tzname() or winter.utcoffset() == other.utcoffset()


def _in_skipped_hour(wall_s: np.ndarray, zone: tzinfo, rows: Rows) -> np.ndarray:
    """One row that looks like a filler may be chance, and must not decide the zone."""
    skipped = np.less(*offsets_s(wall_s, zone))
    made_up = fillers(wall_s, skipped, rows)
    return skipped & rows.filled & ~(made_up & (made_up.sum() > 1))


def _shows_clock_change(wall_s: np.ndarray, series: np.ndarray, zone: tzinfo) -> bool:
    """Whether exactly the hour is repeated or lacking that this zone repeats or skips, and hardly any other."""
    before, after = offsets_s(wall_s, zone)
    if len(wall_s) < 2 or (before < after).any():
        return False
    by_chance = _CHANCE_EVENTS_PER_DAY * np.ptp(wall_s) / DAY_S
    copies = pd.Series(wall_s).groupby([series, wall_s]).transform("size").to_numpy()
    repeated, twice = copies > np.percentile(copies, 25), before > after
    if twice.any() and repeated[twice].mean() > 0.5 and repeated[~twice].mean() < 0.1:
        return True
    moments = np.unique(wall_s)
    steps = np.diff(moments)
    usual_s = np.percentile(steps, 25, method="lower") if len(steps) else np.inf
    hour_lacking = moments[:-1][steps == usual_s + HOUR_S]
    if usual_s > HOUR_S or not len(hour_lacking):
        return False
    skipped = np.less(*offsets_s(hour_lacking + usual_s, zone)) & np.less(*offsets_s(hour_lacking + HOUR_S, zone))
    return bool(skipped.any() and (~skipped).sum() <= by_chance)
