"""The documents of a grid, out of its files and nested archives, and their XML."""

import io
from collections.abc import Iterator
from dataclasses import dataclass

from lxml import etree

from adapters.errors import InputError
from adapters.grid.files.limits import UnpackingBudget, bounded_zip, read_member, refuse_doctype
from adapters.grid.files.source import GridSource, is_packed_name

MAX_ZIP_DEPTH = 3


@dataclass(frozen=True)
class GridDocument:
    place: str
    data: bytes

    def xml(self) -> etree._Element:
        refuse_doctype(self.place, self.data)
        parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)
        try:
            return etree.fromstring(self.data, parser)
        except etree.XMLSyntaxError as error:
            cause = f"the XML is damaged or cut off ({error.msg})."
            raise InputError(f"{self.place}, line {error.lineno}", cause, "Export or copy it again.") from error


def documents_of(source: GridSource) -> list[GridDocument]:
    """Each once, though a folder may hold both an archive and its contents."""
    budget = UnpackingBudget()
    places: dict[bytes, str] = {}
    for file in source.files:
        for place, data in _unpacked(str(file), file.read_bytes(), budget, depth=0):
            places.setdefault(data, place)
    return [GridDocument(place, data) for data, place in places.items()]


def _unpacked(place: str, data: bytes, budget: UnpackingBudget, depth: int) -> Iterator[tuple[str, bytes]]:
    if not (place.lower().endswith(".zip") or data.startswith(b"PK\3\4")):
        yield place, data
        return
    if depth == MAX_ZIP_DEPTH:
        raise InputError(
            place, f"archives are nested more than {MAX_ZIP_DEPTH} deep.", "Unpack them and give the folder."
        )
    with bounded_zip(io.BytesIO(data), place, budget) as archive:
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            if is_packed_name(member.filename) and not member.is_dir():
                yield from _unpacked(f"{place}, {member.filename}", read_member(archive, member), budget, depth + 1)
