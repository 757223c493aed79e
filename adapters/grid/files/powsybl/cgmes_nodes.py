"""Gives a CGMES model one kind of node, and each node a voltage level."""

from collections import defaultdict

from adapters.errors import InputError
from adapters.grid.files.powsybl.cgmes_checks import NODES, SWITCHES
from adapters.grid.files.powsybl.cim import WHOLE_EXPORT, CimModel, CimObject


def is_open(equipment: CimObject, terminal: CimObject) -> bool:
    state = "Equipment.inService" if "Equipment.inService" in equipment.values else "Equipment.normallyInService"
    return terminal.is_false("ACDCTerminal.connected") or equipment.is_false(state)


def unify_nodes(model: CimModel) -> None:
    """A merged model is node-breaker if any part is. A boundary set alone does not make it so."""
    nodes = list(model.of("ConnectivityNode"))
    within = {model.target(node, "ConnectivityNode.TopologicalNode"): node for node in nodes}
    is_node_breaker = any(voltage_level(model, node) for node in nodes) or not any(model.of("TopologicalNode"))
    _give_open_ends_a_node(model)
    for terminal in model.of("Terminal"):
        node = model.node(terminal)
        if node and is_node_breaker and node.kind == "TopologicalNode":
            if node not in within:
                within[node] = model.define(f"{node.identifier}-node", "ConnectivityNode", node.document)
                within[node].values = {
                    key.replace(node.kind, "ConnectivityNode"): value for key, value in node.values.items()
                } | {"ConnectivityNode.TopologicalNode": f"#{node.identifier}"}
            terminal.values["Terminal.ConnectivityNode"] = f"#{within[node].identifier}"
        elif node and not is_node_breaker:
            node = model.target(node, "ConnectivityNode.TopologicalNode") or node
            terminal.values.setdefault("Terminal.TopologicalNode", f"#{node.identifier}")
            terminal.values.pop("Terminal.ConnectivityNode", None)
    for node in () if is_node_breaker else nodes:
        node.kind = ""


def _give_open_ends_a_node(model: CimModel) -> None:
    for equipment, terminals in model.terminals.items():
        for terminal in terminals:
            if not model.node(terminal) and is_open(equipment, terminal):
                node = model.define(f"{terminal.identifier}-end", "TopologicalNode", terminal.document)
                terminal.values["Terminal.TopologicalNode"] = f"#{node.identifier}"
                container = equipment.values.get("Equipment.EquipmentContainer", "#")
                node.values["TopologicalNode.ConnectivityNodeContainer"] = container


def voltage_level(model: CimModel, node: CimObject) -> CimObject | None:
    container = model.target(node, f"{node.kind}.ConnectivityNodeContainer")
    container = model.target(container, "Bay.VoltageLevel") or container
    return container if container and container.kind == "VoltageLevel" else None


def add_voltage_levels(model: CimModel) -> None:
    """For nodes outside one, as on a border. Their voltage is their own, their equipment's or a neighbour's."""
    nodes = list(model.of(*NODES))
    bases = {node: _base_voltage(model, node) for node in nodes}
    attached: dict[CimObject | None, list[CimObject]] = defaultdict(list)
    for equipment, terminals in model.terminals.items():
        for terminal in terminals if equipment.kind != "PowerTransformer" else ():
            attached[model.node(terminal)].append(equipment)
    for end in model.of("PowerTransformerEnd"):
        attached[model.node(model.target(end, "TransformerEnd.Terminal"))].append(end)
    for switch in model.of(*SWITCHES):  # both its ends have one nominal voltage
        ends = [node for terminal in model.terminals.get(switch, ()) if (node := model.node(terminal))]
        for inner in (node for node in ends if voltage_level(model, node)):
            bases |= {node: bases[inner] for node in ends if not voltage_level(model, node)}
    while found := {node: base for node in nodes if not bases[node] if (base := _near(model, attached[node], bases))}:
        bases |= found
    for node, base in bases.items():
        if not base and attached[node]:
            raise InputError(node.place(model.place), "its BaseVoltage is in none of the files.", WHOLE_EXPORT)
        if not base:
            node.kind = ""
            continue
        if not (level := voltage_level(model, node)):
            level = model.define(f"{node.identifier}-level", "VoltageLevel")
            station = model.define(f"{node.identifier}-station", "Substation")
            level.values["VoltageLevel.Substation"] = f"#{station.identifier}"
            node.values[f"{node.kind}.ConnectivityNodeContainer"] = f"#{level.identifier}"
        level.values["VoltageLevel.BaseVoltage"] = f"#{base.identifier}"
        if node.kind == "TopologicalNode":
            node.values["TopologicalNode.BaseVoltage"] = f"#{base.identifier}"


def _base_voltage(model: CimModel, node: CimObject) -> CimObject | None:
    topological = model.target(node, "ConnectivityNode.TopologicalNode") or node
    of_level = model.target(voltage_level(model, node), "VoltageLevel.BaseVoltage")
    return of_level or model.target(topological, "TopologicalNode.BaseVoltage")


def _near(model: CimModel, attached: list[CimObject], bases: dict[CimObject, CimObject | None]) -> CimObject | None:
    keys = ("ConductingEquipment.BaseVoltage", "TransformerEnd.BaseVoltage")
    beyond = [model.node(terminal) for item in attached for terminal in model.terminals.get(item, ())]
    found = [bases[node] for node in beyond if node] + [model.target(item, key) for item in attached for key in keys]
    return next(filter(None, found), None)
