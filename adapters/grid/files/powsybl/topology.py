"""Buses and switches. Every node of a node-breaker model is a bus, so that each breaker stays a switch."""

import json
import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from adapters.grid.files.powsybl.draft import NetDraft, Row, bounded
from adapters.grid.files.powsybl.legend import FileNode, Side
from adapters.grid.ratings import NO_VOLTAGE_LIMITS

SIDES = {
    **dict.fromkeys(("busbar_sections", "loads", "generators", "batteries", "shunt_compensators"), ("",)),
    **dict.fromkeys(("static_var_compensators", "vsc_converter_stations", "lcc_converter_stations"), ("",)),
    "boundary_lines": ("",),
    **dict.fromkeys(("lines", "2_windings_transformers", "switches"), ("1", "2")),
    "3_windings_transformers": ("1", "2", "3"),
}


class ElementEnd(NamedTuple):
    bus: int
    vn_kv: float
    connected: bool
    """False also if it is an open breaker nearby that cuts it off."""
    is_open: bool = False
    """The end itself is open, with no switch in the model to say so."""


class _Terminal(NamedTuple):
    kind: str
    element: Row
    side: Side
    level: str
    node: Hashable
    suffix: str


class BusLayout:
    """Adds the buses to the draft, and says where each element ends."""

    def __init__(self, draft: NetDraft) -> None:
        self._draft = draft
        self._levels = {level["id"]: level for level in draft.elements("voltage_levels")}
        self._ends: dict[tuple[str, Side], ElementEnd] = {}
        self._views: dict[str, int] = {}
        terminals = list(self._terminals())
        buses = self._add_buses(terminals)
        for terminal in terminals:
            self._place(terminal, buses[terminal.node])
        self.joined = DisjointSet(buses.values())
        """Buses that closed switches make one."""

    def end(self, element: Row, side: Side = 1) -> ElementEnd:
        return self._ends[element["id"], side]

    def bus_in_view(self, identifier: str) -> int | None:
        """One of the buses that make up a bus of pypowsybl's, a busbar if it has one."""
        return self._views.get(identifier)

    def vn_kv(self, bus: int) -> float:
        return self._draft.tables["bus"][bus]["vn_kv"]

    def add_bus(self, element: Row, vn_kv: float, kind: str, beside: int) -> int:
        geo = self._draft.tables["bus"][beside].get("geo")
        limits = NO_VOLTAGE_LIMITS if kind == "auxiliary" else {}
        bus = self._draft.add("bus", element, vn_kv=vn_kv, type=kind, in_service=True, geo=geo, **limits)
        self.joined.add(bus)
        return bus

    def add_switch(self, element: Row, buses: tuple[int, int], closed: bool, in_ka: float) -> None:
        kind = {"BREAKER": "CB", "DISCONNECTOR": "DS"}.get(element.get("kind", ""), "LBS")
        columns = {"bus": buses[0], "element": buses[1], "et": "b", "type": kind, "z_ohm": 0.0}
        self._draft.add("switch", element, **columns, closed=closed, in_ka=in_ka)
        if closed:
            self.joined.merge(*buses)

    def open_ends(self, et: str, index: int, ends: list[ElementEnd]) -> None:
        """An open switch at each open end of a branch that still has another."""
        if not all(end.is_open for end in ends):
            for end in (end for end in ends if end.is_open):
                self._draft.add("switch", {}, bus=end.bus, element=index, et=et, closed=False, z_ohm=0.0)

    def add_solved_state(self) -> None:
        """Angles that are all zero are a flat start."""
        solved = [bus for bus in self._draft.elements("buses") if bus["v_mag"] > 0 and bus["id"] in self._views]
        if any(abs(bus["v_angle"]) > 0 for bus in solved):
            states = {self.joined[self._views[bus["id"]]]: bus for bus in solved}
            for index, row in enumerate(self._draft.tables["bus"]):
                if state := states.get(self.joined[index]):
                    row.update(solved_vm_pu=state["v_mag"] / row["vn_kv"], solved_va_degree=state["v_angle"])

    def _terminals(self) -> Iterator[_Terminal]:
        wired = DisjointSet()
        for level in self._levels.values():
            if level["topology_kind"] == "NODE_BREAKER":
                wires = self._draft.network.get_node_breaker_topology(level["id"]).internal_connections
                for first, second in zip(wires["node1"], wires["node2"], strict=True):
                    wired.add((level["id"], first))
                    wired.add((level["id"], second))
                    wired.merge((level["id"], first), (level["id"], second))
        for kind, suffixes in SIDES.items():
            for element in self._draft.elements(kind):
                for side, suffix in enumerate(suffixes, start=1):
                    level = element.get(f"voltage_level{suffix}_id") or element["voltage_level_id"]
                    node: Hashable = (level, element[f"node{suffix}"])
                    if self._levels[level]["topology_kind"] != "NODE_BREAKER":
                        node = element[f"bus_breaker_bus{suffix}_id"]
                    wired.add(node)
                    yield _Terminal(kind, element, side, level, wired[node], suffix)

    def _add_buses(self, terminals: list[_Terminal]) -> dict[Hashable, int]:
        draft, rows = self._draft, dict[Hashable, Row]()
        for bus in draft.elements("bus_breaker_view_buses"):
            if self._levels[bus["voltage_level_id"]]["topology_kind"] != "NODE_BREAKER":
                node = draft.legend.nodes.get(bus["id"], FileNode(bus["id"]))
                rows[bus["id"]] = self._bus(node, bus["name"], bus["voltage_level_id"], "b")
        for terminal in terminals:  # busbars come first
            if isinstance(terminal.node, tuple) and terminal.node not in rows:
                identifier = name = "{}_{}".format(*terminal.node)
                if is_busbar := terminal.kind == "busbar_sections":
                    identifier, name = terminal.element["id"], terminal.element["name"]
                node = draft.legend.nodes.get((terminal.element["id"], terminal.side), FileNode(identifier))
                rows[terminal.node] = self._bus(node, name, terminal.level, "b" if is_busbar else "n")
        ordered = sorted(rows, key=lambda node: draft.rank(rows[node]["origin_id"]))
        draft.tables["bus"] = [rows[node] for node in ordered]
        return {node: index for index, node in enumerate(ordered)}

    def _bus(self, node: FileNode, name: str, level_id: str, kind: str) -> Row:
        legend, level = self._draft.legend, self._levels[level_id]
        vn_kv = node.vn_kv or level["nominal_v"]
        points = legend.positions.get(node.identifier) or legend.positions.get(level["substation_id"])
        return {
            "name": legend.names.get(node.identifier, name),
            "origin_id": node.identifier,
            "vn_kv": vn_kv,
            "type": kind,
            "in_service": False,  # until something ends at it
            "geo": json.dumps({"coordinates": points[0], "type": "Point"}) if points else None,
            "min_vm_pu": (node.min_kv or level["low_voltage_limit"] or math.nan) / vn_kv,
            "max_vm_pu": bounded(node.max_kv or level["high_voltage_limit"] or math.nan) / vn_kv,
        }

    def _place(self, terminal: _Terminal, bus: int) -> None:
        element, suffix = terminal.element, terminal.suffix
        self._draft.tables["bus"][bus]["in_service"] = True
        opened = (element["id"], terminal.side) in self._draft.legend.open_ends
        connected = element.get(f"connected{suffix}", True) and not opened
        is_open = opened if isinstance(terminal.node, tuple) else not connected
        self._ends[element["id"], terminal.side] = ElementEnd(bus, self.vn_kv(bus), connected, is_open)
        for view in (f"bus{suffix}_id", f"bus_breaker_bus{suffix}_id"):
            if element.get(view):
                self._views.setdefault(element[view], bus)
