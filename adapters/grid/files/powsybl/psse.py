"""PSS/E RAW and RAWX. pypowsybl reads neither version 34, nor switching devices, nor any rating but the first."""

import json
from collections.abc import Iterator

from pypowsybl.network import Network

from adapters.errors import InputError
from adapters.grid.files.loaded import LoadedGrid
from adapters.grid.files.powsybl.archives import GridDocument
from adapters.grid.files.powsybl.convert import converted
from adapters.grid.files.powsybl.importer import imported
from adapters.grid.files.powsybl.legend import FileLimit, FileNode, Legend
from adapters.grid.files.powsybl.psse_completion import (
    drop_signs,
    note_conflicts,
    saved_shunts_mvar,
    shunt_identifier,
    switch_limits,
)
from adapters.grid.files.powsybl.psse_records import SAVE_AGAIN, SECTIONS, Fields, RawCase, fields_of, number, raw_case
from adapters.grid.files.powsybl.ratings import SHORTEST_SECONDS, SIDE_NUMBERS
from adapters.grid.files.quiet import blamed_on
from adapters.text import decode

LEFT_OUT = {
    "multi-terminal DC": "ntermdc",
    "impedance correction": "impcor",
    "GNE": "gne",
    "induction machine": "indmach",
}
"""Sections, and their names in RAWX."""
SECTIONS_LEFT_OUT = "These sections of the case are left out"
FIELDS_IN_33 = {"load": 14, "generator": 28, "switched shunt": 26, "VSC": 15, "FACTS": 21}

Rates = dict[str, list[list[float]]]
"""The first three ratings of each branch: of a three-winding transformer, for each winding."""


def read_psse(document: GridDocument) -> LoadedGrid:
    text = decode(document.data, document.place)
    with blamed_on(document.place, "the PSS/E case cannot be read", SAVE_AGAIN):
        read = _read_rawx if text.lstrip().startswith("{") else _read_raw
        network, legend, rates = read(text, document.place)
        legend.limits += _emergency_limits(network, rates)
        return converted(network, legend)


def _read_raw(text: str, place: str) -> tuple[Network, Legend, Rates]:
    case = raw_case(text, place)
    sections, first = case.sections, 7 if case.version > 33 else 6
    sections["branch"] += [[_as_branch(device)] for (device,) in sections.pop("switching device", [])]
    drop_signs(case)
    rates = {_identifier("L", *line[:3]): [_rates(line, first)] for (line,) in sections["branch"]}
    for head, _, *windings in sections["transformer"]:
        has_three = len(windings) == 3
        key = _identifier("T", *head[: 3 if has_three else 2], *head[3:4])
        rates[key] = [_rates(winding, 3) for winding in windings[: 3 if has_three else 1]]
    legend = _legend(case)
    network = imported(_written(case).encode(), ".raw")
    if case.version == 35:
        legend.limits += switch_limits(case, network.get_switches().index)
    return network, legend, rates


def _legend(case: RawCase) -> Legend:
    """Takes the sections that are left out from the case."""
    legend, sections = Legend(shunts_mvar=saved_shunts_mvar(case)), case.sections
    note_conflicts(case, legend)
    for (bus,) in sections["bus"]:
        key, vn_kv = f"B{int(number(bus, 0))}", number(bus, 2) or 1
        legend.nodes[key] = FileNode(key, None, number(bus, 10) * vn_kv, number(bus, 9) * vn_kv)
    legend.note(SECTIONS_LEFT_OUT, [section for section in LEFT_OUT if sections.pop(section, None)])
    if case.version == 34 and any(len(fields_of(line)) > 1 for line in case.rest):
        legend.note(SECTIONS_LEFT_OUT, ["substation"])
    for (load,) in sections["load"]:
        if any(number(load, position) for position in range(7, 11)):
            legend.note("Loads draw their power at nominal voltage, whatever the voltage", [f"bus {load[0]}"])
        if case.version > 33 and number(load, 14) and number(load, 16):
            legend.note("Distributed generation within loads (DGENP) is left out", [f"bus {load[0]}"])
    in_series = [device[0].strip("' ") for (device,) in sections["FACTS"] if number(device, 2)]
    legend.note("FACTS devices in series are left out", in_series)
    return legend


