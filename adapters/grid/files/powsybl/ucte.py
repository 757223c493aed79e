"""UCTE-DEF files.

pypowsybl refuses many node codes that are in use, and merges the lines at an X-node. So it is given made-up codes of
one country and voltage level, and names and nominal voltages are taken from the real ones.
"""

import math
from collections import Counter, defaultdict

from adapters.errors import InputError
from adapters.grid.files.loaded import LoadedGrid
from adapters.grid.files.powsybl.archives import GridDocument
from adapters.grid.files.powsybl.convert import converted
from adapters.grid.files.powsybl.importer import imported
from adapters.grid.files.powsybl.legend import FileLimit, FileNode, FilePlant, Legend
from adapters.grid.files.powsybl.ucte_records import COUPLERS, FIXED_COLUMNS, NOMINAL_KV, checked_records
from adapters.grid.files.quiet import blamed_on
from adapters.text import decode

NAME_COLUMNS = {"L": slice(52, 64), "T": slice(77, 89)}
REACTANCE_COLUMNS = {"L": (29, 35), "T": (47, 53)}
REGULATION_COLUMNS = (((20, 25), (26, 28), (29, 32)), ((39, 44), (51, 53), (54, 57), (45, 50)))
"""Of ratio and of angle regulation: the voltage step, the number of taps, the tap, and the angle."""
LEAST_REACTANCE_OHM = 0.05
NO_POWER_LIMIT_MW = 9999


def read_ucte(document: GridDocument) -> LoadedGrid:
    blocks: dict[str, list[str]] = defaultdict(list)
    for block, record in checked_records(decode(document.data, document.place), document.place):
        blocks[block].append(record.ljust(128))
    codes = {record[:8]: f"D{number:05X}11" for number, record in enumerate(blocks["N"])}
    legend = Legend()
    lines = ["##C 2007.05.01", "##N", "##ZDE", *(_node(record, codes, legend) for record in blocks["N"])]
    for block in ("L", "T"):  # equivalents get the last indices
        records = sorted(blocks[block], key=lambda record: block == "L" and _is_equivalent(record))
        lines += [f"##{block}", *(_branch(block, record, codes, legend, document.place) for record in records)]
    for branch, count in Counter(record[:19] for record in blocks["R"]).items():
        if count > 1:
            raise InputError(document.place, f"the regulation of {branch!r} is defined twice.", "Remove one of them.")
    lines += ["##R", *(_regulation(record, codes, legend, document.place) for record in blocks["R"])]
    tabled = (legend.names.get(_identifier(record, codes), record[:19]) for record in blocks["TT"])
    legend.note("Transformers follow their ##T and ##R records, not their tap tables (##TT)", tabled)
    with blamed_on(document.place, "the UCTE file cannot be converted", FIXED_COLUMNS):
        text = "\n".join(line.rstrip() for line in lines)
        return converted(imported(text.encode("ascii", "replace"), ".uct"), legend)


def _number(record: str, start: int, end: int) -> float:
    return float(record[start:end].strip() or 0)


def _is_equivalent(line: str) -> bool:
    return line[20] in "19" or _number(line, 29, 35) < 0


def _node(record: str, codes: dict[str, str], legend: Legend) -> str:
    code, name = codes[record[:8]], record[:8].strip()
    unit, is_slack = f"{code}_generator", record[24] == "3"
    legend.nodes[code] = FileNode(code, NOMINAL_KV[record[6]])
    for identifier in (code, f"{code}_load", unit):
        legend.names[identifier] = name
        legend.ranks[identifier] = len(legend.ranks)
    if is_slack or not (record[24] == "2" or _number(record, 49, 56) or _number(record, 57, 64)):
        del legend.ranks[unit]
    if is_slack:
        legend.slacks.append(unit)
    if record[24] in "23" and _number(record, 26, 32) <= 0:
        legend.note("Nodes without a voltage to hold keep their reactive power", [name])
    capacity_mw = -min(_number(record, 65, 72), _number(record, 73, 80))
    kind = {"W": "WP", "H": "Hydro", "N": "Nuclear"}.get(record[127])
    legend.plants[unit] = FilePlant(kind, capacity_mw if 0 < capacity_mw < NO_POWER_LIMIT_MW else math.nan)
    return code + record[8:]


def _identifier(record: str, codes: dict[str, str]) -> str:
    return f"{codes[record[:8]]} {codes[record[9:17]]} {record[18]}"


def _branch(block: str, record: str, codes: dict[str, str], legend: Legend, place: str) -> str:
    identifier = _identifier(record, codes)
    if identifier in legend.names:
        raise InputError(place, f"the branch {record[:19]!r} is defined twice.", "Give each its own order code.")
    unnamed = f"{record[:8].strip()}_{record[9:17].strip()}_{record[18]}"
    legend.names[identifier] = record[NAME_COLUMNS[block]].strip() or unnamed
    legend.ranks[identifier] = len(legend.ranks)
    status = record[20]
    if block == "L":
        record = record[:36] + (record[36:44].strip() or "0").rjust(8) + record[44:]
    if block == "T":
        legend.rated_mva[identifier] = _number(record, 34, 39)
    if block == "L" and not any(_number(record, *columns) for columns in ((22, 28), (29, 35), (36, 44))):
        status = "2" if status in "012" else "7"
    if status in COUPLERS:
        legend.limits.append(FileLimit(identifier, 1, "CURRENT", _number(record, 45, 51)))
    elif abs(_number(record, *REACTANCE_COLUMNS[block])) < LEAST_REACTANCE_OHM:
        legend.note(f"Reactances are raised to UCTE-DEF's least, {LEAST_REACTANCE_OHM} ohm", [legend.names[identifier]])
    return f"{identifier} {status}{record[21:]}"


def _regulation(record: str, codes: dict[str, str], legend: Legend, place: str) -> str:
    if (identifier := _identifier(record, codes)) not in legend.names:
        cause = f"the regulation of {record[:19]!r} has no transformer in the block ##T."
        raise InputError(place, cause, "Give it the nodes and the order code of its transformer, in the same order.")
    for step, taps, tap, *angle in REGULATION_COLUMNS:
        if _number(record, *tap) and not (
            _number(record, *taps) and all(record[a:b].strip() for a, b in (step, *angle))
        ):
            legend.note(
                "Regulations that lack their step, angle or number of taps are left out", [legend.names[identifier]]
            )
    return identifier + record[19:]
