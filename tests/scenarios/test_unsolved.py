"""Cases without a solution are not taken for harmless ones."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from adapters.grid.reference import ReferenceSolver
from tests import coast, oracle
from tests.scenarios.shifts import shift, step

STRATEGIES = ["sensitivity", "optimal", "lifo", "pro_rata"]
KEYS = {"forecast": {"model": "perfect", "horizon": "1h"}, "end": "2024-01-05 04:00"}
HEAVY_MW = 900  # Town gets this over both transformers, and not over one


def between(index, begin, end):
    return (index >= pd.Timestamp(f"{coast.START} {begin}Z")) & (index < pd.Timestamp(f"{coast.START} {end}Z"))


def feeds(heavy=("01:00", "02:00"), calm_from="03:00"):
    """The farms give 125 MW, which one inner circuit cannot carry, until a calm."""
    times = coast.times()
    wind = pd.DataFrame({"North": 80.0, "South": 45.0}, times)
    wind[times >= pd.Timestamp(f"{coast.START} {calm_from}Z")] = 10.0
    return {"generation": wind, "load": pd.DataFrame({"Town": np.where(between(times, *heavy), HEAVY_MW, 40)}, times)}


def weak_trafos():
    """They are rated so high that only their voltage drop matters."""
    net = coast.coast_net()
    net.trafo["max_loading_percent"], net.line["max_loading_percent"] = 1000.0, 100.0
    return net


def long_lines():
    """North's 100 MW get over both outer circuits, and not over one, long before its rating is reached."""
    net = coast.coast_net()
    net.line.loc[net.line.name.str.startswith("Outer"), ["length_km", "c_nf_per_km"]] = 300.0, 0.0
    net.line["max_i_ka"], net.sgen["p_mw"] = 5.0, [100.0, 0.0]
    return net


def test_the_grids_diverge_where_these_tests_need_them_to():
    net = weak_trafos()
    net.load[["p_mw", "q_mvar"]] = HEAVY_MW, HEAVY_MW / 4
    assert oracle.analyse(net).diverged == {("trafo", 0), ("trafo", 1)}
    analysis = oracle.analyse(long_lines())
    assert analysis.diverged == {("line", 1), ("line", 3)}
    assert max(analysis.n1_loading_percent.values()) < 60


@pytest.mark.parametrize("curtailment", [*({"strategy": name} for name in STRATEGIES), {"cost_per_order": 1}])
def test_no_plant_is_released_while_a_case_has_lost_its_solution(replay, curtailment):
    """The calm begins while two contingencies diverge, so those that converge show no overload."""
    run = replay(net=weak_trafos(), feeds=feeds(calm_from="01:30"), curtailment=curtailment, **KEYS)
    steps = run.steps.set_index("time")
    heavy = between(steps.index, "01:00", "02:00")
    assert steps.state.tolist() == np.where(heavy, "unknown", "normal").tolist()
    assert (steps.curtailed_plants > 0).tolist() == between(steps.index, "00:00", "02:00").tolist()
    assert "without a solution in 60 min" in run.events.query("kind == 'no_outlook'").message.item()
    assert steps.outlook_state["2024-01-05 01:15"] == "unknown"


def test_a_case_that_never_had_a_solution_holds_no_plant_for_ever(replay):
    always = {"load": pd.DataFrame({"Town": float(HEAVY_MW)}, coast.times())}
    steps = replay(net=weak_trafos(), feeds=feeds() | always, **KEYS).steps.set_index("time")
    assert set(steps.state) == {"unknown"}
    assert (steps.curtailed_plants > 0).tolist() == between(steps.index, "00:00", "03:00").tolist()


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_case_that_the_wind_makes_diverge_is_cured_by_curtailment(replay, strategy):
    run, net = replay(net=long_lines(), feeds={}, curtailment={"strategy": strategy}, **KEYS), long_lines()
    assert run.steps.congested.all() and set(run.steps.state) == {"normal"}
    net.sgen["p_mw"] = run.injections.query("element == 'sgen'").p_mw[:2].to_numpy()
    assert net.sgen.p_mw[0] > 0 and not oracle.analyse(net).diverged


def test_the_console_calls_no_loading_within_the_limit_while_a_case_has_no_solution(tmp_path):
    with shift(coast.write_scenario(tmp_path, weak_trafos(), feeds(), **KEYS), tmp_path / "run", wait=True) as session:
        step(session, 3)
        view, tried = session.board.latest.state, session.what_if([])["after"]
    assert (view["state"], view["next_state"], view["next_diverged_cases"]) == ("normal", "unknown", 2)
    assert set(view["branches"]["n1_next_percent"]) == {None}
    assert view["outlook"]["unsolved"] == [True] * 4
    assert (tried["state"], tried["secure"]) == ("unknown", False)


@pytest.mark.parametrize("options", [{}, {"enforce_q_lims": True}])
def test_the_slow_solver_is_not_asked_about_every_case_of_a_grid_without_a_solution(replay, monkeypatch, options):
    net, calls, solve = coast.coast_net(), [], ReferenceSolver.__call__
    for _ in range(100):
        pp.create_line_from_parameters(net, 1, 2, 10, 0.1, 0.3, 9, 0.5)
    net.load["p_mw"] = 1e5
    pp.set_user_pf_options(net, **options)
    monkeypatch.setattr(ReferenceSolver, "__call__", lambda *given: calls.append(1) or solve(*given))
    run = replay(net=net, feeds={}, forecast={"model": "perfect", "horizon": "15min"}, end="2024-01-05 00:15")
    assert (run.steps.state.item(), run.steps.diverged_cases.item()) == ("unknown", 107)
    assert 0 < len(calls) < 107
