import copy
import warnings

import numpy as np
import pandapower as pp
import pytest
from pandapower import networks

from tests.twin.dispatch.cases import Case, two_plants
from twin.dispatch.check import check_schedule, expected


def optimum(net):
    net = copy.deepcopy(net)
    with warnings.catch_warnings(action="ignore"):
        pp.runopp(net, numba=False)
    return net.res_cost


def cost_if_feasible(net):
    """From pandapower's results and the grid's tables alone."""
    for table, quantity, tolerance in [
        *((table, quantity, 0.01) for table in ("gen", "ext_grid") for quantity in ("p_mw", "q_mvar")),
        ("bus", "vm_pu", 1e-5),
    ]:
        result = net[f"res_{table}"][quantity]
        assert result.between(
            net[table][f"min_{quantity}"] - tolerance, net[table][f"max_{quantity}"] + tolerance
        ).all()
    assert np.concatenate([net.res_line.loading_percent, net.res_trafo.loading_percent]).max() <= 100.01
    rows = [(row, net[f"res_{row.et}"].p_mw[row.element]) for row in net.poly_cost.itertuples()]
    return sum(row.cp0_eur + row.cp1_eur_per_mw * p_mw + row.cp2_eur_per_mw2 * p_mw**2 for row, p_mw in rows)


@pytest.fixture(scope="module")
def ieee118():
    return Case(networks.case118(), shunts=[])


def test_one_certain_hour_of_ieee_118_is_feasible_and_within_two_percent_of_runopp(ieee118):
    best, hours = optimum(ieee118.net), [ieee118.hour(1)]
    assert best == pytest.approx(129_705, abs=1)
    start = cost_if_feasible(ieee118.by_pandapower(ieee118.solved(hours, cycles=0)[0]))
    for seed in range(3):
        schedule = ieee118.solved(hours, seed=seed)
        cost = cost_if_feasible(ieee118.by_pandapower(schedule[0]))
        assert cost == pytest.approx(best, rel=0.02)
        assert cost - best < (start - best) / 2  # the colony's own work
        assert check_schedule(ieee118.flows, schedule, hours).cost.item() == pytest.approx(cost)


def test_losses_come_near_the_least_that_runopp_finds_when_all_power_costs_the_same(ieee118):
    net = copy.deepcopy(ieee118.net)
    net.poly_cost[["cp1_eur_per_mw", "cp2_eur_per_mw2"]] = 1.0, 0.0
    solved = ieee118.by_pandapower(ieee118.solved([ieee118.hour(1)], objective="losses", cycles=150)[0])
    cost_if_feasible(solved)
    losses_mw = solved.res_line.pl_mw.sum() + solved.res_trafo.pl_mw.sum()
    assert losses_mw == pytest.approx(optimum(net) - net.load.p_mw.sum(), rel=0.02)


def test_the_colony_relieves_the_lines_that_economic_dispatch_overloads():
    case = Case(networks.case30(), shunts=[])
    hours = [case.hour(1)]
    assert case.by_pandapower(case.solved(hours, cycles=0)[0]).res_line.loading_percent.max() > 101
    cost = cost_if_feasible(case.by_pandapower(case.solved(hours, cycles=150)[0]))
    assert cost == pytest.approx(optimum(case.net), rel=0.02)


@pytest.mark.parametrize("solver", ["abc", "mabc"])
def test_the_dear_plant_runs_just_enough_for_the_worst_scenario_and_ramps_down(solver):
    case = Case(two_plants(), ramp_percent_per_hour=100, ramps_mw_per_hour={"Dear": 20})
    hours = [case.hour(1.1, 1.5), case.hour(0.6, 0.8), case.hour(0.6, 0.8)]
    schedule = case.solved(hours, solver, cycles=15)
    assert schedule[:, 0] == pytest.approx([50, 30, 10], abs=0.2)
    assert check_schedule(case.flows, schedule, hours).violations == []


def test_only_the_whole_day_sees_a_peak_coming_and_ramps_up_for_it():
    case = Case(two_plants(), ramp_percent_per_hour=100, ramps_mw_per_hour={"Dear": 20})
    hours = [case.hour(0.9), case.hour(0.9), case.hour(1.5)]
    myopic, ahead = (check_schedule(case.flows, case.solved(hours, each), hours) for each in ("mabc", "abc"))
    assert [(each.hour, each.name, round(each.excess)) for each in myopic.violations] == [(2, "Cheap", 30)]
    assert ahead.violations == []
    assert expected(ahead.cost) == pytest.approx([800 + 500, 600 + 1500, 1000 + 2500], rel=0.01)


@pytest.mark.parametrize("solver", ["abc", "mabc"])
def test_the_slack_keeps_its_own_ramp_in_every_scenario(solver):
    case = Case(two_plants(), ramps_mw_per_hour={"Cheap": 15})
    hours = [case.hour(0.5, 0.5), case.hour(0.7, 0.9)]
    assert case.solved(hours, solver, cycles=15)[:, 0] == pytest.approx([0, 25], abs=0.2)
