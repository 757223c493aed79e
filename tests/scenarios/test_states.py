"""The four states of a step, and what lost supply costs. The coastal grid has its load at Town, behind two trafos."""

import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.topology import unsupplied_buses

import gridtwin
from adapters.console.port import ActionRequest
from adapters.grid.files.load import load_grid
from tests import coast
from tests.scenarios.shifts import played, shift, step

PERFECT = {"forecast": {"model": "perfect", "horizon": "1h"}, "end": "2024-01-05 03:00"}
UNCURTAILED = {"curtailment": {"strategy": "none"}}


def at(clock):
    return pd.Timestamp(f"{coast.START} {clock}Z")


def trip(branches, begin="01:00", end="02:00"):
    return {"type": "trip", "branches": branches, "at": at(begin).isoformat(), "until": at(end).isoformat()}


def during(run, begin="01:00", end="02:00"):
    return run.steps.time.between(at(begin), at(end), inclusive="left")


def events(run, kind):
    return run.events[run.events.kind == kind]


def test_a_blackout_is_an_emergency_with_an_event_its_energy_and_its_cost(replay):
    """Town draws 40 MW, and the farms give 50 and 30."""
    run = replay(feeds={}, events=[trip("Trafo *")], **PERFECT)
    dark = during(run)
    assert run.steps.state.tolist() == np.where(dark, "emergency", "normal").tolist()
    assert run.steps.insecure.tolist() == dark.tolist()
    assert run.steps.unsupplied_load_mw.tolist() == (40.0 * dark).tolist()
    assert run.steps.unsupplied_generation_mw.tolist() == (80.0 * dark).tolist()
    (lost,), (back,) = events(run, "unsupplied").itertuples(), events(run, "supply_restored").itertuples()
    assert (lost.time, back.time) == (at("01:00"), at("02:00"))
    assert "Town, Mid, Coast. In all, 40.0 MW of load and 80.0 MW of generation" in lost.message
    totals = [run.summary[key] for key in ("emergency_steps", "unsupplied_mwh", "unsupplied_generation_mwh", "cost")]
    assert totals == pytest.approx([4, 40, 80, 40 * 10_000 + 80 * 100])
    assert run.steps.outlook_state[0] == "emergency"  # foreseen


def test_a_plant_that_is_cut_off_counts_with_all_that_it_could_give_and_is_no_emergency(replay):
    stopped = {"actions": [{"at": coast.START, "type": "set_level", "plants": "North", "level_percent": 0}]}
    run = replay(feeds={}, events=[trip("Outer *")], operator=stopped, **PERFECT)
    assert set(run.steps.state) == {"normal"}
    assert run.steps.unsupplied_generation_mw.tolist() == (50.0 * during(run)).tolist()
    assert "0.0 MW of load and 50.0 MW of generation" in events(run, "unsupplied").message.item()
    assert run.summary["cost"] == pytest.approx(50 * 2.75 * 100)


@pytest.mark.parametrize(("element", "p_mw", "state"), [("load", -5, "emergency"), ("storage", 5, "normal")])
def test_a_town_that_feeds_in_is_a_consumer_and_a_battery_that_charges_is_none(replay, element, p_mw, state):
    net = coast.coast_net()
    pp.create_load(net, 3, p_mw) if element == "load" else pp.create_storage(net, 3, p_mw, 10)
    run = replay(net=net, feeds={}, events=[trip("Outer *")], **PERFECT)
    assert set(run.steps.state[during(run)]) == {state}


def test_the_cost_of_a_run_without_lost_supply_is_that_of_its_ledger(replay):
    run = replay(plants={"North": {"cost_per_mwh": 70}}, **PERFECT)
    assert run.summary["cost"] == pytest.approx(run.ledger.cost.sum()) != 0
    assert run.summary["unsupplied_mwh"] == 0


def test_a_line_that_is_really_overloaded_is_an_emergency_and_logged_as_such(replay):
    net = coast.coast_net()
    net.sgen.p_mw = [75.0, 30.0]
    run = replay(net=net, feeds={}, events=[trip("Inner a")], **UNCURTAILED, **PERFECT)
    net.line.loc[net.line.name == "Inner a", "in_service"] = False
    pp.runpp(net, numba=False)
    loading = net.res_line.loading_percent.max()
    assert 105 < loading < 112
    assert run.steps.state.tolist() == np.where(during(run), "emergency", "alert").tolist()
    (real,) = events(run, "overload").query("time == @at('01:00')").itertuples()
    assert (real.message, real.outage) == (f"Inner b is really overloaded: it carries {loading:.1f} %.", "base case")


