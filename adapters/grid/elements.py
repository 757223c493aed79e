"""The names, limits and capacities of a pandapower network's elements."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from adapters.grid.case import bus_nodes
from adapters.grid.columns import flags, positive
from adapters.grid.couplers import BRANCH_SIDE
from adapters.grid.positions import are_geographic, bus_positions
from adapters.grid.ratings import branch_tables, has_rating, side_buses
from twin.arrays import Texts
from twin.grid.elements import Branches, Buses, Injections
from twin.grid.network import NONE

EXTRA_HIGH_VOLTAGE_KV = 200
USUAL_VOLTAGE_LIMITS_PU = (0.9, 1.1)
_KINDS = {"wind": re.compile(r"wind|(?<![a-z])wp(?![a-z])"), "solar": re.compile(r"solar|photo|(?<![a-z])pv(?![a-z])")}


def buses_of(net: pandapowerNet) -> Buses:
    lowest, highest = USUAL_VOLTAGE_LIMITS_PU
    min_vm_pu, max_vm_pu = positive(net.bus, "min_vm_pu", lowest), positive(net.bus, "max_vm_pu", highest)
    position = bus_positions(net)
    return Buses(
        **identities_of({"bus": net.bus}),
        node=bus_nodes(net),
        internal=flags(net.bus, BRANCH_SIDE),
        vn_kv=net.bus.vn_kv.to_numpy(float),
        position=position,
        geographic=are_geographic(net, position),
        min_vm_pu=min_vm_pu,
        max_vm_pu=np.where(max_vm_pu < 2, max_vm_pu, highest),  # pandapower writes 0 and 2 for "no limit given"
    )


def branches_of(net: pandapowerNet) -> Branches:
    tables = branch_tables(net)
    buses = np.concatenate([side_buses(name, table)[:, :2] for name, table in tables.items()])
    limit, temporary = (
        np.concatenate([positive(table, column, default) for table in tables.values()])
        for column, default in (("max_loading_percent", 100), ("max_loading_percent_nminus1", np.nan))
    )
    identities = identities_of(tables)
    others = identities_of({name: table for name, table in tables.items() if name != "switch"})["name"]
    identities["name"][: len(others)] = others  # a switch of the same name does not rename a line
    return Branches(
        **identities,
        buses=buses,
        transmission=net.bus.vn_kv.loc[buses[:, 0]].to_numpy() >= EXTRA_HIGH_VOLTAGE_KV,
        studied=np.append(np.ones(len(others), bool), has_rating(tables["switch"])),
        limit_percent=limit,
        n1_limit_percent=np.where(np.isnan(temporary), limit, temporary),
    )


def injections_of(net: pandapowerNet, buses: Buses) -> tuple[Injections, frozenset[str]]:
    """The injections that take part, and the names of those that are out of service, without supply or a slack.

    A generator that is a slack is left out like an external grid: its power is a result, not an input.
    """
    tables = {"sgen": net.sgen, "load": net.load, "storage": net.storage, "gen": net.gen[~net.gen.slack.astype(bool)]}

    def joined(column: str, default: float = np.nan) -> Any:
        return np.concatenate([table.get(column, np.full(len(table), default)) for table in tables.values()])

    identities = {
        table: identities_of({table: rows}) for table, rows in tables.items()
    }  # a load may be named as a plant
    fields = {field: np.concatenate([each[field] for each in identities.values()]) for field in identities["sgen"]}
    plant = fields["element"] == "sgen"
    p_mw, sn_mva, scaling = (joined(column).astype(float) for column in ("p_mw", "sn_mva", "scaling"))
    fields |= {
        "bus": net.bus.index.get_indexer(joined("bus")),
        "kind": np.where(plant, np.array([_kind(text) for text in joined("type")], object), fields["element"]),
        "capacity_mw": plant * np.where(sn_mva > 0, sn_mva, np.fmax(p_mw, 0)),
        "p_mw": np.nan_to_num(p_mw * scaling),
        "q_mvar": np.nan_to_num(joined("q_mvar", 0).astype(float) * scaling),
    }
    active = joined("in_service").astype(bool) & (buses.node[fields["bus"]] != NONE)
    idle = frozenset(fields["name"][~active]) | set(identities_of({"gen": net.gen})["name"][net.gen.slack.astype(bool)])
    return Injections(**{field: values[active] for field, values in fields.items()}), idle


def identities_of(tables: Mapping[str, pd.DataFrame]) -> dict[str, Texts]:
    """A missing name becomes `line 7`, and a repeated one `North (line 7)`."""
    rows = [
        (element, index, "" if pd.isna(name) else str(name).strip())
        for element, table in tables.items()
        for index, name in zip(table.index, table.get("name", [None] * len(table)), strict=True)
    ]
    uses = Counter(name or f"{element} {index}" for element, index, name in rows)
    names = [
        f"{element} {index}" if not name else name if uses[name] == 1 else f"{name} ({element} {index})"
        for element, index, name in rows
    ]
    return {
        "element": np.array([row[0] for row in rows], object),
        "index": np.array([row[1] for row in rows], np.int64),
        "name": np.array(names, object),
    }


def _kind(text: object) -> str:
    return next((kind for kind, pattern in _KINDS.items() if pattern.search(str(text).lower())), "other")
