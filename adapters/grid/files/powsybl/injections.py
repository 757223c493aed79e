"""What draws or feeds a set power: loads, plants, batteries, shunts and equivalents."""

from adapters.grid.files.powsybl.draft import NetDraft, Row, bounded, or_else
from adapters.grid.files.powsybl.legend import FilePlant
from adapters.grid.files.powsybl.topology import BusLayout, ElementEnd


def add_injections(draft: NetDraft, layout: BusLayout) -> None:
    for load in draft.elements("loads"):
        end, s_mva = layout.end(load), complex(load["p0"], load["q0"])
        if plant := draft.legend.plants.get(load["id"]):
            add_plant(draft, load, end, -s_mva, plant)
        else:
            shares = {f"const_{kind}_percent": 0.0 for kind in ("z_p", "i_p", "z_q", "i_q")}
            draft.add("load", load, **_power(end, s_mva), **shares, type="wye")
    regulating = {key for key, row in draft.extension("voltageRegulation").items() if row["voltage_regulator_on"]}
    for battery in draft.elements("batteries"):
        limits = {"min_p_mw": -bounded(battery["max_p"]), "max_p_mw": -bounded(battery["min_p"])}
        s_mva = -complex(battery["target_p"], battery["target_q"])
        draft.add("storage", battery, **_power(layout.end(battery), s_mva), **limits)
        if battery["id"] in regulating:
            draft.note("Batteries hold their reactive power, not a voltage", [battery])
    for bus in draft.elements("buses"):
        if (bus["fictitious_p0"] or bus["fictitious_q0"]) and (at := layout.bus_in_view(bus["id"])) is not None:
            add_ward(draft, bus, ElementEnd(at, layout.vn_kv(at), True), bus["fictitious_p0"], bus["fictitious_q0"])


def add_plant(draft: NetDraft, unit: Row, end: ElementEnd, s_mva: complex, plant: FilePlant) -> None:
    capacity_mw = plant.capacity_mw if plant.capacity_mw > 0 else None
    draft.add("sgen", unit, **_power(end, s_mva), type=plant.kind, sn_mva=capacity_mw, current_source=True)


def add_ward(draft: NetDraft, element: Row, end: ElementEnd, p_mw: float, q_mvar: float) -> None:
    """A fixed demand that is neither a load with a profile nor a plant to curtail."""
    power = {"ps_mw": or_else(p_mw, 0), "qs_mvar": or_else(q_mvar, 0), "pz_mw": 0.0, "qz_mvar": 0.0}
    draft.add("ward", element, bus=end.bus, in_service=end.connected, **power)


def _power(end: ElementEnd, s_mva: complex) -> Row:
    return {"bus": end.bus, "p_mw": s_mva.real, "q_mvar": s_mva.imag, "scaling": 1.0, "in_service": end.connected}


def add_shunts(draft: NetDraft, layout: BusLayout) -> None:
    """Each as one step, with the admittance of the sections that are switched in."""
    for shunt in draft.elements("shunt_compensators"):
        end = layout.end(shunt)
        mvar = draft.legend.shunts_mvar.get(shunt["id"].replace('"', "").strip(), shunt["b"] * end.vn_kv**2)
        power = {"p_mw": or_else(shunt["g"], 0) * end.vn_kv**2, "q_mvar": -mvar}
        draft.add("shunt", shunt, bus=end.bus, vn_kv=end.vn_kv, **power, step=1, max_step=1, in_service=end.connected)
        if shunt["voltage_regulation_on"] and end.connected:
            draft.note("Shunts do not regulate, and keep their saved sections", [shunt])
