"""UCTE-DEF files, through pandapower's converter, which trusts its input. So each record is checked first."""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from pandapower.auxiliary import pandapowerNet
from pandapower.converter.ucte.from_ucte import from_ucte_dict
from pandapower.converter.ucte.ucte_parser import UCTEParser

from adapters.errors import InputError
from adapters.grid.files.loaded import LoadedGrid, listing
from adapters.grid.files.quiet import blamed_on
from adapters.grid.files.source import GridSource
from adapters.grid.ratings import NO_LIMIT
from adapters.text import decode

FIXED_COLUMNS = "Correct the record. UCTE-DEF has fixed columns, filled with spaces, and decimals take a point."
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
BLOCKS = ("N", "L", "T", "R", "TT", "E")


@dataclass(frozen=True)
class Field:
    name: str
    start: int
    end: int
    required: bool = False


FIELDS = {
    "N": (
        *(Field("the node type", 24, 25, True), Field("the voltage", 26, 32)),
        *(Field("the active load", 33, 40), Field("the reactive load", 41, 48)),
        *(Field("the active generation", 49, 56), Field("the reactive generation", 57, 64)),
    ),
    "L": (
        *(Field("the status", 20, 21, True), Field("R", 22, 28, True), Field("X", 29, 35, True)),
        *(Field("B", 36, 44, True), Field("the current limit", 45, 51)),
    ),
    "T": (
        *(Field("the status", 20, 21, True), Field("voltage 1", 22, 27, True), Field("voltage 2", 28, 33, True)),
        *(Field("the rated power", 34, 39, True), Field("R", 40, 46, True), Field("X", 47, 53, True)),
        *(Field("B", 54, 62), Field("G", 63, 69), Field("the current limit", 70, 76)),
    ),
    "R": (Field("the voltage step", 20, 25), Field("the number of taps", 26, 28), Field("the tap", 29, 32)),
}
STATUSES = {"L": "012789", "T": "0189"}


def read_ucte(source: GridSource) -> LoadedGrid:
    place = source.name
    records = list(_checked_records(decode(source.files[0].read_bytes(), place), place))
    with blamed_on(place, "the UCTE file cannot be converted", FIXED_COLUMNS):
        parser = _parse(records)
        data = parser.get_data()
        # The converter drops a node's whole load or generation if one of P and Q is blank.
        data["N"] = data["N"].fillna(dict.fromkeys(("p_load", "q_load", "p_gen", "q_gen"), 0.0))
        data["L"]["i"] = data["L"]["i"].where(data["L"]["i"] > 0, NO_LIMIT * 1e3)
        net = from_ucte_dict(parser, slack_as_gen=False, clip_small_x_values=False)
        net.bus["name"] = net.bus["ucte_name"]
        net.trafo["df"] = net.trafo["df"].where(net.trafo["df"] > 0, 1.0)
        _set_charging(net, data["L"])
    notes = []
    if len(net.impedance):
        names = listing(net.impedance["name"])
        notes.append(f"These branches are plain impedances, without a loading or an outage: {names}.")
    if len(data["TT"]):
        notes.append("The tap tables (##TT) are not used: transformers follow their ##T and ##R records.")
    return LoadedGrid(net, tuple(notes))


def _checked_records(text: str, place: str) -> Iterator[str]:
    """The lines that matter, without comments and blank lines."""
    block = "C"
    nodes: set[str] = set()
    for number, line in enumerate(map(str.rstrip, re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))), start=1):
        where = f"{place}, line {number}"
        if line.startswith("##Z"):
            yield line
        elif line.startswith("##"):
            block = next(iter(line[2:].split()), "")
            if block in BLOCKS:
                yield f"##{block}"
            elif not block.startswith("C"):
                raise InputError(where, f"{line[:20]!r} is not a block of UCTE-DEF.", "Correct or remove the block.")
        elif line and block in BLOCKS:
            _check_fields(line, block, where)
            _check_nodes(line, block, nodes, where)
            yield line
    if not nodes:
        raise InputError(place, "this is not a UCTE file: it has no nodes (##N).", "Export the grid again.")


def _check_fields(line: str, block: str, place: str) -> None:
    for field in FIELDS.get(block, ()):
        cell = line[field.start : field.end].strip()
        columns = f"{field.name} (columns {field.start + 1} to {field.end})"
        if line[field.start - 1 : field.start].strip():
            raise InputError(place, f"{columns} has no space before it, so the record is shifted.", FIXED_COLUMNS)
        if (cell or field.required) and not NUMBER.fullmatch(cell):
            raise InputError(place, f"{columns} is {repr(cell) if cell else 'empty'}, not a number.", FIXED_COLUMNS)
    if block in STATUSES and line[20] not in STATUSES[block]:
        raise InputError(place, f"the status is {line[20]}, not one of {', '.join(STATUSES[block])}.", FIXED_COLUMNS)
    if block == "N" and line[24] not in "0123":
        raise InputError(place, f"the node type is {line[24]}, not one of 0, 1, 2, 3.", FIXED_COLUMNS)


def _check_nodes(line: str, block: str, nodes: set[str], place: str) -> None:
    if block == "N":
        if line[:8] in nodes:
            raise InputError(place, f"the node {line[:8]!r} is defined twice.", "Remove or rename one of them.")
        nodes.add(line[:8])
    elif block != "E":
        for node in (line[:8], line[9:17]):
            if node not in nodes:
                raise InputError(
                    place, f"the node {node!r} is not in the block ##N.", "Add the node, or correct its code."
                )


def _parse(records: list[str]) -> UCTEParser:
    """The parser opens a path in the system's encoding. A letter it lacks becomes one ?, so the columns hold."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "grid.uct")
        path.write_text("\n".join(records), errors="replace")
        parser = UCTEParser(str(path))
        parser.parse_file()
    return parser


def _set_charging(net: pandapowerNet, lines: pd.DataFrame) -> None:
    """Equivalent and capacitive lines are the first impedances. The converter divides their B, in µS, by the base."""
    b_us = lines.b[lines.status.isin([1, 9]) | (lines.x < 0)].to_numpy()
    rows = net.impedance.iloc[: len(b_us)]
    base_ohm = net.bus.vn_kv[rows.from_bus].to_numpy() ** 2 / rows.sn_mva.to_numpy()
    for column in ("bf_pu", "bt_pu"):
        net.impedance.loc[rows.index, column] = b_us * 1e-6 * base_ohm / 2
