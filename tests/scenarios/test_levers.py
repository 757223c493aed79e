"""Strategies, hold logic and storage, in replays of the coastal grid."""

import copy
import subprocess
import sys

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from adapters.errors import InputError
from gridtwin.curtailment import register_strategy
from scenarios.build.inputs.assembly import inputs_of
from scenarios.build.wiring import components_of, series_of
from scenarios.config.loading import load_scenario
from scenarios.config.schema.curtailment import REGISTERED
from sim import checkpoint
from sim.twin import Twin
from tests.coast import START, coast_net, load, times, weather, wind, write_scenario

SHORT = {"forecast": {"model": "perfect", "horizon": "30min"}}
FORESEEING = {"forecast": {"model": "perfect", "horizon": "2h"}}  # for the hold logic, which reads the outlook


def by_name(run, column, element="sgen"):
    rows = run["injections"].query("element == @element")
    return rows.pivot(index="time", columns="name", values=column)


def scripted(north_mw):
    """South is still, so the lines are overloaded from about 95 MW. `north_mw` begins at the start."""
    power = pd.DataFrame({"North": 20.0 + np.arange(len(times())) % 2, "South": 0.0}, times())
    first = power.index.get_loc(pd.Timestamp(START, tz="UTC"))
    power.iloc[first : first + len(north_mw), 0] = north_mw
    return {"generation": power, "load": load()}


def with_storage(bus=3, **columns):
    net = coast_net()
    pp.create_storage(net, bus, **{"p_mw": -3, "max_e_mwh": 30, "sn_mva": 20, "name": "Battery"} | columns)
    return net


def test_optimal_loses_less_than_sensitivity_and_is_as_secure(replay):
    greedy, best = (replay(curtailment={"strategy": name}, **SHORT).summary for name in ("sensitivity", "optimal"))
    assert 0 < best["curtailed_mwh"] < greedy["curtailed_mwh"]
    assert best["insecure_steps"] == greedy["insecure_steps"] == best["fallback_steps"] == 0


def test_out_of_time_sensitivity_decides_and_the_run_says_so(replay):
    run = replay(curtailment={"strategy": "optimal", "time_limit": "0s"}, **SHORT)
    assert run.summary["fallback_steps"] == (run["events"].kind == "fallback").sum() > 0
    assert run.summary["insecure_steps"] == 0


def test_a_scenario_gives_plants_their_own_terms(replay):
    plants = {"wind": {"levels": "continuous", "cost_per_mwh": 70}, "South": {"curtailable": False}}
    run = replay(plants=plants, **SHORT)
    steps = run["steps"]
    assert (by_name(run, "level_percent")["South"] == 100).all()
    assert steps.n1_loading_percent[steps.congested].between(98, 100).all()
    assert run["grid_plants"].cost_per_mwh.tolist() == [70, 70]


def test_lifo_goes_by_the_day_of_connection(replay):
    plants = {"North": {"connected": "2001-05-01"}, "South": {"connected": "2019-05-01"}}
    level = by_name(replay(plants=plants, curtailment={"strategy": "lifo"}, **SHORT), "level_percent")
    assert (level["South"] < 100).sum() > (level["North"] < 100).sum()


def test_equal_plants_take_turns_without_fluttering(replay):
    net = coast_net()
    net.sgen["bus"], net.sgen["sn_mva"] = 3, 60.0
    steady = 54 + np.arange(len(times())) % 2 / 10
    run = replay(net=net, feeds={"generation": pd.DataFrame({"North": steady, "South": steady}, times())}, **SHORT)
    lost_mwh = (by_name(run, "available_mw") - by_name(run, "p_mw")).sum() / 4
    assert abs(lost_mwh["North"] - lost_mwh["South"]) <= 2.1 * 60 < lost_mwh.min()
    assert run.summary["set_point_changes"] < 10


def test_a_plant_is_not_released_just_before_the_next_gust(replay):
    feeds = scripted([99, 99.5, 80, 99, 99.5, 80, 80.5, 99, 50])
    plain, held = (replay(feeds=feeds, curtailment=keys, **FORESEEING) for keys in ({}, {"cost_per_order": 1000}))
    assert by_name(plain, "level_percent")["North"].tolist()[:9] == [60, 60, 100, 60, 60, 100, 100, 60, 100]
    assert by_name(held, "level_percent")["North"].tolist()[:10] == [60] * 8 + [100] * 2
    assert "operator" not in " ".join(held["events"].message)


def test_a_level_is_lowered_at_once_but_raised_only_after_the_hold_time(replay):
    run = replay(curtailment={"min_hold": "90min"}, **FORESEEING)
    for _, orders in run["events"].query("kind == 'set_point'").groupby("plant"):
        assert (orders.time.diff()[orders.level_percent.diff() > 0] >= pd.Timedelta("90min")).all()
    assert run.summary["set_point_changes"] > 4
    assert run.summary["insecure_steps"] == 0


