"""From meters at the rows of a pandapower network to the terms that they read in the electrical model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from adapters.grid.columns import Row
from adapters.grid.model import GridModel
from adapters.grid.ratings import NO_LIMIT, SIDES, branch_tables, side_buses
from twin.arrays import Flags, Reals
from twin.estimate.meters import MeterQuantity, Meters, Terms
from twin.grid.network import NONE, rating_mva

USUAL_RATING_MVA = 100.0  # in a grid without any rating
# What feeds or draws at a bus besides the injections, with the columns of its buses.
_OTHERS_AT_BUSES = {
    **dict.fromkeys(("ext_grid", "gen", "shunt", "ward", "xward", "motor"), ("bus",)),
    "dcline": ("from_bus", "to_bus"),
}
_TERMS = ("flows", "injections", "voltages", "taps")


class MeterPlace(NamedTuple):
    element: str
    row: int
    name: str
    side: str
    quantity: str


@dataclass(frozen=True)
class _Reading:
    """Each list has positions with their weights."""

    full_scale: float = 1.0
    branch: int = NONE
    flows: list[tuple[int, complex]] = field(default_factory=list)
    injections: list[tuple[int, complex]] = field(default_factory=list)
    voltages: list[tuple[int, complex]] = field(default_factory=list)
    taps: list[tuple[int, complex]] = field(default_factory=list)


def meters_of(model: GridModel, places: Sequence[MeterPlace]) -> tuple[Meters, list[MeterPlace]]:
    """With the places that are among them. The model has nothing that the others would read."""
    binder = _MeterBinder(model)
    found = {place: reading for place in places if (reading := binder.reading(place))}

    def terms(kind: str) -> Terms:
        rows = [(meter, *term) for meter, reading in enumerate(found.values()) for term in getattr(reading, kind)]
        meter, position, weight = np.array(rows, complex).reshape(-1, 3).T
        return Terms(meter.real.astype(int), position.real.astype(int), weight.copy())

    element, index, name, side, quantity = np.array(list(found), object).reshape(-1, 5).T
    full_scale, branch = np.array([(each.full_scale, each.branch) for each in found.values()]).reshape(-1, 2).T
    meters = Meters(
        element, index.astype(int), name, side, quantity, full_scale, branch.astype(int), *map(terms, _TERMS)
    )
    return meters, list(found)


def full_scale_mva(model: GridModel) -> Reals:
    """[branches]: the median of the others for one without a rating."""
    rating = rating_mva(model.network)
    rated = rating < NO_LIMIT / 2
    return np.where(rated, rating, np.median(rating[rated]) if rated.any() else USUAL_RATING_MVA)


class _MeterBinder:
    def __init__(self, model: GridModel) -> None:
        net, grid = model.net, model.grid
        self._grid, self._network = grid, model.network
        self._tables, self._rating_mva = branch_tables(net), full_scale_mva(model)
        self._position = {
            row: n for each in (grid.buses, grid.branches, grid.injections) for n, row in enumerate(each.rows)
        }
        self._others: dict[Row, list[int]] = {
            (table, index): [self._position["bus", bus] for bus in buses]
            for table, columns in _OTHERS_AT_BUSES.items()
            for index, *buses in net[table].loc[net[table].in_service.astype(bool), list(columns)].itertuples()
        }

    def reading(self, place: MeterPlace) -> _Reading | None:
        row, part = (place.element, place.row), -1j if place.quantity == MeterQuantity.REACTIVE_POWER else 1
        position = self._position.get(row)
        if place.element in SIDES:
            return None if position is None else self._at_branch(place, position, part)
        if place.element == "bus":
            return self._at_bus(self._position[row], place.quantity, part)
        if row in self._others and (node := self._grid.buses.node[self._others[row][0]]) != NONE:
            if self._others_at(node) == [row]:
                return self._rest_of_node(node, np.arange(len(self._grid.injections)) == position, part)
            position = position if part == 1 else None
        if position is None:
            return None
        injections = self._grid.injections
        size_mva = max(injections.capacity_mw[position], abs(injections.p_mw[position]), self._rating_mva.min() / 10)
        return _Reading(size_mva, injections=[(position, part)])

    def _at_branch(self, place: MeterPlace, branch: int, part: complex) -> _Reading | None:
        network, sides = self._network, SIDES[place.element]
        if place.quantity == MeterQuantity.TAP:
            changers = np.flatnonzero(network.taps.branch == branch)
            return _Reading(taps=[(changers[0], 1)]) if len(changers) else None
        links, side = np.flatnonzero(network.link_branch == branch), sides.index(place.side)
        if len(links) != (3 if place.element == "trafo3w" else 1):
            return None
        link, end = links[side % len(links)], min(side, 1)  # three windings are three links, from the high side down
        bus = side_buses(place.element, self._tables[place.element].loc[[place.row]])[0, side]
        vn_kv = self._grid.buses.vn_kv[self._position["bus", bus]]
        if place.quantity in (MeterQuantity.VOLTAGE, MeterQuantity.VOLTAGE_KV):
            return _voltage(network.ends[link, end], place.quantity, vn_kv)
        per_mva = 1 / (np.sqrt(3) * vn_kv) if place.quantity == MeterQuantity.CURRENT else 1
        return _Reading(
            self._rating_mva[branch] * per_mva, branch, [(2 * link + end, part * per_mva * network.base_mva)]
        )

    def _at_bus(self, bus: int, quantity: str, part: complex) -> _Reading | None:
        """Its power is what all on it draws. Behind closed switches, the rest of a node can be at one bus only."""
        buses, own = self._grid.buses, self._grid.injections.bus == bus
        if (node := buses.node[bus]) == NONE:
            return None
        if quantity in (MeterQuantity.VOLTAGE, MeterQuantity.VOLTAGE_KV):
            return _voltage(node, quantity, buses.vn_kv[bus])
        others = self._others_at(node)
        here = [row for row in others if bus in self._others[row]]
        if not here:
            drawn = [(each, -part * self._network.injection_sign[each]) for each in np.flatnonzero(own).tolist()]
            return _Reading(self._largest_rating_mva(node), injections=drawn)
        return self._rest_of_node(node, own, -part) if here == others and "xward" not in dict(here) else None

    def _rest_of_node(self, node: int, included: Flags, part: complex) -> _Reading:
        """All that the node gives to the grid, less its injections that are not `included`."""
        network = self._network
        flows = [(end, part * network.base_mva) for end in np.flatnonzero(network.ends.ravel() == node).tolist()]
        others = np.flatnonzero((network.injection_node == node) & ~included).tolist()
        injections = [(each, -part * network.injection_sign[each]) for each in others]
        return _Reading(self._largest_rating_mva(node), flows=flows, injections=injections)

    def _others_at(self, node: int) -> list[Row]:
        return [row for row, buses in self._others.items() if node in self._grid.buses.node[buses]]

    def _largest_rating_mva(self, node: int) -> float:
        branches = self._network.link_branch[(self._network.ends == node).any(axis=1)]
        return float(self._rating_mva[branches[branches != NONE]].max(initial=self._rating_mva.min()))


def _voltage(node: int, quantity: str, vn_kv: float) -> _Reading:
    per_pu = vn_kv if quantity == MeterQuantity.VOLTAGE_KV else 1.0
    return _Reading(per_pu, voltages=[(node, per_pu)])