def _read_rawx(text: str, place: str) -> tuple[Network, Legend, Rates]:
    content = json.loads(text)
    tables = {
        name: [dict(zip(table["fields"], row, strict=False)) for row in table["data"]]
        for name, table in content["network"].items()
        if name != "caseid" and all(isinstance(row, list) for row in table.get("data", [0]))
    }
    buses, rates = {0, None, *(bus["ibus"] for bus in tables["bus"])}, Rates()
    for name in ("load", "fixshunt", "generator", "swshunt", "acline", "transformer"):
        for row in tables.get(name, []):
            ends = [row.get(end) for end in ("ibus", "jbus", "kbus")]
            if not buses.issuperset(ends):
                raise InputError(f"{place}, {name}", f"a bus of {ends} is not in the bus data.", "Correct its number.")
            if name in ("acline", "transformer"):
                prefixes = [""] if name == "acline" else ["wdg1", "wdg2", "wdg3"][: 3 if ends[2] else 1]
                key = _identifier("L" if name == "acline" else "T", *map(str, filter(None, ends)), row["ckt"])
                rates[key] = [[row.get(f"{prefix}rate{rate}") or 0 for rate in "123"] for prefix in prefixes]
    legend, left_out = Legend(), LEFT_OUT | {"switching device": "sysswd"}
    legend.note(SECTIONS_LEFT_OUT, [section for section, name in left_out.items() if tables.get(name)])
    rated = (str(row.get("name")).strip() for row in tables.get("subswd", []) if row.get("rate1"))
    legend.note("Ratings of switching devices within substations are not judged", rated)
    for shunt in tables.get("swshunt", []):
        legend.shunts_mvar[shunt_identifier(shunt["ibus"], shunt.get("shntid"))] = shunt.get("binit") or 0
    network = imported(text.encode(), ".rawx")  # which keeps the quotes of JSON in names
    legend.names = {key: key.replace('"', "").strip() for key in network.get_identifiables().index}
    legend.names |= {f"B{bus['ibus']}": bus["name"].strip() for bus in tables["bus"] if bus.get("name")}
    return network, legend, rates


def _identifier(kind: str, *fields: str) -> str:
    return "-".join([kind, *(cell.strip("'\" ") for cell in fields)])


def _rates(fields: Fields, first: int) -> list[float]:
    return [number(fields, first + offset) for offset in range(3)]


def _as_branch(device: Fields) -> Fields:
    """Its reactance, name, twelve ratings and status."""
    cells = [*device, *[""] * 21]
    return [*cells[:3], "0", cells[3], "0", cells[20] or "' '", *cells[4:16], "0", "0", "0", "0", cells[16] or "1"]


def _written(case: RawCase) -> str:
    """Version 34 as 33, from which it differs by further ratings and by fields at the ends of records."""
    version = 33 if case.version == 34 else case.version
    lines = [",".join([*case.header[:2], str(version), *case.header[3:]]), "", ""]
    lines += ["0"] if version == 35 else []
    for section in SECTIONS[version]:
        for record in case.sections[section]:
            lines += [",".join(fields) for fields in (_in_33(section, record) if case.version == 34 else record)]
        lines.append("0")
    return "\n".join([*lines, *(case.rest if version == 35 else []), "Q", ""])


def _in_33(section: str, record: list[Fields]) -> list[Fields]:
    if section == "branch":
        return [line[:6] + line[7:10] + line[19:] for line in record]
    if section == "transformer":
        return record[:2] + [winding[:6] + winding[15:26] for winding in record[2:]]
    return [fields[: FIELDS_IN_33.get(section)] for fields in record]


def _emergency_limits(network: Network, rates: Rates) -> Iterator[FileLimit]:
    """The second rating, or without one the third, applies after a contingency."""
    for limit in network.get_loading_limits().reset_index().itertuples():
        side = SIDE_NUMBERS[limit.side]
        if windings := rates.get(_identifier(*limit.element_id.split("-"))):
            normal, second, third = windings[min(side, len(windings)) - 1]
            if normal > 0:
                yield FileLimit(
                    limit.element_id, side, limit.type, limit.value * (second or third) / normal, SHORTEST_SECONDS
                )
    for element in network.get_identifiables().index:
        for side, (normal, second, third) in enumerate(rates.get(_identifier(*element.split("-")), ()), start=1):
            if not normal > 0:
                yield FileLimit(element, side, "APPARENT_POWER", second or third, SHORTEST_SECONDS)
