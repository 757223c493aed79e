"""How large a grid file may be. A pandapower JSON file of 9,241 buses has 4 MB."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO
from xml.parsers import expat

from adapters.errors import InputError

MB = 1_000_000
MAX_FILE_BYTES = 500 * MB
MAX_UNPACKED_BYTES = 1000 * MB
MAX_MEMBERS = 1000
MAX_WORKBOOK_CELLS = 20_000_000
MAX_TAP_STEPS = 9999

SMALLER = "Export only the part of the grid that is studied, without results or unused profiles."


def check_size(place: object, size_bytes: int) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(
            place, f"it has {size_bytes / MB:,.0f} MB, and the limit is {MAX_FILE_BYTES / MB:,.0f} MB.", SMALLER
        )


class UnpackingBudget:
    """What the archives of one grid, nested ones included, may unpack to."""

    def __init__(self) -> None:
        self._bytes = 0
        self._members = 0

    def spend(self, place: object, size_bytes: int, members: int = 0) -> None:
        self._bytes += size_bytes
        self._members += members
        if self._bytes > MAX_UNPACKED_BYTES:
            raise InputError(place, f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES / MB:,.0f} MB.", SMALLER)
        if self._members > MAX_MEMBERS:
            raise InputError(
                place, f"it holds more than the limit of {MAX_MEMBERS:,} files.", "Keep only the files of one grid."
            )


@contextmanager
def bounded_zip(file: BinaryIO, place: object, budget: UnpackingBudget) -> Iterator[zipfile.ZipFile]:
    """An archive whose declared sizes fit the budget. `read_member` holds it to them."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            budget.spend(place, sum(member.file_size for member in members), len(members))
            for member in members:
                if member.flag_bits & 1:
                    raise InputError(place, "the archive is protected by a password.", "Save it without one.")
                # zipfile cannot bound what one block of bzip2 or LZMA unpacks to.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError(place, "the archive is not packed with Deflate.", "Unpack it and give the folder.")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(place, f"the archive is damaged or cut off ({error}).", "Export or copy it again.") from error


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Unpack no more than the member declares. One that holds more fails its checksum."""
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


class _RootReached(Exception):
    """Ends the parsing of an XML file once the part that can declare entities is over."""


def refuse_doctype(place: object, data: bytes) -> None:
    """Only a DOCTYPE can declare entities, and no grid format has one. Other faults are left to the format's reader."""

    def refuse(*_: object) -> None:
        cause = "the XML has a DOCTYPE, whose entities could read other files or grow without bound."
        raise InputError(place, cause, "Export the grid again, without a DOCTYPE.")

    def stop(*_: object) -> None:
        raise _RootReached

    # expat knows no Asian code pages, but markup is ASCII in them as in Latin-1. It still detects UTF-16.
    parser = expat.ParserCreate("ISO-8859-1")
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = stop
    with suppress(_RootReached, expat.ExpatError):
        parser.Parse(data, True)
