"""The XML documents of a CGMES export, out of files and nested archives."""

import io
from collections.abc import Iterator
from dataclasses import dataclass

from lxml import etree

from adapters.errors import InputError
from adapters.grid.files.limits import UnpackingBudget, bounded_zip, read_member, refuse_doctype
from adapters.grid.files.source import GridSource, is_cgmes_name

MAX_ZIP_DEPTH = 3
CIM_VERSIONS = {"http://iec.ch/TC57/2013/CIM-schema-cim16#": "2.4.15", "http://iec.ch/TC57/CIM100#": "3.0"}


@dataclass(frozen=True)
class CgmesDocument:
    place: str
    data: bytes
    version: str


def cgmes_documents(source: GridSource) -> list[CgmesDocument]:
    """Each model once, though a folder may hold both an archive and its contents. Other XML is passed over."""
    budget = UnpackingBudget()
    places: dict[bytes, str] = {}
    for file in source.files:
        for place, data in _unpacked(str(file), file.read_bytes(), budget, depth=0):
            places.setdefault(data, place)
    return [CgmesDocument(place, data, version) for data, place in places.items() if (version := _version(place, data))]


def _unpacked(place: str, data: bytes, budget: UnpackingBudget, depth: int) -> Iterator[tuple[str, bytes]]:
    if not place.lower().endswith(".zip"):
        yield place, data
        return
    if depth == MAX_ZIP_DEPTH:
        raise InputError(
            place, f"archives are nested more than {MAX_ZIP_DEPTH} deep.", "Unpack them and give the folder."
        )
    with bounded_zip(io.BytesIO(data), place, budget) as archive:
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            if is_cgmes_name(member.filename) and not member.is_dir():
                yield from _unpacked(f"{place}, {member.filename}", read_member(archive, member), budget, depth + 1)


def _version(place: str, data: bytes) -> str | None:
    refuse_doctype(place, data)
    try:
        root = etree.fromstring(data, etree.XMLParser(resolve_entities=False, no_network=True))
    except etree.XMLSyntaxError as error:
        cause = f"the XML is damaged or cut off ({error.msg})."
        raise InputError(f"{place}, line {error.lineno}", cause, "Export or copy it again.") from error
    if root.find("{*}FullModel") is None:
        if root.find("{*}DifferenceModel") is not None:
            raise InputError(place, "this is a difference model, which is not applied.", "Export full models.")
        return None
    for namespace in root.nsmap.values():
        if namespace in CIM_VERSIONS:
            return CIM_VERSIONS[namespace]
    raise InputError(place, "this model is neither CGMES 2.4.15 nor CGMES 3.0.", "Export it in one of those versions.")