def test_storage_takes_the_gust_and_is_empty_before_the_next(replay):
    gusts = [30.0, 31] * 4 + [99, 99.5, 99]
    net = with_storage(soc_percent=100, max_e_mwh=10)
    run = replay(net=net, feeds=scripted(gusts * 2), curtailment={"storage": True}, **SHORT)
    stored_mwh = by_name(run, "stored_mwh", "storage")["Battery"]
    assert (run.summary["congested_steps"], run.summary["curtailed_mwh"], run.summary["insecure_steps"]) == (6, 0, 0)
    assert stored_mwh.iloc[[7, 18]].tolist() == pytest.approx([0, 0], abs=1e-6)
    assert any("in place of their feed, profile" in note for note in run.summary["notes"])


@pytest.mark.parametrize("seed", range(4))
def test_energy_balances_and_storage_stays_within_bounds_and_overloads_nothing(replay, seed):
    random = np.random.default_rng(seed)
    power_mw, most_mwh, efficiency = random.uniform(10, 150), random.uniform(20, 300), random.uniform(0.7, 1)
    net = with_storage(2 + seed % 2, sn_mva=power_mw, max_e_mwh=most_mwh, min_e_mwh=5, soc_percent=80)
    net.storage["efficiency_percent"] = efficiency * (100 if seed < 2 else 1)
    feeds = {"generation": wind(seed=seed), "load": load()}
    run = replay(
        net=net, feeds=feeds, curtailment={"storage": "Batt*", "strategy": ["lifo", "optimal"][seed % 2]}, **SHORT
    )
    p_mw, stored_mwh = (by_name(run, column, "storage")["Battery"].to_numpy() for column in ("p_mw", "stored_mwh"))
    assert -power_mw - 1e-9 <= p_mw.min() < 0 < p_mw.max() <= power_mw + 1e-9
    assert 5 <= stored_mwh.min() <= stored_mwh.max() <= most_mwh
    change_mwh = np.where(p_mw > 0, p_mw * efficiency, p_mw / efficiency) / 4
    assert stored_mwh == pytest.approx(0.8 * most_mwh + change_mwh.cumsum())
    fed_in_mwh = by_name(run, "p_mw").sum().sum() / 4
    assert fed_in_mwh + run.summary["curtailed_mwh"] == pytest.approx(run.summary["available_mwh"])
    assert run.summary["insecure_steps"] == 0


def test_storage_that_cannot_be_dispatched_is_refused(replay):
    with pytest.raises(InputError, match="no storage unit"):
        replay(curtailment={"storage": True})
    with pytest.raises(InputError, match=r"max_e_mwh.*Battery"):
        replay(net=with_storage(max_e_mwh=0), curtailment={"storage": True})


def test_with_every_lever_a_restored_twin_goes_on_alike(tmp_path):
    file = write_scenario(
        tmp_path,
        with_storage(),
        {"generation": wind(), "load": load(), "weather": weather(wind())},
        curtailment={"strategy": "optimal", "storage": True, "min_hold": "1h", "cost_per_order": 200},
        ratings={"dynamic": True, "max_percent": 110, "lines": {"*": {"overhead": True, "diameter_mm": 17}}},
        forecast={"model": "persistence", "horizon": "1h"},
    )
    scenario = load_scenario(file)
    both = [inputs_of(scenario, "test") for _ in range(2)]
    first, second = (Twin(components_of(scenario, inputs), series_of(scenario, inputs)) for inputs in both)
    first.prepare(lambda _: None)
    while not (first.state.orders.in_force.level_percent < 100).any():
        first.step()
    second.resume(checkpoint.restored(second.components, copy.deepcopy(first.checkpoint()), first.state.step))
    for _ in range(40):
        second.act([])  # asking again changes nothing
        first.step(), second.step()
        assert (first.results.actual.power_mva == second.results.actual.power_mva).all()


@pytest.fixture
def registry():
    yield
    REGISTERED.clear()


def test_a_registered_strategy_decides_and_its_levels_are_rounded_down(replay, registry):
    def north_only(situation):
        assert [plant.name for plant in situation.plants] == ["North", "South"]
        return next(each for level in range(95, -1, -5) if not situation.overloads(each := {"North": level}))

    register_strategy("north_only", north_only)
    run = replay(curtailment={"strategy": "north_only"}, **SHORT)
    assert set(by_name(run, "level_percent")["North"]) == {100, 60, 30}
    assert run["events"].query("kind == 'set_point'").branch.notna().all()
    assert (run.summary["strategy"], run.summary["insecure_steps"]) == ("north_only", 0)


@pytest.mark.parametrize("answer", [None, {"Nobody": 0}, {"North": float("nan")}, {"North": "60"}])
def test_a_wrong_answer_names_the_strategy(replay, registry, answer):
    register_strategy("broken", lambda _: answer)
    with pytest.raises(InputError, match="the strategy broken"):
        replay(curtailment={"strategy": "broken"}, **SHORT)


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(InputError, match="cannot be the name"):
        register_strategy("optimal", lambda _: {})


def test_an_unknown_strategy_gets_a_suggestion_without_numpy():
    script = """
import sys, gridtwin, gridtwin.curtailment
gridtwin.curtailment.register_strategy("mine", dict)
try:
    gridtwin.replay("demo", overrides={"curtailment.strategy": "mien"})
except gridtwin.InputError as error:
    print(error.remedy, "numpy" in sys.modules)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert result.stdout.strip() == "Did you mean mine? False"
