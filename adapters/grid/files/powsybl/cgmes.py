"""CGMES 2.4.15 and 3.0: what pypowsybl makes of the completed model, and what it leaves to be read from the files."""

import math
from collections import defaultdict

from pypowsybl.network import Network

from adapters.errors import InputError
from adapters.grid.files.loaded import LoadedGrid
from adapters.grid.files.powsybl.archives import GridDocument
from adapters.grid.files.powsybl.cgmes_checks import (
    LINES,
    LOADS,
    NODES,
    OTHER_SWITCHES,
    POWERS,
    SHUNTS,
    SWITCHES,
    check_model,
)
from adapters.grid.files.powsybl.cgmes_completion import completed
from adapters.grid.files.powsybl.cgmes_limits import loading_limits, voltage_limits
from adapters.grid.files.powsybl.cgmes_nodes import is_open, unify_nodes, voltage_level
from adapters.grid.files.powsybl.cgmes_notes import note_assumptions
from adapters.grid.files.powsybl.cgmes_taps import check_transformers
from adapters.grid.files.powsybl.cim import WHOLE_EXPORT, CimModel, CimObject
from adapters.grid.files.powsybl.convert import converted
from adapters.grid.files.powsybl.importer import imported
from adapters.grid.files.powsybl.legend import FileNode, FilePlant, Legend, Side
from adapters.grid.files.quiet import blamed_on

MACHINES = ("ExternalNetworkInjection", "SynchronousMachine")
SOURCES = ("EnergySource", "PowerElectronicsConnection")
WITHOUT_EFFECT = ("BusbarSection", "Junction", "Ground", "GroundingImpedance", "PetersenCoil")
PLANT_KINDS = {"Wind": "WP", "WP": "WP", "Solar": "PV", "Photo": "PV", "PV": "PV"}
PLANT_KINDS |= {kind: kind for kind in ("Hydro", "Thermal", "Nuclear", "Battery")}


def read_cgmes(documents: list[GridDocument], place: str) -> LoadedGrid:
    with blamed_on(place, "the CGMES model cannot be converted", WHOLE_EXPORT):
        model = CimModel(documents, place)
        check_model(model)
        unify_nodes(model)
        legend, opened = _legend(model), _open_terminals(model)
        check_transformers(model, legend)
        note_assumptions(model, legend)
        network = imported(completed(model), ".xml")
        _check_nothing_lost(model, network, legend)
        _describe_ends(model, network, legend, opened)
        return converted(network, legend)


def _legend(model: CimModel) -> Legend:
    """The order of rows is that of pandapower's converter, so that scenarios written for it keep their indices."""
    ordered = list(model.of(*NODES, *MACHINES, *LOADS, *SOURCES, "EquivalentInjection", *SHUNTS))
    for kinds in (*((kind,) for kind in LINES), ("PowerTransformer",), (*SWITCHES, *OTHER_SWITCHES)):
        ordered += sorted(model.of(*kinds), key=lambda item: item.identifier)
    ordered.sort(key=lambda item: item.kind in NODES and not voltage_level(model, item))
    priorities = {item.identifier: item.number(f"{item.kind}.referencePriority") for item in model.of(*MACHINES)}
    lengths = {line.identifier: line.number("Conductor.length") for line in model.of("ACLineSegment")}
    return Legend(
        names={node.identifier: node.name for node in model.of(*NODES) if node.name},
        ranks={item.identifier: rank for rank, item in enumerate(ordered)},
        lengths_km={key: length for key, length in lengths.items() if length > 0},
        positions=_positions(model),
        plants={item.identifier: _plant(model, item) for item in model.of("SynchronousMachine", *SOURCES)},
        equivalents={item.identifier for item in model.of("EquivalentInjection")},
        external_grids={item.identifier for item in model.of("ExternalNetworkInjection")},
        slacks=sorted((key for key, priority in priorities.items() if priority > 0), key=priorities.__getitem__),
    )


