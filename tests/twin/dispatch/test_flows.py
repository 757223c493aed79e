import numpy as np
import pandapower as pp
import pytest

from tests.twin.dispatch.cases import Case, two_plants
from twin.dispatch.check import check_schedule, expected


def varied_net():
    net = pp.create_empty_network()
    top, other = pp.create_buses(net, 2, 220)
    a, b, c, fused = pp.create_buses(net, 4, 110)
    medium, low = pp.create_bus(net, 20), pp.create_bus(net, 10)
    pp.create_switch(net, b, fused, "b")
    pp.create_ext_grid(net, top, 1.02, controllable=True)
    pp.create_gen(net, other, 20, 1.01, slack=True)
    taps = {"tap_neutral": 0, "tap_min": -2, "tap_max": 3, "tap_pos": 1}
    trafo = {"sn_mva": 100, "vn_hv_kv": 220, "vn_lv_kv": 110, "vkr_percent": 0.3, "vk_percent": 12, "pfe_kw": 50}
    for ends, changer in (
        ((top, a), {"tap_side": "lv", "tap_step_percent": 1.5, "tap_changer_type": "Ratio", "parallel": 2}),
        ((other, b), {"tap_side": "hv", "tap_step_degree": 1, "tap_changer_type": "Ideal"}),
        ((other, c), {"tap_side": "hv", "tap_step_percent": 1.5}),  # of no type, so its position does nothing
    ):
        pp.create_transformer_from_parameters(net, *ends, i0_percent=0.1, **trafo, **taps, **changer)
    pp.create_transformer3w(net, c, medium, low, "63/25/38 MVA 110/20/10 kV")
    net.trafo3w[["tap_min", "tap_max", "tap_changer_type"]] = -1, 2, "Ratio"
    for ends in ((a, b), (b, c), (a, c)):
        pp.create_line_from_parameters(net, *ends, 20, 0.1, 0.35, 10, 0.6)
    pp.create_gen(net, b, 10, max_p_mw=40, scaling=1.0)
    pp.create_gen(net, fused, 10, max_p_mw=30)
    pp.create_sgen(net, low, 5, 1, controllable=True, min_p_mw=1, max_p_mw=12)
    pp.create_shunt(net, c, -4, 0.05, vn_kv=120, step=1, max_step=3)
    pp.create_shunt(net, c, 6, step=1, max_step=1)
    pp.create_loads(net, [top, b, c, low], [5, 40, 50, 10], [1, 10, 15, 3])
    pp.create_load(net, medium, 15, 4, const_z_p_percent=40, const_i_q_percent=50)
    return net


def test_every_kind_of_control_does_in_each_scenario_what_it_does_in_pandapower():
    case, random = Case(varied_net()), np.random.default_rng(0)
    problem, factors = case.problem, np.linspace(0.5, 1.5, 11)
    assert [len(each) for each in (problem.units, problem.regulators, problem.taps, problem.shunts)] == [3, 3, 3, 2]
    for scenario in (0, 7, 10):
        controls = problem.within(random.uniform(*problem.bounds, (3, problem.bounds.shape[1])), [])
        controls[:, problem.voltage] = random.uniform(1, 1.03, (3, 3))
        solved = case.flows.solve(case.hour(*factors), controls, 1e-7)
        net = case.by_pandapower(controls[-1], factors[scenario])
        slacks, gens = net.res_ext_grid, net.res_gen
        branches = [net.res_line, net.res_trafo, net.res_trafo3w]
        results = [
            [slacks.p_mw[0], gens.p_mw[0], slacks.q_mvar[0], gens.q_mvar[0], gens.q_mvar[1:].sum()],
            net.res_bus.vm_pu,
            *(each.loading_percent for each in branches),
        ]
        assert solved.measured[scenario] == pytest.approx(np.concatenate(results), abs=1e-4)
        assert solved.losses_mw[-1, scenario] == pytest.approx(sum(each.pl_mw.sum() for each in branches), abs=1e-5)
        assert solved.extremes[-1] == pytest.approx(np.quantile(solved.measured, [0, 1], axis=0))


def test_the_generators_on_a_bus_add_their_reactive_ranges():
    net = two_plants()
    net.gen[["min_q_mvar", "max_q_mvar"]] = -10.0, 20.0
    pp.create_sgen(net, 2, 0, 1, controllable=True, max_p_mw=10, min_q_mvar=-3, max_q_mvar=5)
    pp.create_sgen(net, 2, 0, 0, controllable=False, min_q_mvar=-100, max_q_mvar=100)
    regulators = Case(net).problem.regulators
    assert regulators.lowest_mvar.tolist() == [-np.inf, -10 - 3 - 1]
    assert regulators.highest_mvar.tolist() == [np.inf, 20 + 5 - 1]


def test_each_violation_has_its_hour_element_size_and_share_of_the_scenarios():
    case = Case(two_plants(), ramp_percent_per_hour=200, ramps_mw_per_hour={"Dear": 25})
    schedule = np.array([[0, 1, 1], [40, 1, 1]], float)
    verdict = check_schedule(case.flows, schedule, [case.hour(0.8, 0.9, 1.1, 1.3), case.hour(1, 1, 1, 0.3)])
    found = [
        (each.hour, each.name, each.quantity, each.limit, round(each.excess, 3), each.share)
        for each in verdict.violations
    ]
    assert found == [
        (0, "Cheap", "p_mw", 100, 30, 0.5),
        (1, "Cheap", "p_mw", 0, 10, 0.25),
        (1, "Dear", "ramp_mw", 25, 15, 1),
    ]
    assert verdict.within_limits.tolist() == [0.5, 0]
    assert expected(verdict.cost) == pytest.approx([10 * 102.5, 10 * 42.5 + 50 * 40])


def test_a_scenario_that_diverges_is_not_within_limits_and_spoils_no_other():
    case = Case(two_plants())
    hours = [case.hour(0.5, 1000), case.hour(0.5, 0.5)]
    verdict = check_schedule(case.flows, case.solved(hours, cycles=3), hours)
    assert [(each.hour, each.quantity, each.share) for each in verdict.violations] == [(0, "diverged", 0.5)]
    assert verdict.within_limits.tolist() == [0.5, 1]
    assert expected(verdict.cost) == pytest.approx([500, 500], rel=1e-3)
