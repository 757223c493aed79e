"""What can hold a voltage: generators, static var compensators and the far ends of boundary lines."""

import math

from scipy.cluster.hierarchy import DisjointSet

from adapters.grid.files.powsybl.draft import NetDraft, Row, bounded, or_else
from adapters.grid.files.powsybl.injections import add_plant, add_ward
from adapters.grid.files.powsybl.legend import FilePlant
from adapters.grid.files.powsybl.topology import BusLayout, ElementEnd

PLAUSIBLE_TARGET_PU = (0.8, 1.2)
CHECKED_ABOVE_KV = 20
"""At lower voltages, nominal values are too often made up for a target to be judged by them."""
KINDS = {"WIND": "WP", "SOLAR": "PV", "HYDRO": "Hydro", "THERMAL": "Thermal", "NUCLEAR": "Nuclear"}


class VoltageTargets:
    """A bus is held at one voltage, and its units hold one bus. The first unit decides, as in pypowsybl."""

    def __init__(self, draft: NetDraft, layout: BusLayout) -> None:
        self._draft, self._layout = draft, layout
        self._regulated: dict[int, int] = {}
        self._vm_pu: dict[int, float] = {}

    def of(self, unit: Row, end: ElementEnd) -> Row | None:
        """The columns of a unit whose control is on, or None if its target cannot be meant."""
        layout, joined = self._layout, self._layout.joined
        stated = layout.bus_in_view(unit.get("regulated_bus_breaker_bus_id", ""))
        stated = end.bus if stated is None else stated
        bus, vm_pu = stated, unit["target_v"] / layout.vn_kv(stated)
        lowest, highest = PLAUSIBLE_TARGET_PU if layout.vn_kv(bus) > CHECKED_ABOVE_KV else (0, math.inf)
        if not lowest < vm_pu < highest:
            self._draft.note("Units with an implausible voltage target hold their reactive power instead", [unit])
            return None
        if end.connected:
            bus = self._regulated.setdefault(joined[end.bus], bus)
            own_pu, vm_pu = vm_pu, self._vm_pu.setdefault(joined[bus], vm_pu)
            if abs(own_pu - vm_pu) > 1e-4 or not joined.connected(bus, stated):
                self._draft.note("Units whose voltage target conflicts with another's follow the first", [unit])
        return {"vm_pu": vm_pu} | ({} if joined.connected(bus, end.bus) else {"regulated_bus": bus})


def add_generators(draft: NetDraft, layout: BusLayout, targets: VoltageTargets, borders: dict[str, int]) -> None:
    shares = draft.extension("coordinatedReactiveControl")
    for unit in draft.elements("generators"):
        _add_generator(draft, unit, layout.end(unit), targets, shares.get(unit["id"], {}).get("q_percent"))
    for unit in draft.elements("static_var_compensators"):
        _add_compensator(draft, unit, layout.end(unit), targets)
    generation = {unit["id"]: unit for unit in draft.elements("boundary_lines_generation")}
    for line in draft.elements("boundary_lines"):
        if not line["paired"]:
            end = layout.end(line)._replace(bus=borders[line["id"]])
            add_ward(draft, line, end, line["p0"], line["q0"])
            if unit := generation.get(line["id"]):
                draft.legend.equivalents.add(line["id"])
                _add_generator(draft, unit | {"name": line["name"]}, end, targets, None)
    _weigh_participation(draft)
    _mark_slacks(draft, layout)


def _add_generator(draft: NetDraft, unit: Row, end: ElementEnd, targets: VoltageTargets, q_share: float | None) -> None:
    p_mw, q_mvar = or_else(unit["target_p"], 0), or_else(unit["target_q"], 0)
    plant = FilePlant(KINDS.get(unit.get("energy_source", "")), bounded(unit["max_p"]))
    plant = draft.legend.plants.get(unit["id"], plant)
    regulates = unit["voltage_regulator_on"]
    if regulates and not p_mw and unit["min_p"] > 0 and not (unit.get("condenser") or unit["id"] in draft.legend.slacks):
        draft.note("Units at 0 MW, below their least power, are taken as stopped and hold no voltage", [unit])
        regulates = False
    if regulates and (control := targets.of(unit, end)):
        limits = {f"{bound}_q_mvar": bounded(unit.get(f"{bound}_q_at_target_p", math.nan)) for bound in ("min", "max")}
        limits |= {"min_p_mw": bounded(unit["min_p"]), "max_p_mw": plant.capacity_mw, "sn_mva": unit.get("rated_s")}
        _add_gen(draft, unit, end, p_mw, control | limits | {"type": plant.kind} | ({"q_share": q_share} if q_share else {}))
        if plant.kind in ("WP", "PV"):
            draft.note("Farms that control voltage are gens, which are not curtailed", [unit])
    elif unit["id"] in draft.legend.equivalents:
        add_ward(draft, unit, end, -p_mw, -q_mvar)
    else:
        add_plant(draft, unit, end, complex(p_mw, q_mvar), plant)


