"""The records of a UCTE-DEF file, each checked, so that a fault is named with its line and column."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from string import ascii_uppercase, digits

from adapters.errors import InputError

FIXED_COLUMNS = "Correct the record. UCTE-DEF has fixed columns, filled with spaces, and decimals take a point."
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
BLOCKS = ("N", "L", "T", "R", "TT", "E")


@dataclass(frozen=True)
class Field:
    name: str
    start: int
    end: int
    required: bool = False
    zero_if_blank: bool = False
    """Unless the record ends before it, as one that is cut off does."""


FIELDS = {
    "N": (
        *(Field("the node type", 24, 25, True), Field("the voltage", 26, 32)),
        *(Field("the active load", 33, 40), Field("the reactive load", 41, 48)),
        *(Field("the active generation", 49, 56), Field("the reactive generation", 57, 64)),
        *(Field("the least generation", 65, 72), Field("the greatest generation", 73, 80)),
        *(Field("the least reactive generation", 81, 88), Field("the greatest reactive generation", 89, 96)),
    ),
    "L": (
        *(Field("the status", 20, 21, True), Field("R", 22, 28, True), Field("X", 29, 35, True)),
        *(Field("B", 36, 44, True, zero_if_blank=True), Field("the current limit", 45, 51)),
    ),
    "T": (
        *(Field("the status", 20, 21, True), Field("voltage 1", 22, 27, True), Field("voltage 2", 28, 33, True)),
        *(Field("the rated power", 34, 39), Field("R", 40, 46, True), Field("X", 47, 53, True)),
        *(Field("B", 54, 62), Field("G", 63, 69), Field("the current limit", 70, 76)),
    ),
    "R": (
        *(Field("the voltage step", 20, 25), Field("the number of taps", 26, 28), Field("the tap", 29, 32)),
        *(Field("the target voltage", 33, 38), Field("the angle's voltage step", 39, 44), Field("the angle", 45, 50)),
        *(Field("the angle's number of taps", 51, 53), Field("the angle's tap", 54, 57)),
    ),
}
KV = (
    750,
    380,
    220,
    150,
    120,
    110,
    70,
    27,
    330,
    500,
    26,
    25,
    24,
    23,
    22,
    21,
    20,
    19,
    18,
    17,
    15.7,
    15,
    13.7,
    13,
    12,
    11,
)
NOMINAL_KV = dict(zip(digits + ascii_uppercase, (*KV, 9.8, 9, 8, 7, 6, 5, 4, 3, 2, 1), strict=True))
"""By the seventh character of a node's code. The letters are an extension that some operators use."""
COUPLERS = "27"
STATUSES = {"L": "012789", "T": "0189"}


def checked_records(text: str, place: str) -> Iterator[tuple[str, str]]:
    """Block and text of each record. A tab counts as one column."""
    block = "C"
    nodes: set[str] = set()
    for number, line in enumerate(
        map(str.rstrip, re.split(r"\r\n|\r|\n", text.rstrip("\x1a").replace("\t", " "))), start=1
    ):
        where = f"{place}, line {number}"
        if line.startswith("##Z"):
            continue
        if line.startswith("##"):
            block = next(iter(line[2:].split()), "")
            if block not in BLOCKS and not block.startswith("C"):
                raise InputError(where, f"{line[:20]!r} is not a block of UCTE-DEF.", "Correct or remove the block.")
        elif line and block in BLOCKS:
            _check_fields(line, block, where)
            _check_nodes(line, block, nodes, where)
            yield block, line
    if not nodes:
        raise InputError(place, "this is not a UCTE file: it has no nodes (##N).", "Export the grid again.")


def _check_fields(line: str, block: str, place: str) -> None:
    for field in FIELDS.get(block, ()):
        cell = line[field.start : field.end].strip()
        columns = f"{field.name} (columns {field.start + 1} to {field.end})"
        if line[field.start - 1 : field.start].strip():
            raise InputError(place, f"{columns} has no space before it, so the record is shifted.", FIXED_COLUMNS)
        is_excused = (block == "L" and line[20:21] in tuple(COUPLERS) and field.start > 20) or (
            field.zero_if_blank and line[field.end :]
        )
        if (cell or (field.required and not is_excused)) and not NUMBER.fullmatch(cell):
            raise InputError(place, f"{columns} is {repr(cell) if cell else 'empty'}, not a number.", FIXED_COLUMNS)
    if block in STATUSES and line[20] not in STATUSES[block]:
        raise InputError(place, f"the status is {line[20]}, not one of {', '.join(STATUSES[block])}.", FIXED_COLUMNS)
    if block == "N" and line[24] not in "0123":
        raise InputError(place, f"the node type is {line[24]}, not one of 0, 1, 2, 3.", FIXED_COLUMNS)


def _check_nodes(line: str, block: str, nodes: set[str], place: str) -> None:
    if block == "N":
        if line[:8] in nodes:
            raise InputError(place, f"the node {line[:8]!r} is defined twice.", "Remove or rename one of them.")
        if line[6] not in NOMINAL_KV:
            raise InputError(place, f"the node {line[:8]!r} has no voltage level in column 7.", FIXED_COLUMNS)
        nodes.add(line[:8])
    elif block != "E":
        for node in (line[:8], line[9:17]):
            if node not in nodes:
                raise InputError(
                    place, f"the node {node!r} is not in the block ##N.", "Add the node, or correct its code."
                )
