"""What holds voltages in a pandapower network, or balances it.

Columns beyond pandapower's own: `regulated_bus` and `q_share` of a `gen`; `holds_voltage` of an
`sgen` that helps a generator on its bus; `p_mw` of an `ext_grid` that stands for a generator; `q_from_mvar` and
`q_to_mvar` for an end of a `dcline` that draws them instead of holding a voltage.
"""

from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from adapters.grid.columns import flags, numbers
from adapters.grid.elements import identities_of
from adapters.grid.options import PowerFlowOptions
from adapters.grid.slack import DEMOTED, size_mw, stands_for_generator
from twin.arrays import Integers, Reals
from twin.grid.elements import Buses, Elements, Injections, some_of
from twin.grid.network import NONE, Infeeds

_DEFAULTS = {
    **{"p_mw": 0.0, "q_mvar": 0.0, "slack": False, "size_mw": np.nan, "max_p_mw": np.nan},
    **{"slack_weight": 0.0, "running": False},
    **{"held_node": NONE, "vm_pu": np.nan, "min_q_mvar": -np.inf, "max_q_mvar": np.inf, "q_share": np.nan},
}


def infeeds_of(
    net: pandapowerNet, buses: Buses, injections: Injections, fused: Integers, options: PowerFlowOptions
) -> tuple[Infeeds, Elements, list[str]]:
    """Those in service and supplied, with their names and notes. `fused` [nodes] labels what ideal couplers join."""
    node_of, notes = pd.Series(buses.node, buses.index), list[str]()
    parts = (_external_grids, _generators, _helping_plants, _dc_ends, _ward_sources)
    table = pd.concat([rows for part in parts for rows in part(net, node_of) if len(rows)], ignore_index=True)
    table = _without_dark(table, notes)
    if (inverted := table.min_q_mvar > table.max_q_mvar).any():
        table.loc[inverted, ["min_q_mvar", "max_q_mvar"]] = -np.inf, np.inf
        notes.append(f"Reactive limits are left out where the lower is above the upper: {_listed(table[inverted])}.")
    table = _with_common_targets(table, fused, notes)
    position = {key: row for row, key in enumerate(injections.rows)}
    injection = np.array([position.get(key, NONE) for key in zip(table.element, table["index"], strict=True)], np.int64)
    other_end, ends = np.full(len(table), NONE), np.flatnonzero(table.element == "dcline")
    other_end[ends] = np.roll(ends, len(ends) // 2)
    widening = (net.get("user_pf_options") or {}).get("delta_q", 0) * np.array([-1, 1])
    q_range_mvar = table[["min_q_mvar", "max_q_mvar"]].to_numpy(float) + widening
    infeeds = Infeeds(
        node=_array(table.node, np.int64),
        injection=injection,
        power_pu=(np.where(injection == NONE, table.p_mw, 0) + 1j * _array(table.q_mvar, float)) / net.sn_mva,
        other_end=other_end,
        slack=_array(table.slack, bool),
        size_mw=_array(table.size_mw, float),
        max_p_mw=_array(table.max_p_mw, float),
        slack_weight=_slack_weights(net, table, notes) if options.distributed_slack else np.zeros(len(table)),
        held_node=_array(table.held_node, np.int64),
        vm_pu=_array(table.vm_pu, float),
        own_vm_pu=np.where(fused[table.node] == fused[table.held_node], table.vm_pu, np.nan),
        q_range_pu=np.ascontiguousarray(q_range_mvar / net.sn_mva),
        q_share=_reactive_shares(table),
    )
    return infeeds, Elements(*(table[field].to_numpy() for field in ("element", "index", "name"))), notes


def _listed(rows: pd.DataFrame) -> str:
    return some_of(rows.name.tolist())


def _array(column: pd.Series, kind: type) -> Any:
    return column.to_numpy(kind, copy=True)


def _rows(net: pandapowerNet, table: str, node: Any, **columns: Any) -> pd.DataFrame:
    given = {name: np.asarray(values) for name, values in (columns | {"node": node}).items()}
    rows = pd.DataFrame(identities_of({table: net[table]}) | _DEFAULTS | given, pd.RangeIndex(len(net[table])))
    return rows[flags(net[table], "in_service")]


def _of_generator(net: pandapowerNet, name: str, node: pd.Series) -> dict[str, Any]:
    table = net[name]
    p_mw, max_p_mw = numbers(table, "p_mw", 0) * numbers(table, "scaling", 1), numbers(table, "max_p_mw")
    return {
        "p_mw": p_mw,
        "running": p_mw > 0,
        "max_p_mw": max_p_mw,
        "size_mw": np.where(max_p_mw <= 0, np.nan, size_mw(table)),
        "slack_weight": numbers(table, "slack_weight", 0),
        "held_node": node,
        "vm_pu": numbers(table, "vm_pu"),
        **_reactive_limits(net, table, p_mw),
    }


def _reactive_limits(net: pandapowerNet, table: pd.DataFrame, p_mw: Reals) -> dict[str, Reals]:
    lowest, highest = numbers(table, "min_q_mvar", -np.inf), numbers(table, "max_q_mvar", np.inf)
    curves = net.get("q_capability_curve_table")
    for row in np.flatnonzero(flags(table, "reactive_capability_curve") & (curves is not None)):
        own = curves[curves.id_q_capability_curve == table.id_q_capability_characteristic.iloc[row]].sort_values("p_mw")
        if len(own):
            lowest[row], highest[row] = (np.interp(p_mw[row], own.p_mw, own[q]) for q in ("q_min_mvar", "q_max_mvar"))
    return {"min_q_mvar": lowest, "max_q_mvar": highest}


def _external_grids(net: pandapowerNet, node_of: pd.Series) -> list[pd.DataFrame]:
    """A true one has no limits. If the user has named another slack, it is the first to take over from that."""
    table, node = net.ext_grid, node_of[net.ext_grid.bus]
    columns, demoted = _of_generator(net, "ext_grid", node), flags(table, DEMOTED)
    unlimited: dict[str, Any] = {
        "size_mw": np.where(demoted, np.inf, np.nan),
        "max_p_mw": np.inf,
        "min_q_mvar": -np.inf,
        "max_q_mvar": np.inf,
    }
    columns |= {name: np.where(stands_for_generator(table), columns[name], value) for name, value in unlimited.items()}
    return [_rows(net, "ext_grid", node, **columns, slack=~demoted)]


def _generators(net: pandapowerNet, node_of: pd.Series) -> list[pd.DataFrame]:
    """One whose regulated bus has no supply holds its own."""
    table, node = net.gen, node_of[net.gen.bus]
    regulated = node_of.reindex(numbers(table, "regulated_bus"), fill_value=NONE).to_numpy()
    columns = _of_generator(net, "gen", node) | {"held_node": np.where(regulated == NONE, node, regulated)}
    return [_rows(net, "gen", node, **columns, slack=flags(table, "slack"), q_share=numbers(table, "q_share"))]


def _helping_plants(net: pandapowerNet, node_of: pd.Series) -> list[pd.DataFrame]:
    table, node = net.sgen, node_of[net.sgen.bus]
    holds, columns = flags(table, "holds_voltage"), _of_generator(net, "sgen", node)
    columns |= {"held_node": np.where(holds, node, NONE), "size_mw": np.where(holds, columns["size_mw"], np.nan)}
    rows = _rows(net, "sgen", node, **columns)
    return [rows[(rows.held_node != NONE) | (rows.slack_weight > 0)]]


def _dc_ends(net: pandapowerNet, node_of: pd.Series) -> list[pd.DataFrame]:
    table, ends = net.dcline, []
    p_mw = numbers(table, "p_mw")
    received_mw = np.abs(p_mw) * (1 - numbers(table, "loss_percent") / 100) - numbers(table, "loss_mw")
    for side, sends in (("from", p_mw > 0), ("to", p_mw <= 0)):
        node, drawn_mvar = node_of[table[f"{side}_bus"]], numbers(table, f"q_{side}_mvar")
        columns = {
            "p_mw": np.where(sends, -np.abs(p_mw), received_mw),
            "q_mvar": -np.nan_to_num(drawn_mvar),
            "held_node": np.where(np.isnan(drawn_mvar), node, NONE),
            "vm_pu": numbers(table, f"vm_{side}_pu"),
            "min_q_mvar": numbers(table, f"min_q_{side}_mvar", -np.inf),
            "max_q_mvar": numbers(table, f"max_q_{side}_mvar", np.inf),
        }
        ends.append(_rows(net, "dcline", node, **columns))
    return ends


def _ward_sources(net: pandapowerNet, node_of: pd.Series) -> list[pd.DataFrame]:
    """An extended ward holds a voltage behind its impedance, and takes its share of an imbalance at its bus."""
    if net.xward.empty:
        return []
    outer, lookups = node_of[net.xward.bus].to_numpy(), net._pd2ppc_lookups
    inner = np.where(outer == NONE, NONE, lookups["bus"][lookups["aux"]["xward"]])
    balancing = _rows(net, "xward", outer, slack_weight=numbers(net.xward, "slack_weight", 0))
    return [_rows(net, "xward", inner, held_node=inner, vm_pu=net.xward.vm_pu), balancing[balancing.slack_weight > 0]]


def _without_dark(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    dark, dc = table.node == NONE, table.element == "dcline"
    stopped = dc & ~dark & table["index"].isin(table["index"][dc & dark])
    if stopped.any():
        notes.append(f"These DC lines have an end without supply, and carry nothing: {_listed(table[stopped])}.")
    return table[~dark & ~stopped].reset_index(drop=True)


def _with_common_targets(table: pd.DataFrame, fused: Integers, notes: list[str]) -> pd.DataFrame:
    """A node holds one other, and that has one set-point: in both, the first infeed's."""
    own = table[table.held_node != NONE]
    held = own.held_node.groupby(own.node).transform("first")
    held = held.groupby(fused[held]).transform("first")  # nodes that couplers join are held as one
    vm_pu = own.vm_pu.where(fused[held] == fused[own.held_node]).groupby(held).transform("first")
    if (overruled := (fused[held] != fused[own.held_node]) | ((vm_pu - own.vm_pu).abs() > 1e-6)).any():
        names = _listed(own[overruled])
        notes.append(f"These follow the voltage target of another generator at their bus or regulated bus: {names}.")
    table.loc[own.index, "held_node"], table.loc[own.index, "vm_pu"] = held.where(vm_pu.notna(), NONE), vm_pu
    return table


def _reactive_shares(table: pd.DataFrame) -> Reals:
    """The stated ones if all that hold a node have them, else by reactive range if all have one, else alike."""
    shares = pd.Series(1.0, table.index)
    for keys in (table.max_q_mvar - table.min_q_mvar, table.q_share):
        known = np.isfinite(keys).groupby(table.held_node).transform("all")
        shares = shares.mask(known, keys.clip(lower=1e-6))
    return _array(shares / shares.groupby(table.held_node).transform("sum"), float)


def _slack_weights(net: pandapowerNet, table: pd.DataFrame, notes: list[str]) -> Reals:
    """pandapower's defaults, 1 for an external grid and 0 for all else, are no statement of the file."""
    weight, running = table.slack_weight.clip(lower=0), table.running & (table.size_mw > 0)
    stated = (weight != (table.element == "ext_grid")).any() or net.user_pf_options.get("distributed_slack")
    if running.any() and not stated:
        weight = table.size_mw.where(running | table.slack, 0)
        weight = weight.mask(table.slack & (table.max_p_mw == np.inf), weight.max()).fillna(0)
        notes.append(
            "The file gives no slack weights. Running generators share the imbalance in proportion to their maximum "
            "power, and an external grid counts as the largest of them."
        )
    return _array(weight / (weight.sum() or 1), float)
