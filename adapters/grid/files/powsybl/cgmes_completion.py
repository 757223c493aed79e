"""Fills in what pypowsybl demands of a CGMES model. Without it, pypowsybl silently ignores an object or its state."""

from adapters.grid.files.powsybl.cgmes_checks import (
    OTHER_SWITCHES,
    PHASE_CHANGERS,
    POWERS,
    SHUNTS,
    SWITCHES,
)
from adapters.grid.files.powsybl.cgmes_nodes import add_voltage_levels, is_open, voltage_level
from adapters.grid.files.powsybl.cim import CIM16, CimModel

UNITS = tuple(f"{kind}GeneratingUnit" for kind in ("", "Wind", "Solar", "Hydro", "Thermal", "Nuclear"))
PROFILES_2 = ("EquipmentCore/3/1", "SteadyStateHypothesis/1/1", "Topology/4/1", "StateVariables/4/1")
PROFILES_3 = ("CoreEquipment", "SteadyStateHypothesis", "Topology", "StateVariables")
READ_ELSEWHERE = ("Limit", "Location", "PositionPoint", "Diagram", "BoundaryPoint", "TopologicalIsland")
_OFF, _HUGE = {"RegulatingCondEq.controlEnabled": "false"}, "1e30"
DEFAULTS: dict[tuple[str, ...], dict[str, str]] = {
    # A value `=KEY` is that of another property, and `Kind.value` one of an enumeration.
    ("ACLineSegment",): {"ACLineSegment.r": "0", "ACLineSegment.bch": "0"},
    ("SeriesCompensator",): {"SeriesCompensator.r": "0"},
    ("EquivalentBranch",): {"EquivalentBranch.r": "0"},
    ("PowerTransformerEnd",): {f"PowerTransformerEnd.{part}": "0" for part in "rxgb"},
    ("RatioTapChanger", *PHASE_CHANGERS): {
        "TapChanger.step": "=TapChanger.normalStep",
        "TapChanger.normalStep": "=TapChanger.neutralStep",
        "TapChanger.neutralU": "1",
        "TapChanger.ltcFlag": "true",
        "TapChanger.controlEnabled": "false",
    },
    ("RatioTapChanger",): {"RatioTapChanger.stepVoltageIncrement": "0"},
    ("PhaseTapChangerLinear",): {"PhaseTapChangerLinear.xMax": "0"},
    PHASE_CHANGERS[1:3]: {"PhaseTapChangerNonLinear.xMax": "0"},
    ("RegulatingControl", "TapChangerControl"): {
        "RegulatingControl.enabled": "true",
        "RegulatingControl.discrete": "false",
        "RegulatingControl.targetValueUnitMultiplier": "UnitMultiplier.k",
    },
    UNITS: {
        "GeneratingUnit.minOperatingP": "0",
        "GeneratingUnit.maxOperatingP": _HUGE,
        "GeneratingUnit.initialP": "0",
    },
    ("SynchronousMachine",): {
        "SynchronousMachine.type": "SynchronousMachineKind.generator",
        "SynchronousMachine.operatingMode": "SynchronousMachineOperatingMode.generator",
        "SynchronousMachine.referencePriority": "0",
    },
    ("AsynchronousMachine",): {"AsynchronousMachine.asynchronousMachineType": "AsynchronousMachineKind.motor", **_OFF},
    ("ExternalNetworkInjection",): {
        "ExternalNetworkInjection.minP": f"-{_HUGE}",
        "ExternalNetworkInjection.maxP": _HUGE,
    },
    ("SynchronousMachine", "ExternalNetworkInjection", "StaticVarCompensator"): {
        "RegulatingCondEq.controlEnabled": "true"  # the RegulatingControl then decides
    },
    ("StaticVarCompensator",): {
        **{f"StaticVarCompensator.{part}": "0" for part in ("slope", "voltageSetPoint", "q")},
        "StaticVarCompensator.sVCControlMode": "SVCControlMode.voltage",
    },
    SHUNTS: {
        "ShuntCompensator.normalSections": "=ShuntCompensator.sections",
        "ShuntCompensator.maximumSections": "=ShuntCompensator.normalSections",
        "ShuntCompensator.nomU": "1",
        **_OFF,
    },
    ("NonlinearShuntCompensatorPoint",): {"NonlinearShuntCompensatorPoint.g": "0"},
    ("EquivalentShunt",): {"EquivalentShunt.g": "0", "EquivalentShunt.b": "0"},
    (*SWITCHES, *OTHER_SWITCHES): {"Switch.open": "=Switch.normalOpen", "Equipment.EquipmentContainer": "#any-station"},
    ("VoltageLevel",): {"VoltageLevel.Substation": "#any-station"},
}


