"""The records of a PSS/E RAW file. pypowsybl would take a file that is cut off for a smaller grid."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from adapters.errors import InputError
from adapters.grid.files.limits import MAX_TAP_STEPS

SAVE_AGAIN = "Save the case again as RAW, in version 32 to 35."
_AFTER_BRANCHES = (
    *("transformer", "area", "two-terminal DC", "VSC", "impedance correction", "multi-terminal DC"),
    *("multi-section line", "zone", "transfer", "owner", "FACTS", "switched shunt", "GNE", "induction machine"),
)
_FIRST = ("bus", "load", "fixed shunt", "generator", "branch")
SECTIONS = {
    **dict.fromkeys((32, 33), (*_FIRST, *_AFTER_BRANCHES)),
    **dict.fromkeys((34, 35), (*_FIRST, "switching device", *_AFTER_BRANCHES)),
}
BUS_FIELDS = {"branch": 2, "switching device": 2, "transformer": 3}
BUS_FIELDS |= dict.fromkeys(("load", "fixed shunt", "generator", "switched shunt"), 1)
_FIELD = re.compile(r"""\s*('[^']*'|"[^"]*"|[^\s,/]*)\s*(,|/.*)?""")
_NUMBER = re.compile(r"([-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)?")
_LABELS = {"bus": (1,), "branch": (2, 6), "switching device": (2, 20), "transformer": (3, 10, 20)}
"""The fields that hold text, which need not be in quotes."""

Fields = list[str]


class RawCase(NamedTuple):
    version: int
    header: Fields
    sections: dict[str, list[list[Fields]]]
    """Each record as its lines. Only those of a transformer are grouped."""
    rest: list[str]
    """The substations of a node-breaker case."""


def number(fields: Fields, position: int) -> float:
    """Zero for one that is left out."""
    return float(fields[position] or 0) if position < len(fields) else 0.0


def raw_case(text: str, place: str) -> RawCase:
    numbered = [(at, line) for at, line in enumerate(re.split(r"\r\n|\r|\n", text), 1) if not line.startswith("@!")]
    while numbered and not numbered[0][1].strip():
        del numbered[0]
    header = fields_of(numbered[0][1]) if numbered else []
    version = _version(header, place)
    lines = ((at, fields, line) for at, line in numbered[3:] if (fields := fields_of(line.rstrip("\x1a"))))
    sections = _sections(lines, version, place)
    return RawCase(version, header, sections, [line for _, _, line in lines])


def fields_of(line: str) -> Fields:
    fields = [match[1] for match in _FIELD.finditer(line)]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _version(header: Fields, place: str) -> int:
    if len(header) < 2 or not all(map(_NUMBER.fullmatch, header[:3])):
        raise InputError(f"{place}, line 1", "this is not the header of a PSS/E RAW file.", SAVE_AGAIN)
    if number(header, 0):
        raise InputError(place, "it holds changes to another case (IC is 1), not a whole one.", SAVE_AGAIN)
    if (version := int(number(header, 2))) not in SECTIONS:
        raise InputError(place, f"its version is {version or 'not given'}, which is not read.", SAVE_AGAIN)
    return version


def _sections(lines: Iterator[tuple[int, Fields, str]], version: int, place: str) -> dict[str, list[list[Fields]]]:
    sections: dict[str, list[list[Fields]]] = defaultdict(list)
    pending, buses, is_first = list(SECTIONS[version]), {0}, True
    for at, fields, _ in lines:
        if fields[0].upper() == "Q":
            return sections
        if version > 33 and is_first and not fields[0].strip("-").isdigit():
            continue  # the solver's settings
        if fields[0] == "0":
            if not (version > 33 and is_first):
                pending.pop(0)
            if not pending:
                return sections
        else:
            record = [fields]
            if pending[0] in BUS_FIELDS or pending[0] == "bus":
                _check_record(pending[0], fields, buses, f"{place}, line {at}")
            for _ in range(4 if number(fields, 2) else 3) if pending[0] == "transformer" else ():
                at, more, _ = next(lines, (at, [], ""))
                _check_numbers(more, (), f"{place}, line {at}")
                _check_steps([number(more, {34: 21, 35: 22}.get(version, 12))], f"{place}, line {at}")
                record.append(more)
            sections[pending[0]].append(record)
        is_first = False
    if "switched shunt" in pending:
        raise InputError(place, f"the file is cut off in the {pending[0]} data.", "Export or copy it again.")
    return sections


def _check_record(section: str, fields: Fields, buses: set[int], place: str) -> None:
    _check_numbers(fields[:18], _LABELS.get(section, (1, 8, 10, 17) if section == "switched shunt" else (1, 17)), place)
    if section == "switched shunt":
        _check_steps([float(cell) for cell in fields[10:] if cell.isdigit()], place)
    if section == "bus":
        if int(number(fields, 0)) in buses:
            raise InputError(place, f"bus {fields[0]} is defined twice.", "Remove or renumber one of them.")
        buses.add(int(number(fields, 0)))
    for position in range(BUS_FIELDS.get(section, 0)):
        if (bus := abs(int(number(fields, position)))) not in buses:
            raise InputError(place, f"bus {bus} is not in the bus data.", "Add the bus, or correct its number.")


def _check_steps(counts: list[float], place: str) -> None:
    if max(counts, default=0) > MAX_TAP_STEPS:
        raise InputError(place, f"it has more than the limit of {MAX_TAP_STEPS:,} steps.", "Correct the record.")


def _check_numbers(fields: Fields, labels: tuple[int, ...], place: str) -> None:
    for position, cell in enumerate(fields):
        if position not in labels and not _NUMBER.fullmatch(cell):
            cause = f"field {position + 1} is {cell[:40]!r}, not a number."
            raise InputError(place, cause, "Correct the record. Decimals take a point.")
