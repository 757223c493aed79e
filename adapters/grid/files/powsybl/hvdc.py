"""Point-to-point DC links, at their set power and with the losses of both converters and the line."""

import math
from itertools import product

from adapters.grid.files.powsybl.draft import NetDraft, Row, bounded, or_else
from adapters.grid.files.powsybl.generators import VoltageTargets, add_lone_converter
from adapters.grid.files.powsybl.topology import BusLayout


def add_dc_links(draft: NetDraft, layout: BusLayout, targets: VoltageTargets) -> None:
    stations = {row["id"]: row for kind in ("vsc", "lcc") for row in draft.elements(f"{kind}_converter_stations")}
    droops = draft.extension("hvdcAngleDroopActivePowerControl")
    for link in draft.elements("hvdc_lines"):
        rectifier, inverter = (stations[link[f"converter_station{side}_id"]] for side in (1, 2))
        if link["converters_mode"] != "SIDE_1_RECTIFIER_SIDE_2_INVERTER":
            rectifier, inverter = inverter, rectifier
        p_mw, (first, second) = link["target_p"], (1 - row["loss_factor"] / 100 for row in (rectifier, inverter))
        loss_mw = link["r"] * (p_mw * first / link["nominal_v"]) ** 2 * second
        draft.add(
            "dcline",
            link,
            p_mw=p_mw,
            loss_percent=100 * (1 - first * second),
            loss_mw=loss_mw,
            max_p_mw=bounded(link["max_p"]),
            in_service=layout.end(rectifier).connected and layout.end(inverter).connected,
            **_station(draft, layout, targets, rectifier, "from", p_mw),
            **_station(draft, layout, targets, inverter, "to", p_mw * first * second - loss_mw),
        )
        for station, other in ((rectifier, inverter), (inverter, rectifier)):
            if "power_factor" not in station and layout.end(station).connected and not layout.end(other).connected:
                add_lone_converter(draft, station, layout.end(station), targets)
        if droops.get(link["id"], {}).get("enabled"):
            draft.note("DC links hold their set power, and do not follow the angle between their ends", [link])
    for link, side in product(draft.tables["dcline"], ("from", "to")):  # pandapower wants one target at each bus
        link.setdefault(f"vm_{side}_pu", targets.at(link[f"{side}_bus"]))
    kinds = draft.network.get_identifiables()["type"]
    converters = kinds.index[kinds.isin(["VOLTAGE_SOURCE_CONVERTER", "LINE_COMMUTATED_CONVERTER"])]
    draft.note("DC grids are left out, with the power of their converters", [{"name": name} for name in converters])


def _station(draft: NetDraft, layout: BusLayout, targets: VoltageTargets, station: Row, side: str, p_mw: float) -> Row:
    end = layout.end(station)
    columns = {f"{side}_bus": end.bus}
    if "power_factor" in station:
        return columns | {f"q_{side}_mvar": abs(p_mw * math.tan(math.acos(station["power_factor"])))}
    if not (station["voltage_regulator_on"] and (control := targets.of(station, end))):
        return columns | {f"q_{side}_mvar": -or_else(station["target_q"], 0)}
    if "regulated_bus" in control:
        draft.note("Converters hold their own bus, at the per-unit target of the remote one", [station])
    limits = {f"{bound}_q_{side}_mvar": bounded(station[f"{bound}_q_at_target_p"]) for bound in ("min", "max")}
    return columns | limits | {f"vm_{side}_pu": control["vm_pu"]}
