"""The measurement function against `runpp`'s results, and the estimate against pandapower's own estimator."""

import copy
import warnings

import numpy as np
import pandapower as pp
import pytest
from pandapower.estimation import estimate

from adapters.grid.meters import MeterPlace, meters_of
from adapters.grid.model import model_of
from adapters.grid.options import PowerFlowOptions
from tests.measured_grid import meshed_net, read, row
from twin.estimate.estimator import Estimator, Scan
from twin.estimate.meters import Measured
from twin.estimate.pseudo import InjectionKinds
from twin.grid.base_case import base_case
from twin.grid.network import HeldValues
from twin.grid.topologies import Topologies

POWERS, FLOWS = ("p_mw", "q_mvar"), ("p_mw", "q_mvar", "i_ka")


def modelled(net, names):
    model = model_of(net, "grid", PowerFlowOptions(estimated=True))
    places = [MeterPlace(element, row(net, element, name), name, *rest) for element, name, *rest in names]
    meters, kept = meters_of(model, places)
    assert kept == places
    return model, meters, model.grid.injections.p_mw + 1j * model.grid.injections.q_mvar


@pytest.fixture(scope="module")
def varied():
    net = meshed_net()
    mv, lv = pp.create_bus(net, 20, name="MV"), pp.create_bus(net, 10, name="LV")
    pp.create_transformer3w(net, row(net, "bus", "B"), mv, lv, "63/25/38 MVA 110/20/10 kV", name="T3")
    pp.create_gen(net, mv, 15, 1.01, name="Unit")
    pp.create_load(net, lv, 12, 4, name="Works", const_z_p_percent=50, const_i_q_percent=100)
    pp.create_shunt(net, row(net, "bus", "C1"), -5)
    pp.create_load(net, row(net, "bus", "C2"), 7, 2, name="Village")
    net.line.loc[0, "parallel"] = 2
    names = [("line", "AB", side, quantity) for side in ("from", "to") for quantity in FLOWS]
    names += [("trafo", "TD", side, quantity) for side in ("hv", "lv") for quantity in FLOWS]
    names += [("trafo3w", "T3", side, quantity) for side in ("hv", "mv", "lv") for quantity in FLOWS]
    names += [("bus", bus, "", each) for bus in ("East", "C1", "C2", "D", "MV", "LV") for each in (*POWERS, "vm_pu")]
    own = {"ext_grid": "West", "gen": "Unit", "load": "Works", "sgen": "North"}
    names += [(element, name, "", quantity) for element, name in own.items() for quantity in POWERS]
    return net, names, *modelled(net, names)


def by_runpp(net, names, change=lambda net: None):
    net = copy.deepcopy(net)
    change(net)
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    return np.array([read(net, each) for each in names])


def test_every_kind_of_meter_reads_what_runpp_gives(varied):
    net, names, model, meters, power_mva = varied
    values = Measured(meters, base_case(model.engine(np.empty(0, int)), power_mva, None)).values
    assert values == pytest.approx(by_runpp(net, names), abs=2e-3)


@pytest.mark.parametrize(
    ("table", "index", "column", "step", "shift"),
    [
        ("ext_grid", 1, "va_degree", 0.01, np.radians(0.01)),
        ("ext_grid", 0, "vm_pu", 1.02e-4, 1e-4j),
        ("gen", 0, "vm_pu", 1.01e-4, 1e-4j),
    ],
)
def test_readings_and_loadings_respond_to_a_held_voltage_as_in_runpp(table, index, column, step, shift, varied):
    net, names, model, meters, power_mva = varied

    def moved(net):
        net[table].loc[index, column] += step

    own, engine = model.network.shift_of_node[model.grid.buses.node[net[table].bus[index]]], model.engine()
    response = Measured(meters, base_case(engine, power_mva, None)).response.by_shift[:, own]
    expected, of_load = by_runpp(net, names, moved) - by_runpp(net, names), meters.name == "Works"
    constant = ~of_load & (meters.name != "LV")  # how a load's own meter follows its voltage is left out
    assert (response * np.conj(shift)).real[constant] == pytest.approx(expected[constant], rel=0.01, abs=2e-5)

    held = HeldValues.as_saved(model.network, 2)
    held.shift[1, own] = 10 * shift
    flows = engine.solve(np.array([power_mva, power_mva]), held=held)
    step *= 10
    assert flows.loading_percent[1, 0, 1] == pytest.approx(solved(net, moved).res_line.loading_percent[1], abs=0.01)
    case = branch = np.array([1, 1])
    per_shift = engine.sensitivities(flows, np.arange(2), case, branch)[:, own - model.network.shifts].mean()
    change = np.diff(flows.loading_percent[:, 1, 1])[0]
    assert (per_shift * np.conj(10 * shift)).real == pytest.approx(change, rel=0.01, abs=1e-3)


def solved(net, change):
    net = copy.deepcopy(net)
    change(net)
    pp.runpp(net, numba=False)
    return net


def test_the_estimate_is_pandapowers_on_an_observable_case():
    """Both get the same noisy readings and the buses without injection. Only the twin has pseudo-measurements."""
    net = meshed_net()
    net.switch = net.switch[net.switch.et == "b"]
    names = [("line", name, side, each) for name in net.line.name[:6] for side in ("from", "to") for each in POWERS]
    names += [("trafo", name, "hv", each) for name in net.trafo.name for each in POWERS]
    names += [("bus", name, "", "vm_pu") for name in ("West", "East", "A", "B", "D", "E")]

    def otherwise(net):
        net.ext_grid.loc[1, ["va_degree", "vm_pu"]] = -4, 1.0
        net.sgen["p_mw"] *= 1.2

    model, meters, power_mva = modelled(net, names)
    true = by_runpp(net, names, otherwise)
    sigma = meters.sigma(true, 0.01)
    readings = true + sigma * np.random.default_rng(0).standard_normal(len(true))
    for (element, name, side, quantity), value, spread in zip(
        names, readings, meters.sigma(readings, 0.01), strict=True
    ):
        pp.create_measurement(net, quantity[0], element, value, spread, row(net, element, name), side or None)
    for bus in ("A", "C1"):
        for kind in "pq":
            pp.create_measurement(net, kind, "bus", 0, 1e-3, row(net, "bus", bus))
    net.ext_grid = net.ext_grid[:1]  # or its angle would be held
    with warnings.catch_warnings(action="ignore"):
        assert estimate(net, zero_injection=None)["success"]

    estimator = Estimator(model.grid, Topologies(model.engine(np.empty(0, int))), meters, 0.01, 4.0)
    scan, none = Scan(readings, ()), np.zeros(len(power_mva), bool)
    kinds, no_sources = (
        InjectionKinds(np.full(len(none), 200.0), none, none, none, none, 100),
        np.empty((0, len(none)), complex),
    )
    pseudo = estimator.pseudo_measurements(scan, kinds, power_mva, no_sources, HeldValues.as_saved(model.network))
    own = estimator.estimate(scan, pseudo, np.zeros(len(meters), bool), estimator.no_findings())
    for table in ("bus", "line", "trafo"):
        net[f"res_{table}"] = net[f"res_{table}_est"]
    assert np.abs((own.estimated - [read(net, each) for each in names]) / sigma).max() < 0.05
    assert np.angle(own.slack_voltage_pu[1], deg=True) == pytest.approx(net.res_bus.va_degree[1], abs=0.005)