def _add_compensator(draft: NetDraft, unit: Row, end: ElementEnd, targets: VoltageTargets) -> None:
    mode = unit["regulation_mode"] if unit["regulating"] else None
    if mode == "VOLTAGE" and (control := targets.of(unit, end)):
        squared_kv = (control["vm_pu"] * end.vn_kv) ** 2
        limits = {f"{bound}_q_mvar": bounded(unit[f"b_{bound}"] * squared_kv) for bound in ("min", "max")}
        _add_gen(draft, unit, end, 0.0, control | limits | {"type": "SVC"})
        draft.note("Static var compensators have no slope, and the reactive limits of their target voltage", [unit])
    else:
        add_ward(draft, unit, end, 0.0, unit["target_q"] if mode == "REACTIVE_POWER" else 0.0)


def _add_gen(draft: NetDraft, unit: Row, end: ElementEnd, p_mw: float, columns: Row) -> None:
    fixed = {"scaling": 1.0, "slack": False, "slack_weight": 0.0, "limited_as_slack": True}
    draft.add("gen", unit, bus=end.bus, p_mw=p_mw, in_service=end.connected, **fixed, **columns)


def _weigh_participation(draft: NetDraft) -> None:
    """By the file's participation factors, else by capacity among the units that it does not exclude."""
    stated = draft.extension("activePowerControl")
    has_factors = any(control["participation_factor"] > 0 for control in stated.values())
    if has_factors or not all(control["participate"] for control in stated.values()):
        for gen in draft.tables["gen"]:
            control = stated.get(gen["origin_id"], {"participate": True})
            weight = control.get("participation_factor", 0) if has_factors else gen.get("max_p_mw", 0)
            gen["slack_weight"] = weight if control["participate"] and weight > 0 else 0.0


def _mark_slacks(draft: NetDraft, layout: BusLayout) -> None:
    """In each island, the first of the units that the file names, or the largest at the bus that it names."""
    gens = {gen["origin_id"]: gen for gen in draft.tables["gen"] if gen["in_service"]}
    priorities = {key: row["priority"] for key, row in draft.extension("referencePriorities").items() if row["priority"]}
    buses = [layout.bus_in_view(row["bus_id"]) for row in draft.extension("slackTerminal").values()]
    named = {layout.joined[bus] for bus in buses if bus is not None}
    at_buses = [key for key, gen in gens.items() if layout.joined[gen["bus"]] in named]
    at_buses.sort(key=lambda key: -or_else(gens[key].get("max_p_mw", 0), 0))
    islands, served = _islands(draft, layout), set()
    for key in (*draft.legend.slacks, *at_buses, *sorted(priorities, key=priorities.__getitem__)):
        if (gen := gens.get(key)) and islands[gen["bus"]] not in served:
            served.add(islands[gen["bus"]])
            gen["slack"] = True
            if key in draft.legend.external_grids and "regulated_bus" not in gen:
                draft.tables["gen"].remove(gen)
                kept = ("name", "origin_id", "bus", "vm_pu", "p_mw", "in_service", "min_q_mvar", "max_q_mvar")
                draft.add("ext_grid", {}, **{column: gen[column] for column in kept}, va_degree=0.0, slack_weight=1.0)


def _islands(draft: NetDraft, layout: BusLayout) -> DisjointSet:
    islands = DisjointSet(layout.joined)
    for bus in layout.joined:
        islands.merge(bus, layout.joined[bus])
    opened = {(row["et"], row["element"], row["bus"]) for row in draft.tables["switch"] if not row["closed"]}
    for table, et in (("line", "l"), ("trafo", "t"), ("trafo3w", "t3"), ("impedance", None)):
        for index, row in enumerate(draft.tables[table]):
            ends = [row.get(f"{side}_bus") for side in ("from", "to", "hv", "mv", "lv") if row["in_service"]]
            closed = [bus for bus in ends if bus is not None and (et, index, bus) not in opened]
            for bus in closed[1:]:
                islands.merge(closed[0], bus)
    return islands
