"""The readings that a live twin keeps, so that it depends on no feed for its history."""

from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from adapters.atomic import atomic_file
from adapters.errors import InputError
from adapters.feeds.arriving import AnyReadings
from adapters.feeds.power import PowerReadings
from adapters.feeds.weather import CANONICAL_UNITS, KEYS, WeatherReadings


def times_of(readings: AnyReadings) -> pd.Index | pd.Series:
    return readings.values.index if isinstance(readings, PowerReadings) else readings.values["time"]


def first_of(arrived: list[AnyReadings]) -> AnyReadings:
    """Settles the feed's series, as those that have a reading. The longest piece tells the interval."""
    longest = max(arrived, key=lambda each: len(each.values))
    every = pd.concat([each.values for each in arrived]).dropna(axis="columns", how="all")
    if isinstance(longest, PowerReadings):
        shares = frozenset().union(*(each.shares for each in arrived if isinstance(each, PowerReadings)))
        return merged(replace(longest, values=every[:0], shares=shares), arrived)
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
            values = _newest([values, new.values.reindex(columns=values.columns)], ["time"])
            continue
        if ("issued" in values) != ("issued" in new.values):
            raise InputError(new.origin, "only some of the readings have issue times.", "Deliver one kind.")
        rows = new.values[new.values["site"].isin(values["site"].unique())].reindex(columns=values.columns)
        values = _newest([values, rows], [key for key in KEYS if key in values]).reset_index()
    return replace(kept, values=values)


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


def save(readings: AnyReadings, file: Path) -> None:
    table = readings.values.copy(deep=False)
    table.attrs = {"origin": readings.origin, "interval_s": readings.interval.total_seconds()}
    if isinstance(readings, PowerReadings):
        table.attrs |= {"shares": sorted(readings.shares), "interval_means": readings.interval_means}
    else:
        table.attrs |= {"locations": readings.locations}
    file.parent.mkdir(exist_ok=True)
    with atomic_file(file) as opened:
        table.to_parquet(opened, compression="zstd")


def load(file: Path) -> AnyReadings:
    try:
        values = pd.read_parquet(file, use_threads=False)
        about, values.attrs = values.attrs, {}
        interval, origin = timedelta(seconds=about["interval_s"]), about["origin"]
        if "shares" in about:
            return PowerReadings(values, frozenset(about["shares"]), interval, about["interval_means"], origin, (), ())
        locations = {site: (longitude, latitude) for site, (longitude, latitude) in about["locations"].items()}
        return WeatherReadings(values, locations, interval, origin, (), ())
    except (OSError, pa.ArrowInvalid, KeyError, TypeError, ValueError):
        raise InputError(file, "the file is damaged.", "Restore it, or remove it to read the feed anew.") from None


def _newest(tables: list[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)] or tables[:1]).groupby(keys).last()
