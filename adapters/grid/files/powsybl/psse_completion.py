"""What pypowsybl would lose of a PSS/E RAW case without a word."""

from collections import Counter
from collections.abc import Iterable, Iterator

from adapters.grid.files.powsybl.legend import FileLimit, Legend
from adapters.grid.files.powsybl.psse_records import BUS_FIELDS, RawCase, fields_of, number

ISOLATED = 4


def drop_signs(case: RawCase) -> None:
    """A minus before a bus marks a metered end, or the side of a controlled bus. pypowsybl finds no such bus."""
    for (branch,) in case.sections["branch"]:
        branch[:2] = [bus.lstrip("-") for bus in branch[:2]]
    controlled = 16 if case.version > 33 else 7
    for _, _, *windings in case.sections["transformer"]:
        for winding in (winding for winding in windings if len(winding) > controlled):
            winding[controlled] = winding[controlled].lstrip("-")


def saved_shunts_mvar(case: RawCase) -> dict[str, float]:
    """BINIT of each switched shunt. pypowsybl rounds it to a step, though a continuous one has none."""
    shunts = [shunt for (shunt,) in case.sections["switched shunt"]]
    if case.version < 35:
        return {shunt_identifier(shunt[0], "1"): number(shunt, 9) for shunt in shunts}
    return {shunt_identifier(*shunt[:2]): number(shunt, 11) for shunt in shunts}


def shunt_identifier(bus: object, label: str | None = None) -> str:
    return f"B{bus}-SwSH" + ((label or "").strip("'\" ") or "1")


def note_conflicts(case: RawCase, legend: Legend) -> None:
    for section in ("load", "fixed shunt", "generator", "branch", "transformer"):
        count = BUS_FIELDS[section]
        keys = Counter((*sorted(head[:count]), *head[count : count + 1]) for head, *_ in case.sections[section])
        repeated = (f"{section} {' '.join(key)}" for key, times in keys.items() if times > 1)
        legend.note("Of records with the same buses and identifier, only the last counts", repeated)
    isolated = {bus[0] for (bus,) in case.sections["bus"] if number(bus, 3) == ISOLATED}
    status = 23 if case.version > 33 else 13
    live = [line for (line,) in case.sections["branch"] if line[status : status + 1] != ["0"]]
    reached = (f"bus {bus}" for line in live for bus in line[:2] if bus in isolated)
    legend.note("Buses of type 4 are not isolated if a line to them is in service", reached)


def switch_limits(case: RawCase, switches: Iterable[str]) -> Iterator[FileLimit]:
    """The first rating of the devices within substations. pypowsybl calls them `VL{buses}-Sw-{nodes}-{circuit}`."""
    named: dict[tuple[str, str], str] = {}
    for switch in switches:
        level, _, device = switch.removeprefix("VL").partition("-Sw-")
        named |= {(bus, device.strip()): switch for bus in level.split("-")}
    block, buses = 0, {}  # each substation has a head with its nodes, its devices, and its terminals
    for fields in map(fields_of, case.rest):
        if fields[0] == "0":
            block = (block + 1) % 3
        elif block == 0 and len(fields) > 2:
            buses[fields[0]] = fields[2]
        elif block == 1 and number(fields, 8):
            device = "-".join(cell.strip("'\" ") for cell in fields[:3])
            if switch := named.get((buses[fields[0]], device), ""):
                yield FileLimit(switch, 1, "APPARENT_POWER", number(fields, 8))
