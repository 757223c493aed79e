"""Seeded, made-up 110 kV grids that mix everything the engine models."""

import copy
from functools import cache

import numpy as np
import pandapower as pp

_blank = cache(pp.create_empty_network)


def empty_grid():
    return copy.deepcopy(_blank())


def random_grid(seed, stress=1.0):
    """`stress` multiplies loads and plants. From about 10, some outages have no solution."""
    rng, net = np.random.default_rng(seed), empty_grid()
    net.sn_mva = float(rng.choice([1, 100]))
    ring = [_bus(net, rng, 110) for _ in range(rng.integers(5, 9))]
    for ends in [*zip(ring, np.roll(ring, 1), strict=True), *(rng.choice(ring, 2, replace=False) for _ in range(2))]:
        _line(net, rng, *ends)
    _infeeds(net, rng, ring)
    buses = [*ring, *_switchgear(net, rng, ring), *_lower_levels(net, rng, ring), *_own_island(net, rng)]
    for bus in buses:
        _injections(net, rng, bus, stress * min(net.bus.vn_kv[bus], 110) / 110)
    _equivalents(net, rng, ring)
    for table in ("line", "load", "sgen", "shunt", "ward", "impedance"):
        net[table]["in_service"] &= rng.random(len(net[table])) > 0.08
    set_apart(net)
    return net


def set_apart(net):
    """Each load that depends on voltage gets a bus of its own: `runpp` would make all else on its bus do so too."""
    for index, load in net.load[net.load.filter(like="const_").any(axis=1)].iterrows():
        own = pp.create_bus(net, net.bus.vn_kv[load.bus], type="auxiliary")
        pp.create_impedance(net, load.bus, own, 0, 1e-4, 100)
        net.load.at[index, "bus"] = own


def _identity(table, rng):
    """Indices are out of order and have gaps. Names are missing or repeated."""
    index = int(rng.choice(np.setdiff1d(np.arange(200), table.index)))
    return {"index": index, "name": rng.choice([None, "North", f"No. {index}"])}


def _bus(net, rng, vn_kv, **more):
    return pp.create_bus(net, vn_kv, **_identity(net.bus, rng), **more)


def _circuits(rng):
    return {"parallel": int(rng.choice([1, 1, 2, 3])), "df": rng.choice([1, 0.8])}


def _line(net, rng, a, b):
    return pp.create_line_from_parameters(
        *(net, a, b, rng.uniform(2, 35), rng.uniform(0.05, 0.2), rng.uniform(0.12, 0.4), rng.uniform(8, 100)),
        max_i_ka=rng.uniform(0.3, 0.9),
        g_us_per_km=rng.choice([0, 0.5]),
        **_circuits(rng),
        **_identity(net.line, rng),
    )


def _trafo(net, rng, hv, lv, sn_mva, shift_degree):
    kind = str(rng.choice(["Ratio", "Symmetrical", "Ideal"]))
    return pp.create_transformer_from_parameters(
        *(net, hv, lv, sn_mva, net.bus.vn_kv[hv], net.bus.vn_kv[lv] * rng.choice([1, 1.04]), 0.3, rng.uniform(10, 18)),
        **{"pfe_kw": 30, "i0_percent": 0.1, "shift_degree": shift_degree, "tap_side": str(rng.choice(["hv", "lv"]))},
        **{"tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_pos": rng.integers(-3, 4), "tap_changer_type": kind},
        tap_step_percent=np.nan if kind == "Ideal" else 1.25,
        tap_step_degree={"Ratio": rng.choice([0, 60]), "Symmetrical": 90, "Ideal": 1.5}[kind],
        **_circuits(rng),
        **_identity(net.trafo, rng),
    )


def _infeeds(net, rng, ring):
    shift_degree = rng.choice([0, 150])
    for bus in rng.choice(ring, rng.integers(1, 4), replace=False):
        upper = _bus(net, rng, 380)
        _trafo(net, rng, upper, bus, 250, shift_degree)
        if len(net.ext_grid) and rng.random() < 0.4:
            pp.create_gen(net, upper, 0, vm_pu=1.02, slack=True)
        else:
            pp.create_ext_grid(net, upper, vm_pu=rng.uniform(1, 1.04), va_degree=rng.uniform(-2, 2))
    _trafo(net, rng, *rng.choice(ring, 2, replace=False), 120, 0)
    pp.create_gen(net, ring[0], rng.uniform(5, 50), vm_pu=1.02, scaling=rng.choice([1, 0.6]))


