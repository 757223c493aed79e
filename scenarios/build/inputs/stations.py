"""A weather feed as the models get it: without nearly empty extras, with gaps filled, and with clusters of sites."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from adapters.feeds.weather import KEYS
from adapters.feeds.weather_checks import LIMITS
from scenarios.build.inputs.series import unix_seconds
from scenarios.build.inputs.weather import WeatherFeed
from twin.grid.elements import some_of
from twin.series.neighbours import filled_from_neighbours
from twin.series.quality import Fault, checked

LEAST_PRESENT = 1 / 3  # of an extra column's rows; what is measured by day alone stays
FILLED = "Filled by regression on the other stations."


@dataclass(frozen=True)
class Prepared:
    feed: WeatherFeed
    findings: list[dict[str, Any]]  # rows of `data_quality`
    notes: list[str]


def prepared(
    feed: WeatherFeed, stations: dict[str, list[str]], start: datetime, span: tuple[datetime, datetime]
) -> Prepared:
    """`stations` has those of each site in use, and `span` is that of the history and the run.

    All that is decided or fitted here rests on rows that are known by `start`.
    """
    values, notes = feed.readings.values, []
    early = values[values.get("issued", values["time"]) + feed.delay < start]
    extras = [name for name in values if name not in (*KEYS, *LIMITS, "wind_direction")]
    if sparse := [name for name in extras if early[name].notna().mean() < LEAST_PRESENT]:
        notes.append(f"These columns of {feed.readings.origin} are mostly empty, and are ignored: {some_of(sparse)}.")
    values = values.drop(columns=sparse)
    findings: list[dict[str, Any]] = []
    if feed.key == "weather" and "wind_speed" in values and len(feed.sites) > 1:
        used = sorted({station for members in stations.values() for station in members})
        values, findings = _without_gaps(values, used, start - feed.delay, span)
    clusters = [_mean_of(values, members).assign(site=site) for site, members in stations.items() if members != [site]]
    values = pd.concat([values, *clusters], ignore_index=True)
    return Prepared(replace(feed, readings=replace(feed.readings, values=values)), findings, notes)


def _without_gaps(
    values: pd.DataFrame, used: list[str], until: datetime, span: tuple[datetime, datetime]
) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """A neighbour's reading has the stamp of the gap that it fills, so the filled value is known no sooner than it."""
    wide = values.pivot(index="time", columns="site", values="wind_speed")
    pairs = [checked(unix_seconds(wide.index), wide[site].to_numpy(), *LIMITS["wind_speed"], False) for site in wide]
    speed, fault = (np.column_stack(each) for each in zip(*pairs, strict=True))
    speed[fault != Fault.NONE] = np.nan
    patches, findings, inside = [], [], (span[0] <= wide.index) & (wide.index < span[1])
    for site in used:
        station = wide.columns.get_loc(site)
        filled = filled_from_neighbours(speed, station, np.asarray(wide.index < until))
        mended = np.isnan(speed[:, station]) & ~np.isnan(filled)
        for found in np.unique(fault[mended, station]):
            rows = mended & (fault[:, station] == found)
            patches.append(pd.DataFrame({"time": wide.index[rows], "site": site, "wind_speed": filled[rows]}))
            if not (rows := rows & inside).any():
                continue
            first, last = wide.index[rows][[0, -1]].to_pydatetime()
            what = {"feed": "weather", "series": f"wind_speed at {site}", "fault": Fault(found).name.lower()}
            findings.append(what | {"first": first, "last": last, "handling": FILLED, "readings": int(rows.sum())})
    if patches:
        values = pd.concat([values, *patches]).groupby(["time", "site"], as_index=False).last()
    return values, findings


def _mean_of(values: pd.DataFrame, members: list[str]) -> pd.DataFrame:
    """Over the members that have a possible value. Directions are averaged as unit vectors."""
    rows = values[values["site"].isin(members)].drop(columns="site")
    for name in LIMITS.keys() & set(rows):
        rows[name] = rows[name].where(rows[name].between(*LIMITS[name]))
    keys = [rows[key] for key in KEYS if key in rows]
    mean = rows.drop(columns=[key.name for key in keys]).groupby(keys).mean()
    for name in (name for name in rows if name.startswith("wind_direction")):
        angle = np.radians(rows[name].where(rows[name].between(0, 360)))
        mean[name] = np.degrees(np.arctan2(*(part(angle).groupby(keys).mean() for part in (np.sin, np.cos)))) % 360
    return mean.reset_index()
