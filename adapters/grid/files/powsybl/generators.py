"""What can hold a voltage: generators, static var compensators and the far ends of boundary lines."""

import math

from adapters.grid.files.powsybl.draft import NetDraft, Row, bounded, or_else
from adapters.grid.files.powsybl.injections import add_plant, add_ward
from adapters.grid.files.powsybl.legend import FilePlant
from adapters.grid.files.powsybl.topology import BusLayout, ElementEnd

PLAUSIBLE_TARGET_PU = (0.8, 1.2)
CHECKED_ABOVE_KV = 20
"""At lower voltages, nominal values are too often made up for a target to be judged by them."""
LEAST_RANGE_MVAR = 1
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

    def at(self, bus: int) -> float:
        """The target of the units at a bus, or 1 pu without any."""
        joined = self._layout.joined
        return self._vm_pu[joined[self._regulated[joined[bus]]]] if joined[bus] in self._regulated else 1.0


def add_generators(draft: NetDraft, layout: BusLayout, targets: VoltageTargets, borders: dict[str, int]) -> None:
    shares = draft.extension("coordinatedReactiveControl")
    for unit in draft.elements("generators"):
        _add_generator(draft, unit | shares.get(unit["id"], {}), layout.end(unit), targets)
    for unit in draft.elements("static_var_compensators"):
        _add_compensator(draft, unit, layout.end(unit), targets)
    generation = {unit["id"]: unit for unit in draft.elements("boundary_lines_generation")}
    for line in draft.elements("boundary_lines"):
        if not line["paired"]:
            end = layout.end(line)._replace(bus=borders[line["id"]])
            add_ward(draft, line, end, line["p0"], line["q0"])
            if line["id"] in generation:
                draft.legend.equivalents.add(line["id"])
                _add_generator(draft, generation[line["id"]] | {"name": line["name"]}, end, targets)


def _add_generator(draft: NetDraft, unit: Row, end: ElementEnd, targets: VoltageTargets) -> None:
    p_mw, q_mvar = or_else(unit["target_p"], 0), or_else(unit["target_q"], 0)
    plant = FilePlant(KINDS.get(unit.get("energy_source", "")), bounded(unit["max_p"]))
    plant = draft.legend.plants.get(unit["id"], plant)
    regulates = unit["voltage_regulator_on"]
    if (
        regulates
        and not p_mw
        and unit["min_p"] > 0
        and not (unit.get("condenser") or unit["id"] in draft.legend.slacks)
    ):
        draft.note("Units at 0 MW, below their least power, are taken as stopped and hold no voltage", [unit])
        regulates = False
    if regulates and (control := targets.of(unit, end)):
        size = {"min_p_mw": bounded(unit["min_p"]), "max_p_mw": plant.capacity_mw, "sn_mva": unit.get("rated_s")}
        _add_gen(draft, unit, end, p_mw, control | _reactive_range(unit) | size | {"type": plant.kind})
        if plant.kind in ("WP", "PV"):
            draft.note("Farms that control voltage are gens, which are not curtailed", [unit])
    elif unit["id"] in draft.legend.equivalents:
        add_ward(draft, unit, end, -p_mw, -q_mvar)
    else:
        add_plant(draft, unit, end, complex(p_mw, q_mvar), plant)


def _reactive_range(unit: Row) -> Row:
    """At the saved active power. A unit without a range keeps its saved reactive power, as in pypowsybl."""
    low, high = (bounded(unit.get(f"{bound}_q_at_target_p", math.nan)) for bound in ("min", "max"))
    if high - low < LEAST_RANGE_MVAR and unit["reactive_limits_kind"] == "MIN_MAX":
        low = high = or_else(unit["target_q"], low)
    return {"min_q_mvar": low, "max_q_mvar": high, "q_share": unit.get("q_percent") or math.nan}


def _add_compensator(draft: NetDraft, unit: Row, end: ElementEnd, targets: VoltageTargets) -> None:
    mode = unit["regulation_mode"] if unit["regulating"] else None
    if mode == "VOLTAGE" and (control := targets.of(unit, end)):
        squared_kv = (control["vm_pu"] * end.vn_kv) ** 2
        limits = {f"{bound}_q_mvar": bounded(unit[f"b_{bound}"] * squared_kv) for bound in ("min", "max")}
        _add_gen(draft, unit, end, 0.0, control | limits | {"type": "SVC", "max_p_mw": 0.0})
        draft.note("Static var compensators have no slope, and the reactive limits of their target voltage", [unit])
    else:
        add_ward(draft, unit, end, 0.0, unit["target_q"] if mode == "REACTIVE_POWER" else 0.0)


def add_lone_converter(draft: NetDraft, station: Row, end: ElementEnd, targets: VoltageTargets) -> None:
    """A voltage source converter whose link is open at the other end works as a compensator."""
    if station["voltage_regulator_on"] and (control := targets.of(station, end)):
        _add_gen(draft, station, end, 0.0, control | _reactive_range(station) | {"type": "VSC", "max_p_mw": 0.0})
    else:
        add_ward(draft, station, end, 0.0, -station["target_q"])


def _add_gen(draft: NetDraft, unit: Row, end: ElementEnd, p_mw: float, columns: Row) -> None:
    fixed = {"scaling": 1.0, "slack": False, "slack_weight": 0.0, "strict_q_limits": True}
    draft.add("gen", unit, bus=end.bus, p_mw=p_mw, in_service=end.connected, **fixed, **columns)