def _switchgear(net, rng, ring):
    """A second busbar, a spur, a line that is open at one end, and one to a bus that is out of service."""
    busbar, spur = _bus(net, rng, 110), _bus(net, rng, 110)
    pp.create_switch(net, ring[1], busbar, "b", closed=rng.random() < 0.7, z_ohm=rng.choice([0, 0, 0.1]))
    _line(net, rng, busbar, ring[3])
    _line(net, rng, spur, rng.choice(ring))
    pp.create_switch(net, ring[2], _line(net, rng, ring[2], ring[4]), "l", closed=False)
    _line(net, rng, rng.choice(ring), _bus(net, rng, 110, in_service=False))
    return busbar, spur


def _lower_levels(net, rng, ring):
    medium, low, hv = _bus(net, rng, 20), _bus(net, rng, 10), rng.choice(ring)
    three = pp.create_transformer3w_from_parameters(
        *(net, hv, medium, low, 110, 20, 10, 63, 40, 25, 10.4, 10.4, 10.4, 0.28, 0.32, 0.35, 35, 0.9, 150, 150),
        **{"tap_side": str(rng.choice(["hv", "mv", "lv"])), "tap_step_percent": 1.2, "tap_changer_type": "Ratio"},
        **{"tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_pos": rng.integers(-3, 4)},
        tap_at_star_point=rng.random() < 0.3,
        **_identity(net.trafo3w, rng),
    )
    pp.create_switch(net, low, three, "t3", closed=rng.random() < 0.8)
    pp.create_switch(net, medium, _trafo(net, rng, hv, medium, 40, 150), "t", closed=rng.random() < 0.5)
    return medium, low


def _own_island(net, rng):
    source, end = _bus(net, rng, 110), _bus(net, rng, 110)
    _line(net, rng, source, end)
    pp.create_ext_grid(net, source, va_degree=30, in_service=rng.random() < 0.7)
    return (end,)


def _injections(net, rng, bus, size):
    shares = rng.uniform(0, 50, 4) * (rng.random() < 0.3)
    dependence = {f"const_{kind}_percent": s for kind, s in zip(("z_p", "i_p", "z_q", "i_q"), shares, strict=True)}
    p_mw, q_mvar = size * rng.uniform(5, 35), size * rng.uniform(-2, 10)
    pp.create_load(net, bus, p_mw, q_mvar, scaling=rng.choice([1, 0.7]), **dependence, **_identity(net.load, rng))
    if rng.random() < 0.5:
        p_mw, q_mvar = size * rng.uniform(0, 40), size * rng.uniform(-5, 5)
        pp.create_sgen(net, bus, p_mw, q_mvar, scaling=rng.choice([1, 0, 1.2]), **_identity(net.sgen, rng))
    if rng.random() < 0.15:
        pp.create_storage(net, bus, size * rng.uniform(-8, 8), 10, q_mvar=size)


def _equivalents(net, rng, ring):
    pp.create_shunt(net, rng.choice(ring), rng.uniform(-8, 8), 0.1, vn_kv=115, step=2, max_step=3)
    pp.create_ward(net, rng.choice(ring), *rng.uniform(-4, 8, 4))
    pp.create_xward(net, rng.choice(ring), *rng.uniform(-4, 8, 4), r_ohm=2, x_ohm=60, vm_pu=1.01)
    pp.create_motor(net, rng.choice(ring), 3, 0.85, efficiency_percent=95)
    pp.create_impedance(net, *rng.choice(ring, 2, replace=False), 0.03, 0.2, 100, rtf_pu=0.04, xtf_pu=0.22, bf_pu=0.01)
    if rng.random() < 0.5:
        pp.create_dcline(net, ring[2], ring[4], rng.uniform(-20, 30), 1.5, 0.2, 1.02, 1.015)
