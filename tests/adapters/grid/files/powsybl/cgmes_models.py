"""The coast grid as a bus-branch CGMES model, with no more than a power flow needs."""

import io
import zipfile

NAMESPACES = {"2.4.15": "http://iec.ch/TC57/2013/CIM-schema-cim16#", "3.0": "http://iec.ch/TC57/CIM100#"}
PROFILES = {
    "2.4.15": {
        "EQ": "http://entsoe.eu/CIM/EquipmentCore/3/1",
        "SSH": "http://entsoe.eu/CIM/SteadyStateHypothesis/1/1",
        "TP": "http://entsoe.eu/CIM/Topology/4/1",
    },
    "3.0": {
        "EQ": "http://iec.ch/TC57/ns/CIM/CoreEquipment-EU/3.0",
        "SSH": "http://iec.ch/TC57/ns/CIM/SteadyStateHypothesis-EU/3.0",
        "TP": "http://iec.ch/TC57/ns/CIM/Topology-EU/3.0",
    },
}
NODES = {"North": 380, "Coast": 110, "Town": 110}
TERMINALS = {"grid": ["North"], "T1": ["North", "Coast"], "A": ["Coast", "Town"], "B": ["Coast", "Town"]}
TERMINALS |= {"load": ["Town"], "farm": ["Town"]}

OWNERS = {
    "IdentifiedObject": "name",
    "ACDCTerminal": "sequenceNumber connected",
    "Conductor": "length",
    "Equipment": "inService",
    "GeneratingUnit": "nominalP",
    "OperationalLimit": "OperationalLimitSet OperationalLimitType",
    "PhaseTapChangerNonLinear": "voltageStepIncrement",
    "PowerElectronicsUnit": "maxP",
    "RegulatingCondEq": "RegulatingControl",
    "RotatingMachine": "GeneratingUnit",
    "ShuntCompensator": "normalSections sections",
    "Switch": "open ratedCurrent",
    "TapChanger": "lowStep highStep neutralStep normalStep step",
    "TransformerEnd": "endNumber",
}
INHERITED = {key: owner for owner, keys in OWNERS.items() for key in keys.split()} | {
    ("PowerTransformerEnd", "Terminal"): "TransformerEnd",
    ("PowerTransformerEnd", "BaseVoltage"): "TransformerEnd",
    ("PhaseTapChangerSymmetrical", "TransformerEnd"): "PhaseTapChanger",
    ("PhaseTapChangerTabular", "TransformerEnd"): "PhaseTapChanger",
    ("SynchronousMachine", "p"): "RotatingMachine",
    ("SynchronousMachine", "q"): "RotatingMachine",
    ("RatioTapChanger", "controlEnabled"): "TapChanger",
    "controlEnabled": "RegulatingCondEq",
}


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def coast_model(version):
    """File name to text."""
    parts = {"EQ": _equipment(version), "SSH": _hypothesis(version), "TP": _topology()}
    return {f"coast_{profile}.xml": _document(version, profile, body) for profile, body in parts.items()}


def _document(version, profile, body):
    return "\n".join(
        [
            '<?xml version="1.0" encoding="UTF-8"?>',
            f'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:cim="{NAMESPACES[version]}"',
            ' xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#">',
            f'<md:FullModel rdf:about="urn:uuid:{profile}">',
            f"<md:Model.profile>{PROFILES[version][profile]}</md:Model.profile></md:FullModel>",
            *body,
            "</rdf:RDF>\n",
        ]
    )


def element(kind, identifier, **fields):
    """An identifier or a value that starts with # refers to another element."""
    tags = {f"cim:{INHERITED.get((kind, key), INHERITED.get(key, kind))}.{key}": value for key, value in fields.items()}
    cells = "".join(
        f'<{tag} rdf:resource="{value}"/>' if "#" in str(value) else f"<{tag}>{value}</{tag}>"
        for tag, value in tags.items()
    )
    return f'<cim:{kind} rdf:{"about" if identifier[0] == "#" else "ID"}="{identifier}">{cells}</cim:{kind}>'


