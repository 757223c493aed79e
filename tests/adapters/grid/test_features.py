"""Each feature of a pandapower grid, added to a triangle, against the loop over `runpp`."""

from functools import cache

import numpy as np
import pandapower as pp
import pytest

from tests import oracle
from tests.small_grids import add_line, add_spur, add_trafo, assert_agrees, checked, model, saved_power_mva, triangle

TAP = {"tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_pos": 4}


def closed_bus_switch(net, z_ohm=0):
    busbar = pp.create_bus(net, 110)
    pp.create_switch(net, 1, busbar, "b", z_ohm=z_ohm)
    pp.create_load(net, busbar, 15, 5)
    add_line(net, 0, busbar)


def bus_switch_with_impedance(net):
    closed_bus_switch(net, z_ohm=2)


def open_bus_switch(net):
    closed_bus_switch(net)
    net.switch["closed"] = False


def open_line_switch(net):
    pp.create_switch(net, 1, add_line(net, 2, 1, c=200), "l", closed=False)


def three_winding_transformer(net):
    medium, low = pp.create_bus(net, 20), pp.create_bus(net, 10)
    pp.create_transformer3w(net, 2, medium, low, "63/25/38 MVA 110/20/10 kV", tap_pos=3)
    pp.create_loads(net, [medium, low], [20, 8], [5, 1])


def three_winding_transformer_with_an_open_side(net):
    three_winding_transformer(net)
    pp.create_switch(net, net.trafo3w.mv_bus[0], 0, "t3", closed=False)


def phase_shifter(net):
    add_trafo(net, 0, 2, tap_changer_type="Ideal", tap_side="hv", tap_step_degree=2, **TAP)


def off_neutral_tap(net):
    add_trafo(net, 0, 2, tap_changer_type="Ratio", tap_side="lv", tap_step_percent=1.5, **TAP)


def parallel_transformers_with_a_vector_group(net):
    low = pp.create_bus(net, 20)
    add_trafo(net, 2, low, parallel=2, df=0.8, shift_degree=150)
    pp.create_load(net, low, 50, 10)


def parallel_lines_with_derating(net):
    net.line["parallel"], net.line["df"] = [2, 3, 1], [0.8, 1, 0.5]


def scaling(net):
    net.load["scaling"], net.sgen["scaling"] = 0.5, 2.0
    pp.create_storage(net, 1, 10, 40, scaling=0.3)
    pp.create_gen(net, 2, 30, scaling=0.4)


def elements_out_of_service(net):
    add_line(net, 0, 1, in_service=False)
    add_trafo(net, 0, 2, in_service=False)
    pp.create_load(net, 1, 500, in_service=False)
    pp.create_gen(net, 2, 500, in_service=False)
    end, _ = add_spur(net, c=200)
    net.bus.at[end, "in_service"] = False


def indices_with_gaps_and_out_of_order(net):
    for bus, line in ((70, 50), (9, 8)):
        pp.create_bus(net, 110, index=bus)
        add_line(net, 1, bus, index=line)
        pp.create_load(net, bus, bus / 5, index=line)


def shunt(net):
    pp.create_shunt(net, 1, -8, 0.5, vn_kv=120, step=2, max_step=2)


def ward(net):
    pp.create_ward(net, 1, 5, 2, 8, -6)


def extended_ward(net):
    pp.create_xward(net, 1, 5, 2, 8, -6, r_ohm=1, x_ohm=20, vm_pu=1.02)


def asymmetric_impedance(net):
    pp.create_impedance(net, 0, 1, 0.02, 0.1, 100, rtf_pu=0.03, xtf_pu=0.12)


def dc_line(net):
    pp.create_dcline(net, 2, 1, 30, 2, 0.5, 1.0, 0.99)


def voltage_dependent_load(net):
    net.load["bus"] = 2
    pp.create_load(net, 1, 50, 30, const_z_p_percent=60, const_i_p_percent=30, const_i_q_percent=100)


def motor_and_asymmetric_load(net):
    pp.create_motor(net, 1, 8, 0.8, efficiency_percent=90)
    pp.create_asymmetric_load(net, 2, 1, 2, 3)


