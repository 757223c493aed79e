"""The objects of a CGMES model, each merged from all the profiles that describe it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from urllib.parse import quote
from xml.sax.saxutils import escape, quoteattr

from lxml import etree

from adapters.errors import InputError
from adapters.grid.files.powsybl.archives import GridDocument

WHOLE_EXPORT = (
    "Give the EQ, SSH and TP files of one point in time, and their boundary set, as a zip, a folder or a pattern."
)
CIM16, CIM100 = "http://iec.ch/TC57/2013/CIM-schema-cim16#", "http://iec.ch/TC57/CIM100#"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
GIVEN_ONCE = {
    "Terminal.ConductingEquipment": "EQ",
    "Terminal.TopologicalNode": "TP",
    **dict.fromkeys(("ACDCTerminal.connected", "EnergyConsumer.p", "RotatingMachine.p"), "SSH"),
}
FLAGS = {"connected", "open", "normalOpen", "inService", "normallyInService", "enabled", "controlEnabled", "ltcFlag"}
TRUTH = {"1": "true", "0": "false"}


@dataclass(eq=False)
class CimObject:
    identifier: str
    kind: str = ""
    document: str = ""
    """Where it is defined."""
    values: dict[str, str] = field(default_factory=dict)
    """By property, such as `ACLineSegment.r`. A reference is `#` and the identifier, an enumeration its full name."""

    @property
    def name(self) -> str:
        return self.values.get("IdentifiedObject.name", "")

    def number(self, key: str) -> float:
        return float(self.values.get(key, math.nan))

    def choice(self, key: str) -> str:
        return self.values.get(key, "").rpartition(".")[2]

    def is_false(self, key: str) -> bool:
        return self.values.get(key) == "false"

    def place(self, model: str) -> str:
        return f"{model}, {self.kind} {self.identifier}" + (f" ({self.name!r})" if self.name else "")


class CimModel:
    def __init__(self, documents: list[GridDocument], place: str) -> None:
        """Other XML than full models is passed over."""
        self.place = place
        self.objects: dict[str, CimObject] = {}
        self._defined: dict[str, list[CimObject]] = defaultdict(list)
        self._given: dict[tuple[str, str], str] = {}
        namespaces = {self._read(document) for document in documents} - {""}
        if len(namespaces) != 1:
            none = "it holds no CGMES model (XML with a FullModel header)."
            raise InputError(place, "it mixes CGMES 2.4.15 and 3.0." if namespaces else none, WHOLE_EXPORT)
        self.namespace = namespaces.pop()
        self.terminals: dict[CimObject, list[CimObject]] = {}
        """Of each piece of equipment, in order."""
        for terminal in sorted(self.of("Terminal"), key=lambda end: end.values.get("ACDCTerminal.sequenceNumber", "")):
            if equipment := self.target(terminal, "Terminal.ConductingEquipment"):
                self.terminals.setdefault(equipment, []).append(terminal)

    def of(self, *kinds: str) -> Iterator[CimObject]:
        """Kind by kind, in the order of the files."""
        for kind in kinds:
            yield from [item for item in self._defined[kind] if item.kind]

    def target(self, source: CimObject | None, key: str) -> CimObject | None:
        found = self.objects.get(source.values.get(key, "#")[1:]) if source else None
        return found if found and found.kind else None

    def node(self, terminal: CimObject | None) -> CimObject | None:
        return self.target(terminal, "Terminal.ConnectivityNode") or self.target(terminal, "Terminal.TopologicalNode")

    def define(self, identifier: str, kind: str, document: str = "") -> CimObject:
        item = self.objects.setdefault(identifier, CimObject(identifier))
        if not item.kind:
            item.kind, item.document = kind, document
            self._defined[kind].append(item)
        return item

    def _read(self, document: GridDocument) -> str:
        root = document.xml()
        if (header := root.find("{*}FullModel")) is None:
            if root.find("{*}DifferenceModel") is not None:
                cause = "this is a difference model, which is not applied."
                raise InputError(document.place, cause, "Export full models.")
            return ""
        if not (namespaces := {CIM16, CIM100}.intersection(root.nsmap.values())):
            cause = "this model is neither CGMES 2.4.15 nor CGMES 3.0."
            raise InputError(document.place, cause, "Export it in one of those versions.")
        has_equipment = any("Equipment" in (profile.text or "") for profile in header.iterfind("{*}Model.profile"))
        for element in root:
            self._merge(element, document.place, has_equipment)
        return namespaces.pop()

    def _merge(self, element: etree._Element, document: str, has_equipment: bool) -> None:
        kind, new = element.tag.rpartition("}")[2], element.get(f"{{{RDF}}}ID")
        identifier = _plain(new or element.get(f"{{{RDF}}}about", ""))
        if kind == "FullModel":
            return
        if new and (known := self.objects.get(identifier)) and known.kind not in ("", kind):
            self._defined[known.kind].remove(known)  # another profile named it by a class that it inherits from
            known.kind = ""
        if new or has_equipment or kind.startswith(("Sv", "Topological", "DCTopological", "Location", "PositionPoint")):
            self.define(identifier, kind, document)
        values = self.objects.setdefault(identifier, CimObject(identifier)).values
        for child in element:
            key, resource = child.tag.rpartition("}")[2], child.get(f"{{{RDF}}}resource")
            if key in GIVEN_ONCE and self._given.setdefault((identifier, key), document) != document:
                cause = f"it has several {GIVEN_ONCE[key]} files for the same equipment."
                raise InputError(self.place, cause, WHOLE_EXPORT)
            if resource is not None:
                values[key] = resource if resource.startswith("http") else f"#{_plain(resource)}"
            elif (text := (child.text or "").strip()) not in ("", "NaN"):
                text = TRUTH.get(text, text) if key.rpartition(".")[2] in FLAGS else text
                is_flag = text.lower() in ("true", "false") and not key.startswith("IdentifiedObject")
                values[key] = text.lower() if is_flag else text

    def serialised(self, profiles: list[str], left_out: tuple[str, ...]) -> bytes:
        """One document with all objects, but for the kinds whose names hold one of the words `left_out`."""
        parts = [
            f'<?xml version="1.0" encoding="UTF-8"?>\n<rdf:RDF xmlns:rdf="{RDF}" xmlns:cim="{self.namespace}" ',
            'xmlns:entsoe="http://entsoe.eu/CIM/SchemaExtension/3/1#" xmlns:eu="http://iec.ch/TC57/CIM100-European#" ',
            'xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#"><md:FullModel rdf:about="urn:uuid:grid">',
            "<md:Model.modelingAuthoritySet>grid</md:Model.modelingAuthoritySet>",
            *(f"<md:Model.profile>{profile}</md:Model.profile>" for profile in profiles),
            "</md:FullModel>",
        ]
        for item in self.objects.values():
            if item.kind and not any(word in item.kind for word in left_out):
                cells = "".join(self._cell(key, value) for key, value in item.values.items())
                parts.append(f'<cim:{item.kind} rdf:about="#_{quote(item.identifier, "")}">{cells}</cim:{item.kind}>\n')
        return "".join([*parts, "</rdf:RDF>"]).encode()

    @staticmethod
    def _cell(key: str, value: str) -> str:
        if key.startswith("IdentifiedObject") or not value.startswith(("#", "http")):
            return f"<cim:{key}>{escape(value)}</cim:{key}>"
        address = f"#_{quote(value[1:], '')}" if value[0] == "#" else quote(value, ":/#")
        return f"<cim:{key} rdf:resource={quoteattr(address)}/>"


def _plain(reference: str) -> str:
    """`_a`, `#_a` and `urn:uuid:a` are the same object."""
    return reference.strip().removeprefix("urn:uuid:").removeprefix("#").removeprefix("_")