def _terminals():
    return [
        (f"{name}_{end}", name, end, node) for name, nodes in TERMINALS.items() for end, node in enumerate(nodes, 1)
    ]


def _equipment(version):
    yield element("Substation", "station", name="Station")
    for kv in (380, 110):
        yield element("BaseVoltage", f"kv{kv}", nominalVoltage=kv)
        yield element("VoltageLevel", f"level{kv}", BaseVoltage=f"#kv{kv}", Substation="#station")
    for terminal, name, end, _ in _terminals():
        yield element("Terminal", terminal, ConductingEquipment=f"#{name}", sequenceNumber=end)
    mode = f"{NAMESPACES[version]}RegulatingControlModeKind.voltage"
    yield element("RegulatingControl", "control", mode=mode, Terminal="#grid_1")
    yield element("ExternalNetworkInjection", "grid", name="Grid", RegulatingControl="#control")
    yield element("PowerTransformer", "T1", name="T1")
    for end, kv, r, x in ((1, 380, 0.5, 120), (2, 110, 0, 0)):
        winding = {"PowerTransformer": "#T1", "endNumber": end, "Terminal": f"#T1_{end}", "BaseVoltage": f"#kv{kv}"}
        yield element("PowerTransformerEnd", f"end{end}", **winding, ratedS=160, ratedU=kv, r=r, x=x, b=0, g=0)
    steps = {"neutralStep": 0, "lowStep": -9, "highStep": 9, "stepVoltageIncrement": 1.25}
    yield element("RatioTapChanger", "tap", TransformerEnd="#end1", **steps)
    for name in "AB":
        yield element("ACLineSegment", name, name=name, length=20, r=2, x=8, bch=60e-6, gch=0)
        yield element("OperationalLimitSet", f"limits{name}", Terminal=f"#{name}_1")
        value = {"normalValue" if version == "3.0" else "value": 600}
        yield element("CurrentLimit", f"limit{name}", OperationalLimitSet=f"#limits{name}", **value)
    yield element("EnergyConsumer", "load", name="Town")
    if version == "3.0":
        yield element("PowerElectronicsWindUnit", "unit", name="Unit", maxP=50)
        yield element("PowerElectronicsConnection", "farm", name="Farm", PowerElectronicsUnit="#unit")
    else:
        yield element("WindGeneratingUnit", "unit", nominalP=50)
        yield element("SynchronousMachine", "farm", name="Farm", GeneratingUnit="#unit")


def _hypothesis(version):
    running = {"inService": "true"} if version == "3.0" else {}
    for terminal, *_ in _terminals():
        yield element("Terminal", f"#{terminal}", connected="true")
    yield element("RegulatingControl", "#control", enabled="true", targetValue=399)
    yield element("ExternalNetworkInjection", "#grid", p=0, q=0, referencePriority=1, controlEnabled="true", **running)
    yield element("RatioTapChanger", "#tap", step=2, controlEnabled="false")
    yield element("EnergyConsumer", "#load", p=60, q=10, **running)
    farm = "PowerElectronicsConnection" if version == "3.0" else "SynchronousMachine"
    yield element(farm, "#farm", p=-20, q=0, controlEnabled="false", **running)
    if version == "3.0":
        yield from (element("Equipment", f"#{name}", **running) for name in ("A", "B", "T1"))
        yield from (element("CurrentLimit", f"#limit{name}", value=600) for name in "AB")


def _topology():
    for node, kv in NODES.items():
        yield element(
            "TopologicalNode", node, name=node, BaseVoltage=f"#kv{kv}", ConnectivityNodeContainer=f"#level{kv}"
        )
    for terminal, _, _, node in _terminals():
        yield element("Terminal", f"#{terminal}", TopologicalNode=f"#{node}")
