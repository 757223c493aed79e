"""The readings that a live twin keeps, so that it depends on no feed for its history."""

from dataclasses import asdict, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from adapters.atomic import atomic_file
from adapters.errors import InputError
from adapters.feeds.arriving import AnyReadings
from adapters.feeds.outage_plan import OutagePlan, PlannedOutage
from adapters.feeds.power import PowerReadings
from adapters.feeds.weather import CANONICAL_UNITS, KEYS, WeatherReadings


def times_of(readings: AnyReadings) -> pd.Index | pd.Series:
    return readings.values.index if isinstance(readings, PowerReadings) else readings.values["time"]


def first_of(arrived: list[AnyReadings], with_empty: bool = False) -> AnyReadings:
    """Settles the feed's series: those that have a reading or, `with_empty`, all. The longest tells the interval."""
    longest = max(arrived, key=lambda each: len(each.values))
    every = pd.concat([each.values for each in arrived])
    every = every if with_empty else every.dropna(axis="columns", how="all")
    if isinstance(longest, PowerReadings):
        pieces = [each for each in arrived if isinstance(each, PowerReadings)]
        shares = frozenset().union(*(each.shares for each in pieces))
        units = {name: unit for each in pieces for name, unit in each.units.items()}
        return merged(replace(longest, values=every[:0], shares=shares, units=units), arrived)
    usable = [name for name in every if name in (*KEYS, *CANONICAL_UNITS)]
    notes = []
    if usable != list(every):
        notes.append(f"A live twin does without the further weather columns of {longest.origin}.")
    locations = {
        site: at for each in arrived if isinstance(each, WeatherReadings) for site, at in each.locations.items()
    }
    return merged(replace(longest, values=every[usable], locations=locations, notes=(*longest.notes, *notes)), arrived)


def merged(kept: AnyReadings, arrived: list[AnyReadings]) -> AnyReadings:
    """A new reading replaces an old one, and a gap replaces nothing. New series and sites are left out."""
    values = kept.values
    for new in arrived:
        if isinstance(kept, PowerReadings) and isinstance(new, PowerReadings):
            if changed := sorted((kept.shares ^ new.shares) & set(values) & set(new.values)):
                cause = f"{changed[0]!r} has changed between power and a share of capacity."
                raise InputError(new.origin, cause, "Deliver it in one unit.")
            for name in (name for name in new.units if name in values and new.units[name] != kept.units.get(name)):
                raise InputError(new.origin, f"{name!r} has changed its unit.", "Deliver it in one unit.")
            values = _newest([values, new.values.reindex(columns=values.columns)], ["time"])
            continue
        if ("issued" in values) != ("issued" in new.values):
            raise InputError(new.origin, "only some of the readings have issue times.", "Deliver one kind.")
        rows = new.values[new.values["site"].isin(values["site"].unique())].reindex(columns=values.columns)
        values = _newest([values, rows], [key for key in KEYS if key in values]).reset_index()
    return replace(kept, values=values)


def newcomers(kept: AnyReadings, arrived: list[AnyReadings]) -> list[str]:
    """The series or sites that `merged` leaves out."""

    def names(readings: AnyReadings) -> list[str]:
        values = readings.values
        return list(values.columns[values.count() > 0] if isinstance(kept, PowerReadings) else values["site"].unique())

    known = set(kept.values if isinstance(kept, PowerReadings) else names(kept))
    return list(dict.fromkeys(name for new in arrived for name in names(new) if name not in known))


def grace(step: timedelta) -> timedelta:
    """A scan is stamped some seconds after its time. For so long after a step, telemetry still belongs to it."""
    return min(timedelta(seconds=30), step / 6)


def thinned(readings: PowerReadings, step: timedelta, delay: timedelta) -> PowerReadings:
    """One row for all that a step gets to know: each series' newest reading, under the newest of their stamps."""
    times = pd.DatetimeIndex(readings.values.index)
    stamped, known = (np.diff((each - grace(step)).ceil(step).asi8, append=0) != 0 for each in (times, times + delay))
    is_last = stamped | known
    values = readings.values if is_last.all() else readings.values.groupby(np.cumsum(is_last) - is_last).last()
    return replace(readings, values=values.set_axis(times[is_last]), interval=max(readings.interval, step))


def since(readings: AnyReadings, moment: datetime) -> AnyReadings:
    """Each series also keeps its last reading from before, so that it never vanishes, and a set-point still holds."""
    values = readings.values
    if isinstance(readings, PowerReadings):
        return replace(readings, values=rows_since(values, moment))
    keep = values["time"] >= moment
    for variable in set(values) - set(KEYS):
        keep[values[~keep & values[variable].notna()].drop_duplicates("site", keep="last").index] = True
    return replace(readings, values=values[keep].reset_index(drop=True))


def rows_since(values: pd.DataFrame, moment: datetime) -> pd.DataFrame:
    old = int(values.index.searchsorted(moment))
    present, keep = values[:old].notna().to_numpy(), np.arange(len(values)) >= old
    if old:
        keep[(old - 1 - present[::-1].argmax(axis=0))[present.any(axis=0)]] = True
    return values[keep]


def save(readings: AnyReadings | OutagePlan, file: Path) -> None:
    if isinstance(readings, OutagePlan):
        table = pd.DataFrame(map(asdict, readings.rows), columns=["name", "start", "end", "place"])
        table.attrs = {"origin": readings.origin}
    else:
        table = readings.values.copy(deep=False)
        table.attrs = {"origin": readings.origin, "interval_s": readings.interval.total_seconds()}
    if isinstance(readings, PowerReadings):
        table.attrs |= {"shares": sorted(readings.shares), "interval_means": readings.interval_means}
        table.attrs |= {"units": readings.units, "scaled": True}
    elif isinstance(readings, WeatherReadings):
        table.attrs |= {"locations": readings.locations}
    file.parent.mkdir(exist_ok=True)
    with atomic_file(file) as opened:
        table.to_parquet(opened, compression="zstd")


def load(file: Path, scale: float = 1.0) -> AnyReadings | OutagePlan:
    """`scale` is the feed's. Releases up to 0.4 kept power without it."""
    try:
        values = pd.read_parquet(file, use_threads=False)
        about, values.attrs = values.attrs, {}
        if "interval_s" not in about:
            return OutagePlan(tuple(_outage(*row) for row in values.itertuples(index=False)), about["origin"])
        interval, origin = timedelta(seconds=about["interval_s"]), about["origin"]
        if "shares" in about:
            shares, units = frozenset(about["shares"]), about.get("units", {})
            values = values if about.get("scaled") else values * scale
            return PowerReadings(values, shares, interval, about["interval_means"], origin, (), (), units)
        locations = {site: (longitude, latitude) for site, (longitude, latitude) in about["locations"].items()}
        return WeatherReadings(values, locations, interval, origin, (), ())
    except (OSError, pa.ArrowInvalid, KeyError, TypeError, ValueError):
        raise InputError(file, "the file is damaged.", "Restore it, or remove it to read the feed anew.") from None


def _outage(name: str, start: pd.Timestamp, end: pd.Timestamp, place: str) -> PlannedOutage:
    return PlannedOutage(name, start.to_pydatetime(), end.to_pydatetime() if pd.notna(end) else None, place)


def _newest(tables: list[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)] or tables[:1]).groupby(keys).last()
