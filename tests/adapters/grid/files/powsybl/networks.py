"""A made-up grid with every kind of element, built and solved by pypowsybl."""

import pandas as pd
import pypowsybl
from pypowsybl import loadflow

KV = {"A": 400, "B": 400, "C": 380, "D": 110, "E": 110, "F": 20, "G": 20}
LINES = {  # r, x, b1, b2
    "plain": ("A", "B", 3, 30, 2e-4, 2e-4),
    "reactor": ("A", "B", 4, 40, 3e-4, -1e-4),
    "one-sided": ("A", "B", 4, 50, 0, 3e-4),
    "380-400": ("C", "A", 1, 12, 1e-4, 1e-4),
    "400-380": ("B", "C", -0.5, 25, 2e-4, 5e-5),
    "capacitor": ("D", "E", 0.5, -30, 0, 0),
    "cable": ("D", "E", 1, 4, 3e-4, 3e-4),
    "spare": ("D", "E", 1, 4, 5e-4, 1e-4),
}


def _at(*buses):
    suffixes = [""] if len(buses) == 1 else "123"
    pairs = list(zip(suffixes, buses, strict=False))
    return {
        f"{key}{suffix}_id": f"{bus}{tail}"
        for suffix, bus in pairs
        for key, tail in (("voltage_level", "L"), ("bus", ""))
    }


def _frame(identifier, **columns):
    return pd.DataFrame(columns, index=pd.Index([identifier] * len(next(iter(columns.values()))), name="id"))


def _steps(identifier, **columns):
    return _frame(identifier, r=[-5.0, 0, 8], x=[-10.0, 0, 12], g=[0.0] * 3, b=[0.0] * 3, **columns)


def mixed_network():
    network = pypowsybl.network.create_empty()
    network.create_substations(id="S")
    for bus, kv in KV.items():
        limits = {"low_voltage_limit": 0.95 * kv, "high_voltage_limit": 1.08 * kv}
        network.create_voltage_levels(
            id=f"{bus}L", substation_id="S", topology_kind="BUS_BREAKER", nominal_v=kv, **limits
        )
        network.create_buses(id=bus, voltage_level_id=f"{bus}L")
    for name, (first, second, r, x, b1, b2) in LINES.items():
        network.create_lines(id=name, **_at(first, second), r=r, x=x, g1=1e-6, g2=1e-6, b1=b1, b2=b2)
    network.update_lines(id="spare", connected1=False)
    _add_transformers(network)
    _add_injections(network)
    return network


def _add_transformers(network):
    add = network.create_2_windings_transformers
    add(id="down", **_at("B", "D"), rated_u1=400, rated_u2=115, rated_s=300, r=0.1, x=6, g=1e-5, b=-1e-4)
    add(id="up", **_at("F", "E"), rated_u1=21, rated_u2=110, rated_s=100, r=0.3, x=14, g=2e-5, b=-2e-4)
    legs = {
        "rated_u1": 21,
        "rated_u2": 390,
        "rated_u3": 112,
        "r1": 2,
        "r2": 0.5,
        "r3": 0.7,
        "x1": 90,
        "x2": 60,
        "x3": -4,
    }
    network.create_3_windings_transformers(id="star", **_at("G", "C", "E"), rated_u0=400, b2=-2e-6, **legs)
    for name, side in (("down", ""), ("up", ""), ("star", "THREE")):
        sides = {"side": [side]} if side else {}
        changer = _frame(name, tap=[2], low_tap=[0], oltc=[True], **sides)
        network.create_ratio_tap_changers(changer, _steps(name, rho=[0.97, 1, 1.02]))
    for name, side in (("down", ""), ("star", "TWO")):
        sides = {"side": [side]} if side else {}
        changer = _frame(name, tap=[0], low_tap=[0], regulation_mode=["CURRENT_LIMITER"], **sides)
        network.create_phase_tap_changers(changer, _steps(name, rho=[0.995, 1, 1.01], alpha=[-2.0, 0, 3]))
    control = {"target_v": 112, "target_deadband": 2.2, "regulated_side": "TWO"}
    network.update_ratio_tap_changers(id="down", **control)
    network.update_ratio_tap_changers(id="down", regulating=True)


def _add_injections(network):
    add, held = network.create_generators, {"voltage_regulator_on": True, "min_p": 0}
    add(id="Main", **_at("A"), max_p=900, target_p=300, target_v=408, **held)
    add(id="Remote", **_at("F"), max_p=90, target_p=50, target_v=20.5, **held)
    idle = {"voltage_regulator_on": False, "min_p": 0, "energy_source": "WIND"}
    add(id="Farm", **_at("G"), max_p=80, target_p=30, target_q=-4, **idle)
    network.create_loads(id="Town", **_at("E"), p0=220, q0=40)
    network.update_generators(id="Remote", regulated_element_id="Town", target_v=113)
    curve = _frame("Remote", p=[0.0, 100], min_q=[-300.0, -200], max_q=[400.0, 200])
    network.create_curve_reactive_limits(curve)
    network.create_batteries(id="Battery", **_at("D"), min_p=-20, max_p=20, target_p=12, target_q=3)
    shunt = _frame(
        "Bank", **{key: [value] for key, value in _at("D").items()}, model_type=["NON_LINEAR"], section_count=[2]
    )
    network.create_shunt_compensators(shunt, non_linear_model_df=_frame("Bank", g=[0, 1e-5], b=[1e-3, 1.5e-3]))
    svc = {"b_min": -0.01, "b_max": 0.01, "regulation_mode": "VOLTAGE", "regulating": True, "target_v": 404}
    network.create_static_var_compensators(id="SVC", **_at("C"), **svc)
    network.create_boundary_lines(id="Abroad", **_at("B"), p0=120, q0=30, r=2, x=20, g=0, b=3e-4)
    network.create_vsc_converter_stations(id="V1", **_at("B"), loss_factor=1.1, voltage_regulator_on=True, target_v=406)
    network.create_vsc_converter_stations(id="V2", **_at("D"), loss_factor=2, voltage_regulator_on=False, target_q=9)
    network.create_lcc_converter_stations(id="L1", **_at("D"), loss_factor=1, power_factor=0.9)
    network.create_lcc_converter_stations(id="L2", **_at("A"), loss_factor=1.5, power_factor=0.8)
    for name, mode in (("V", "SIDE_1_RECTIFIER_SIDE_2_INVERTER"), ("L", "SIDE_1_INVERTER_SIDE_2_RECTIFIER")):
        stations = {"converter_station1_id": f"{name}1", "converter_station2_id": f"{name}2", "converters_mode": mode}
        network.create_hvdc_lines(id=name, **stations, r=5, nominal_v=150, max_p=100, target_p=40)
    network.create_extensions("slackTerminal", voltage_level_id="AL", element_id="Main")


def solved_currents_a(network):
    """At both ends of each line, and the first end of a boundary line. One slack: the one that the network names."""
    settings = {"newtonRaphsonConvEpsPerEq": "1e-8"}
    parameters = loadflow.Parameters(distributed_slack=False, write_slack_bus=False, provider_parameters=settings)
    assert loadflow.run_ac(network, parameters)[0].status == loadflow.ComponentStatus.CONVERGED
    boundary = network.get_boundary_lines(all_attributes=True)[["i", "boundary_i"]].set_axis(["i1", "i2"], axis=1)
    return pd.concat([network.get_lines()[["i1", "i2"]], boundary]).fillna(0)