def test_the_console_shows_a_real_overload_first_and_with_its_real_loading(tmp_path):
    net = coast.coast_net(trafo_mva=50)
    net.sgen.p_mw = [75.0, 30.0]
    scenario = coast.write_scenario(tmp_path, net, {}, events=[trip("Inner a", "00:00")], **UNCURTAILED, **PERFECT)
    with shift(scenario, tmp_path / "run", wait=True) as session:
        view = json.loads(json.dumps(session.board.latest.state))
    real, n1 = view["alarms"][:2]
    assert (view["state"], view["secure"], view["next_state"]) == ("emergency", False, "emergency")
    assert (real["branches"], real["real"], real["outage"]) == (["Inner b"], True, "base case")
    assert not n1["real"] and n1["loading_percent"] > real["loading_percent"] > 100


def test_darkening_the_grid_is_shown_beforehand_and_loses_in_the_debrief(tmp_path):
    net = coast.coast_net()
    net.sgen.p_mw = [75.0, 30.0]
    scenario = coast.write_scenario(tmp_path, net, {}, operator={"mode": "manual"}, **PERFECT)
    actions = [ActionRequest(type="switch_off", branch=f"Trafo {side}") for side in "ab"]
    with shift(scenario, tmp_path / "run", wait=True) as session:
        after = session.what_if(actions)["after"]
        session.act(*actions)
        step(session)
        assert session.board.latest.state["unsupplied_load_mw"] == 40
    assert (after["state"], after["secure"], after["unsupplied_load_mw"]) == ("emergency", False, 40)
    debrief = played(None, tmp_path / "run", resume=True).summary["debrief"]
    operator, perfect = debrief["operator"], debrief["perfect"]
    assert [operator[key] for key in ("insecure_minutes", "emergency_minutes", "unsupplied_mwh")] == [180, 165, 110]
    assert operator["cost"] > 100 * perfect["cost"] > 0 == perfect["insecure_minutes"]


def test_in_a_drill_the_simulator_knows_the_grid_and_a_forecast_from_a_silent_feed_does_not(replay):
    dropout = {
        "type": "feed_dropout",
        "feed": "generation",
        "at": at("01:00").isoformat(),
        "until": at("02:00").isoformat(),
    }
    run = replay(feeds={"generation": coast.wind() / 3}, events=[dropout], end=PERFECT["end"])
    assert set(run.steps.state) == {"normal"} and run.summary["doubtful_steps"] == 0
    assert run.steps.outlook_state.tolist() == np.where(during(run), "unknown", "normal").tolist()


def test_a_replay_says_which_steps_it_ran_across_a_gap(tmp_path):
    wind = coast.wind() / 3
    wind.loc[at("01:00") : at("01:45"), "South"] = np.nan
    scenario = coast.write_scenario(tmp_path, None, {"generation": wind}, **PERFECT)
    assert (
        "a gap in a feed, which the verdict takes as it is or bridges: 4."
        in coast.call("replay", scenario, "--out", tmp_path / "run").stdout
    )
    run = gridtwin.Run(tmp_path / "run")
    assert run.steps.doubtful_series.tolist() == during(run).tolist()


def test_the_five_lines_that_darken_a_third_of_the_demo_grid_are_an_emergency(tmp_path):
    lines = [f"HV1 Line {number}" for number in (50, 71, 58, 54, 75)]
    actions = [{"at": "2016-02-05 07:00", "type": "switch_off", "branch": line} for line in lines]
    keys = {"forecast.model": "perfect", "end": "2016-02-05 07:30", "operator.actions": actions}
    run = gridtwin.replay("drill-trip", tmp_path, overrides=keys)
    net = load_grid("simbench:1-HV-mixed--1-no_sw").net
    net.line.loc[net.line.name.isin(lines), "in_service"] = False
    assert len(unsupplied_buses(net)) == 32
    assert run.steps.state.tolist() == ["normal", "emergency"]
    assert "and 29 more" in events(run, "unsupplied").message.item()
