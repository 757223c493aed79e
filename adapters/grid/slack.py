"""Which generator balances each island: the one that the user names, else the file's, else the largest."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet
from pandapower.topology import connected_components, create_nxgraph

from adapters.errors import InputError
from adapters.grid.columns import Row, flags, numbers
from adapters.grid.elements import identities_of
from twin.arrays import Flags, Reals
from twin.grid.elements import some_of

DEMOTED = "demoted"  # a column of `ext_grid`: it holds its voltage, and its power is `p_mw`


def size_mw(table: pd.DataFrame) -> Reals:
    """Of generators: the most that each can give, or else what it does."""
    max_p_mw = numbers(table, "max_p_mw")
    return np.maximum(np.where(np.isfinite(max_p_mw), max_p_mw, numbers(table, "p_mw", 0)), 0)


def stands_for_generator(ext_grid: pd.DataFrame) -> Flags:
    return ~np.isnan(numbers(ext_grid, "p_mw"))


def settle_slacks(net: pandapowerNet, named: Row | None, place: str) -> list[str]:
    """Mark them in `net`. An island gets one if the grid has none at all, or if a DC line ends in it."""
    net.ext_grid[DEMOTED] = False
    has_slack = len(_slack_buses(net)) > 0
    if has_slack and not named and not net.dcline.in_service.any():
        return []
    graph = create_nxgraph(net, include_dclines=False, include_line_dc=False, include_vsc=False)
    island = {bus: number for number, buses in enumerate(connected_components(graph)) for bus in buses}
    notes = _name_slack(net, named, island, place) if named else []
    linked = net.dcline[net.dcline.in_service.astype(bool)][["from_bus", "to_bus"]].stack().map(island)
    gens = pd.DataFrame({"island": net.gen.bus.map(island), "size": size_mw(net.gen)}).assign(name=_names(net, "gen"))
    gens = gens[flags(net.gen, "in_service") & gens.island.notna() & ~gens.island.isin(_slack_buses(net).map(island))]
    gens = gens[gens.island.isin(linked) | (not has_slack)]
    if len(chosen := gens.groupby("island")["size"].idxmax()):
        net.gen.loc[chosen, "slack"] = True
        where = "an island of the grid" if len(chosen) < len(_slack_buses(net)) else "the grid"
        notes.append(
            f"The file names no slack for {where}, so the largest generator takes up the imbalance: "
            f"{some_of(gens.name[chosen].tolist())}. power_flow.slack names another."
        )
    if _slack_buses(net).empty:
        remedy = "Put an external grid in service, or a generator that controls its voltage."
        raise InputError(place, "the grid has no slack in service, and no generator that could be one.", remedy)
    return notes


def _name_slack(net: pandapowerNet, named: Row, island: dict[int, int], place: str) -> list[str]:
    table, index = named
    if not net[table].in_service[index] or (own := island.get(net[table].bus[index])) is None:
        cause = "power_flow.slack names it, but it or its bus is out of service."
        raise InputError(f"{place}, {table} {index}", cause, "Name a generator that is in service.")
    net.gen.loc[net.gen.bus.map(island) == own, "slack"] = False
    net.ext_grid[DEMOTED] = net.ext_grid.bus.map(island) == own
    net[table].loc[index, "slack" if table == "gen" else DEMOTED] = table == "gen"
    idle = flags(net.ext_grid, DEMOTED) & flags(net.ext_grid, "in_service") & ~stands_for_generator(net.ext_grid)
    if not idle.any():
        return []
    names = some_of(_names(net, "ext_grid")[idle])
    return [f"These external grids are not the slack (power_flow.slack), and exchange no active power: {names}."]


def _slack_buses(net: pandapowerNet) -> pd.Series:
    gens = net.gen.bus[flags(net.gen, "in_service") & flags(net.gen, "slack")]
    buses = pd.Series([*net.ext_grid.bus[flags(net.ext_grid, "in_service")], *gens], dtype=np.int64)
    return buses[buses.isin(net.bus.index[flags(net.bus, "in_service")])]


def _names(net: pandapowerNet, table: str) -> np.ndarray:
    return identities_of({table: net[table]})["name"]
