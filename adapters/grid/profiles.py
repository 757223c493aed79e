"""The relative profiles that a SimBench grid brings along."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from twin.arrays import Integers
from twin.grid.elements import Injections

TIMEZONE = "Europe/Berlin"

# The element's table, whether the power is reactive, the tables its profile may be in, and the suffix of its column.
_USES = (
    ("sgen", False, ("renewables", "powerplants"), ""),
    ("gen", False, ("powerplants", "renewables"), ""),
    ("storage", False, ("storage",), ""),
    ("load", False, ("load",), "_pload"),
    ("load", True, ("load",), "_qload"),
)


@dataclass(frozen=True)
class ProfileColumn:
    name: str
    values: pd.Series  # factors on the power as saved, by time in UTC; a view of the grid's table
    injections: Integers
    reactive: bool


def profile_columns(net: pandapowerNet, injections: Injections) -> Iterator[ProfileColumn]:
    profiles = net.get("profiles")
    tables = {name: _by_time(table) for name, table in profiles.items()} if isinstance(profiles, dict) else {}
    for element, reactive, table_names, suffix in _USES:
        if "profile" not in net[element]:
            continue
        members = np.flatnonzero(injections.element == element)
        used = net[element]["profile"].loc[injections.index[members]]
        for profile in used.dropna().unique():
            column = f"{profile}{suffix}"
            table = next((name for name in table_names if column in tables.get(name, ())), None)
            if table and column != "time":
                label = f"{column} (storage)" if element == "storage" else column
                values = tables[table][column].astype(float, copy=False)
                yield ProfileColumn(label, values, members[(used == profile).to_numpy()], reactive)


def _by_time(table: object) -> pd.DataFrame:
    """SimBench stamps are German local time. They are evenly spaced in UTC, so the first two settle them all."""
    if not isinstance(table, pd.DataFrame) or "time" not in table or len(table) < 2:
        return pd.DataFrame()
    first, second = pd.to_datetime(table["time"].iloc[:2], format="%d.%m.%Y %H:%M", errors="coerce")
    if not first < second:
        return pd.DataFrame()
    start = first.tz_localize(TIMEZONE, ambiguous=True, nonexistent="shift_forward").tz_convert("UTC")
    return table.set_axis(pd.date_range(start, periods=len(table), freq=second - first), copy=False)
