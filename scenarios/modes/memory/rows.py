"""Integers as the labels of a frame's columns: rows of the net, as in pandapower's DFData."""

from collections.abc import Hashable

import pandas as pd
from pandapower import pandapowerNet

from adapters.errors import InputError
from adapters.feeds.units import split_heading
from adapters.feeds.vocabulary import role_of
from adapters.grid.elements import identities_of
from adapters.grid.ratings import branch_tables
from scenarios.build.inputs.drivers import FEED_TABLES
from scenarios.config.schema.feeds import Feed

_TABLES = FEED_TABLES | {"set_points": ("sgen",), "rating": ("line",), "switch_states": ("switch",)}


def has_rows(key: str, feed: Feed, frame: pd.DataFrame) -> bool:
    """Not if the scenario says itself which column is whose."""
    return key in _TABLES and not isinstance(feed.columns, dict) and any(_is_row(label, feed) for label in frame)


def columns_by_name(key: str, feed: Feed, frame: pd.DataFrame, net: pandapowerNet, place: str) -> dict[str, str]:
    """The feed's option `columns`. A heading `load 1` would not do: the load in row 0 may well be named Load 1."""
    table = next((table for table in _TABLES[key] if len(net[table])), _TABLES[key][0])
    names, labels = _names(net, table, _TABLES[key]), {str(label): label for label in frame}
    readings = [
        heading for heading, label in labels.items() if _is_row(label, feed) or _holds_readings(frame[label], key)
    ]
    columns: dict[str, str] = {}
    for heading in feed.columns or readings:
        label = labels.get(heading, heading)
        if _is_row(label, feed) and label not in names:
            remedy = "Integers stand for rows. If they are names, make text of them, with .rename(columns=str)."
            raise InputError(place, f"the column {label} is no row of the grid's table {table}.", remedy)
        name = names[label] if _is_row(label, feed) else split_heading(heading).name
        if columns.setdefault(name, heading) != heading:
            raise InputError(place, f"the columns {columns[name]!r} and {heading!r} both drive {name}.", "Keep one.")
    return columns


def _is_row(label: Hashable, feed: Feed) -> bool:
    return pd.api.types.is_integer(label) and str(label) not in getattr(feed, "spread", ())


def _holds_readings(cells: pd.Series, key: str) -> bool:
    if key == "switch_states":
        return role_of(str(cells.name)) != "stamp"
    return role_of(str(cells.name)) in (None, "name") and pd.to_numeric(cells.map(str), errors="coerce").notna().any()


def _names(net: pandapowerNet, table: str, feed_tables: tuple[str, ...]) -> dict[Hashable, str]:
    """By row, as the twin has them. Branches are named together. A plant with a generator's name goes by its row."""
    found = identities_of(branch_tables(net) if table == "line" else {table: net[table]})
    taken = {name for other in feed_tables if other != table for name in identities_of({other: net[other]})["name"]}
    rows = zip(found["element"], found["index"], found["name"], strict=True)
    return {row: f"{table} {row}" if name in taken else name for element, row, name in rows if element == table}