def completed(model: CimModel) -> bytes:
    """The model as one document. Its boundary points are ordinary nodes, and only switches are open."""
    add_voltage_levels(model)
    model.define("any-area", "GeographicalRegion")
    model.define("any-region", "SubGeographicalRegion").values["SubGeographicalRegion.Region"] = "#any-area"
    model.define("any-station", "Substation")
    for station in model.of("Substation"):
        station.values["Substation.Region"] = "#any-region"
    for machine in model.of("SynchronousMachine"):
        if not model.target(machine, "RotatingMachine.GeneratingUnit"):
            machine.values["RotatingMachine.GeneratingUnit"] = f"#{model.define('any-unit', UNITS[0]).identifier}"
    for branch in model.of("EquivalentBranch"):
        for node in filter(None, map(model.node, model.terminals.get(branch, ()))):
            if level := voltage_level(model, node):
                branch.values.setdefault("ConductingEquipment.BaseVoltage", level.values["VoltageLevel.BaseVoltage"])
    _fill_defaults(model)
    _restate(model)
    return model.serialised(_profiles(model), READ_ELSEWHERE)


def _fill_defaults(model: CimModel) -> None:
    for item in model.objects.values():
        item.values.setdefault("IdentifiedObject.name", item.identifier)
    for item in model.of(*POWERS):
        for key in POWERS[item.kind]:
            item.values.setdefault(key, item.values.get(f"{key}fixed", "0"))
    for kinds, defaults in DEFAULTS.items():
        for item in model.of(*kinds):
            for key, value in defaults.items():
                if value[0] == "=" and value[1:] in item.values:
                    item.values.setdefault(key, item.values[value[1:]])
                elif value[0] != "=":
                    item.values.setdefault(key, model.namespace + value if value[0].isupper() else value)


def _restate(model: CimModel) -> None:
    """In terms that pypowsybl reads: it knows no inverters and few switches, and ignores `inService`."""
    for changer in model.of("RatioTapChanger", *PHASE_CHANGERS):  # it reads no step of a symmetrical or a second one
        step = changer.values.get("TapChanger.step", changer.values["TapChanger.normalStep"])
        changer.values["TapChanger.normalStep"] = str(round(float(step)))
    for shunt in model.of(*SHUNTS):  # it takes whole sections, up to the maximum
        if "ShuntCompensator.sections" in shunt.values:
            sections = round(shunt.number("ShuntCompensator.sections"))
            most = round(max(sections, shunt.number("ShuntCompensator.maximumSections")))
            shunt.values |= {"ShuntCompensator.sections": str(sections), "ShuntCompensator.maximumSections": str(most)}
    for inverter in model.of("PowerElectronicsConnection"):
        powers = [inverter.values[key] for key in POWERS[inverter.kind]]
        inverter.kind = "EnergySource"
        inverter.values.update(zip(POWERS[inverter.kind], powers, strict=True))
    for switch in model.of(*SWITCHES, *OTHER_SWITCHES):
        switch.kind = switch.kind if switch.kind in SWITCHES else "Switch"
        if any(is_open(switch, terminal) for terminal in model.terminals.get(switch, ())):
            switch.values["Switch.open"] = "true"
    for terminals in model.terminals.values():
        for number, terminal in enumerate(terminals, start=1):
            terminal.values |= {"ACDCTerminal.connected": "true", "ACDCTerminal.sequenceNumber": str(number)}


def _profiles(model: CimModel) -> list[str]:
    if model.namespace != CIM16:
        return [f"http://iec.ch/TC57/ns/CIM/{profile}-EU/3.0" for profile in PROFILES_3]
    operation = ["EquipmentOperation/3/1"] if any(model.of("ConnectivityNode")) else []
    return [f"http://entsoe.eu/CIM/{profile}" for profile in (*PROFILES_2, *operation)]
