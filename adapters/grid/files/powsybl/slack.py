"""The slack and the participation factors that the file states."""

from scipy.cluster.hierarchy import DisjointSet

from adapters.grid.files.powsybl.draft import NetDraft, or_else
from adapters.grid.files.powsybl.topology import BusLayout


def weigh_participation(draft: NetDraft) -> None:
    """By the file's participation factors, else by capacity among the units that it does not exclude."""
    stated = draft.extension("activePowerControl")
    has_factors = any(control["participation_factor"] > 0 for control in stated.values())
    if has_factors or not all(control["participate"] for control in stated.values()):
        for gen in draft.tables["gen"]:
            control = stated.get(gen["origin_id"], {"participate": True})
            weight = control.get("participation_factor", 0) if has_factors else gen.get("max_p_mw", 0)
            gen["slack_weight"] = weight if control["participate"] and weight > 0 else 0.0


def mark_slacks(draft: NetDraft, layout: BusLayout) -> None:
    """In each island, the first of the units that the file names, or the largest at the bus that it names."""
    gens = {gen["origin_id"]: gen for gen in draft.tables["gen"] if gen["in_service"]}
    priorities = {
        key: row["priority"] for key, row in draft.extension("referencePriorities").items() if row["priority"]
    }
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