def island_with_its_own_slack(net):
    source = pp.create_bus(net, 110)
    pp.create_ext_grid(net, source, vm_pu=1.03, va_degree=40)
    add_spur(net, source, parallel=2)


def second_slack_that_an_outage_leaves_alone(net):
    end, _ = add_spur(net)
    pp.create_ext_grid(net, end, va_degree=2)


def slack_generator(net):
    net.ext_grid["in_service"] = False
    pp.create_gen(net, 0, 5, vm_pu=1.04, slack=True)


def generator_that_an_outage_cuts_off(net):
    pp.create_gen(net, add_spur(net)[0], 40, vm_pu=1.01)


def series_capacitor(net):
    end, _ = add_spur(net, 0, km=40)
    add_line(net, end, 1, km=1, r=0, x=-8, c=0)


FEATURES = [
    *(closed_bus_switch, bus_switch_with_impedance, open_bus_switch, open_line_switch),
    *(three_winding_transformer, three_winding_transformer_with_an_open_side, phase_shifter, off_neutral_tap),
    *(parallel_transformers_with_a_vector_group, parallel_lines_with_derating, scaling, elements_out_of_service),
    *(indices_with_gaps_and_out_of_order, shunt, ward, extended_ward, asymmetric_impedance, dc_line),
    *(voltage_dependent_load, motor_and_asymmetric_load, island_with_its_own_slack, slack_generator),
    *(second_slack_that_an_outage_leaves_alone, generator_that_an_outage_cuts_off, series_capacitor),
]


@cache
def plain_triangle():
    return oracle.analyse(triangle())


@pytest.mark.parametrize("feature", FEATURES)
def test_engine_alone_gives_every_loading_and_voltage_of_every_outage(feature):
    feature(net := triangle())
    analysis, built = oracle.analyse(net), model(net)
    assert analysis.n1_loading_percent != pytest.approx(plain_triangle().n1_loading_percent, abs=0.1)
    engine, node = built.engine(), built.grid.buses.node
    flows = engine.solve(saved_power_mva(built)[None])
    keys = list(zip(built.grid.branches.element, built.grid.branches.index, strict=True))
    assert built.exact and flows.converged.all()
    assert [oracle.BASE, *(keys[branch] for branch in engine.cases.contingency[1:])] == list(analysis.cases)
    for case, expected in enumerate(analysis.cases.values()):
        loading = [expected.loading_percent[key] for key in keys]
        np.testing.assert_allclose(flows.loading_percent[0, case], loading, atol=0.005)
        vm_pu = np.where((node < 0) | engine.cases.dead[case, node], np.nan, abs(flows.voltage_pu[0, case, node]))
        np.testing.assert_allclose(vm_pu, expected.vm_pu, atol=1e-5)


def test_double_circuit_loses_one_circuit(tmp_path):
    net = triangle()
    _, line = add_spur(net, 0, p_mw=40, q_mvar=0, km=0.01, c=0, parallel=2, df=0.8)
    result = checked(net, tmp_path)
    one_circuit_percent = 100 * 40 / (np.sqrt(3) * 110) / (0.6 * 0.8)
    assert result["branches"][line]["loading_percent"] == pytest.approx(one_circuit_percent / 2, abs=0.005)
    assert result["branches"][line]["n1_loading_percent"] == pytest.approx(one_circuit_percent, abs=0.005)
    assert result["islanding"] == []


def test_branches_without_reactance_are_solved(tmp_path):
    net = triangle()
    add_spur(net, x=0)
    add_line(net, 0, 1, x=0)
    pp.create_impedance(net, 0, 2, 0.1, 0, 100)
    net.trafo.at[add_trafo(net, 1, 2), "vkr_percent"] = 12.0
    assert_agrees(checked(net, tmp_path), oracle.analyse(net, init="flat"))


@pytest.mark.parametrize("options", [{"trafo_model": "pi"}, {"calculate_voltage_angles": False}])
def test_saved_options_that_change_only_the_model_stay_on_the_engine(options, tmp_path):
    net = triangle()
    add_trafo(net, 0, 2, shift_degree=10)
    net.trafo["i0_percent"] = 20.0
    pp.set_user_pf_options(net, **options)
    result = checked(net, tmp_path)
    assert_agrees(result, oracle.analyse(net))
    assert result["solver"] == "gridtwin"