def _plant(model: CimModel, machine: CimObject) -> FilePlant:
    keys = ("RotatingMachine.GeneratingUnit", "PowerElectronicsConnection.PowerElectronicsUnit")
    unit = model.target(machine, keys[0]) or model.target(machine, keys[1]) or machine
    schedule = model.target(machine, "EnergySource.EnergySchedulingType")
    words = schedule.name if schedule else unit.kind
    sizes = [unit.number(key) for key in ("GeneratingUnit.maxOperatingP", "PowerElectronicsUnit.maxP")]
    sizes += [unit.number("GeneratingUnit.nominalP")]
    if unit is not machine or machine.kind in SOURCES:  # a machine without a unit is a compensator
        sizes += [machine.number(f"{kind}.ratedS") for kind in ("RotatingMachine", "PowerElectronicsConnection")]
    kind = next((kind for word, kind in PLANT_KINDS.items() if word in words), None)
    return FilePlant(kind, next((size for size in sizes if size > 0), math.nan))


def _positions(model: CimModel) -> dict[str, list[list[float]]]:
    positions = defaultdict(list)
    for point in sorted(model.of("PositionPoint"), key=lambda point: point.number("PositionPoint.sequenceNumber")):
        owner = model.target(model.target(point, "PositionPoint.Location"), "Location.PowerSystemResources")
        position = [point.number(f"PositionPoint.{axis}Position") for axis in "xy"]
        if owner and all(map(math.isfinite, position)):
            positions[owner.identifier].append(position)
    for node in model.of(*NODES):  # pypowsybl merges the substations that a transformer joins
        if station := model.target(voltage_level(model, node), "VoltageLevel.Substation"):
            positions[node.identifier] = positions[station.identifier]
    return dict(positions)


def _open_terminals(model: CimModel) -> set[CimObject]:
    """Also those of the equivalents at a boundary point, if the grids that they stand for are both in the model."""
    opened, at_border = set(), defaultdict(list)
    for equipment, terminals in model.terminals.items():
        for terminal in terminals:
            if is_open(equipment, terminal):
                opened.add(terminal)
            elif (
                (node := model.node(terminal)) and node.document != terminal.document and not voltage_level(model, node)
            ):
                at_border[node].append((equipment, terminal))
    for ends in at_border.values():
        if len({equipment.document for equipment, _ in ends if equipment.kind != "EquivalentInjection"}) > 1:
            opened |= {terminal for equipment, terminal in ends if equipment.kind == "EquivalentInjection"}
    return opened


def _check_nothing_lost(model: CimModel, network: Network, legend: Legend) -> None:
    """A branch with both ends on one node carries nothing, and nor does a switch with one end."""
    known = set(network.get_identifiables().index) | set(network.get_aliases()["alias"])
    essential = (*LINES, "PowerTransformer", *SWITCHES, *OTHER_SWITCHES, *POWERS, *SHUNTS, "StaticVarCompensator")
    for item in model.of(*essential):
        terminals = model.terminals.get(item, [])
        nodes = {model.node(terminal) for terminal in terminals}
        is_idle = len(nodes) == 1 and (len(terminals) > 1 or "Switch.open" in item.values)
        if item.identifier not in known and not is_idle:
            cause = "it cannot be converted: its terminals, windings or data are incomplete."
            raise InputError(item.place(model.place), cause, WHOLE_EXPORT)
    others = [item for item in model.terminals if item.identifier not in known and item.kind not in essential]
    dropped = (item.name for item in others if item.kind not in WITHOUT_EFFECT)
    legend.note("Equipment that cannot be modelled is left out, with its power", dropped)


def _describe_ends(model: CimModel, network: Network, legend: Legend, opened: set[CimObject]) -> None:
    aliases = network.get_aliases()
    ends: dict[CimObject, tuple[str, Side]] = {
        model.objects[row.alias]: (row.Index, int(row.alias_type[-1]))
        for row in aliases[aliases["alias_type"].str.fullmatch(r"CGMES\.Terminal\d")].itertuples()
    }
    nodes = {node: FileNode(node.identifier) for node in model.of(*NODES)}
    for terminal, bound, kv in voltage_limits(model):
        if node := model.node(terminal):
            tighter = max if bound == "min_kv" else min
            nodes[node] = nodes[node]._replace(**{bound: tighter(kv, getattr(nodes[node], bound) or kv)})  # type: ignore[arg-type]
    legend.nodes = {node.identifier: described for node, described in nodes.items()}
    legend.nodes |= {end: nodes[node] for terminal, end in ends.items() if (node := model.node(terminal))}
    legend.open_ends = {end for terminal, end in ends.items() if terminal in opened}
    legend.limits = list(loading_limits(model, ends, legend))
