"""A made-up triangle to add one feature to, and the comparison of `gridtwin check` with the loop over `runpp`."""

import pandapower as pp

import gridtwin
from adapters.grid.model import model_of
from tests import oracle
from tests.random_grids import empty_grid

AIM_POINTS = 0.05


def add_line(net, a, b, km=20, r=0.1, x=0.4, c=9, **more):
    return pp.create_line_from_parameters(net, a, b, km, r, x, c, 0.6, **more)


def add_trafo(net, hv, lv, **more):
    return pp.create_transformer_from_parameters(
        net, hv, lv, 100, net.bus.vn_kv[hv], net.bus.vn_kv[lv], 0.3, 12, 30, 0.1, **more
    )


def add_spur(net, bus=2, vn_kv=110, p_mw=10, q_mvar=2, **line):
    end = pp.create_bus(net, vn_kv)
    pp.create_load(net, end, p_mw, q_mvar)
    return end, add_line(net, bus, end, **line)


def triangle():
    """110 kV: the slack at bus 0, 60 MW of load at bus 1, a wind farm of 20 MW at bus 2. Lines 0-1, 1-2 and 2-0."""
    net = empty_grid()
    pp.create_buses(net, 3, 110)
    pp.create_ext_grid(net, 0)
    for a, b in ((0, 1), (1, 2), (2, 0)):
        add_line(net, a, b)
    pp.create_load(net, 1, 60, 15)
    pp.create_sgen(net, 2, 20, 0, sn_mva=50, type="WP")
    return net


def saved_power_mva(model):
    return model.grid.injections.p_mw + 1j * model.grid.injections.q_mvar


def model(net):
    return model_of(net, "grid")


def checked(net, folder):
    pp.to_json(net, path := str(folder / "grid.json"))
    return gridtwin.check(path)


def assert_agrees(result, analysis):
    assert set(oracle.keyed(result["diverged"])) == analysis.diverged
    assert oracle.difference_points(result, analysis) < AIM_POINTS
    if oracle.BASE not in analysis.diverged:
        islanding = {outage: set(row["buses"]) for outage, row in oracle.keyed(result["islanding"]).items()}
        assert {o: buses for o, buses in islanding.items() if o not in analysis.diverged} == analysis.islanding
