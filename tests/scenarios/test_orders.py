"""Orders wait in a queue for their notice, and are stored."""

import shutil

import numpy as np
import pandas as pd
import pytest

import gridtwin
from adapters.console.port import ActionRequest
from tests import coast
from tests.scenarios.shifts import played, shift, step

HOUR, STEP = pd.Timedelta("1h"), pd.Timedelta("15min")
PERFECT = {"model": "perfect", "horizon": "2h"}
PERSISTENCE = {"model": "persistence", "horizon": "2h"}
NOTICE = {"notice": "1h"}
CALM = {"generation": coast.wind() / 2, "load": coast.load()}


def at(clock):
    return pd.Timestamp(f"{coast.START} {clock}Z")


def levels(run):
    return run.injections.query("element == 'sgen'").pivot(index="time", columns="name", values="level_percent")


@pytest.mark.parametrize(("curtailment", "notice"), [({}, STEP), (NOTICE, HOUR)])
def test_each_change_of_a_level_is_an_order_that_was_issued_a_notice_before(replay, curtailment, notice):
    run = replay(forecast=PERSISTENCE, curtailment=curtailment)
    orders, level = run.orders, levels(run)
    assert (orders.effective - orders.issued == notice).all()
    assert sorted(orders.id) == list(range(1, len(orders) + 1))
    assert (set(orders.by), set(orders.kind), set(orders.element)) == ({"twin"}, {"set_point"}, {"sgen"})
    assert orders.status.tolist() == np.where(orders.effective <= level.index[-1], "in_force", "ordered").tolist()
    changes = level.where(level != level.shift(fill_value=100)).stack()
    assert len(changes) > 10
    assert orders.query("status == 'in_force'").set_index(["effective", "name"]).value.to_dict() == changes.to_dict()


def test_the_schedule_is_binding_up_to_the_notice_and_comes_true_there(replay):
    run = replay(forecast=PERSISTENCE, curtailment=NOTICE, output={"leads": "all"})
    schedule, level = run.schedule, levels(run).stack()
    assert (schedule.binding == (schedule.time - schedule.issued <= HOUR)).all()
    binding = schedule[schedule.binding & (schedule.time < pd.Timestamp(coast.END, tz="UTC"))]
    assert binding.level_percent.tolist() == level[list(zip(binding.time, binding.name, strict=True))].tolist()


def test_perfect_foresight_needs_no_short_notice_even_at_the_first_step(replay):
    keys = {"forecast": PERFECT, "start": "2024-01-05 01:30"}
    short, long = replay(**keys), replay(curtailment=NOTICE, **keys)
    assert long.steps.congested[0] and not long.steps.insecure.any()
    pd.testing.assert_frame_equal(levels(long), levels(short))


def test_a_longer_notice_leaves_more_to_the_forecast(replay):
    short, long = (replay(forecast=PERSISTENCE, curtailment=keys).summary for keys in ({}, NOTICE))
    assert long["insecure_steps"] > short["insecure_steps"]


def test_storage_orders_count_the_energy_that_those_under_way_will_take(replay):
    run = replay(net=coast.coast_net(battery_mwh=6), forecast=PERFECT, curtailment=NOTICE | {"storage": True})
    battery = run.injections.query("name == 'Battery'").set_index("time")
    ordered = run.orders.query("kind == 'storage'").set_index("effective").value
    assert battery.stored_mwh.max() == pytest.approx(6)
    np.testing.assert_allclose(battery.p_mw, ordered.reindex(battery.index, method="ffill").fillna(0), atol=1e-9)
    assert not run.steps.insecure.any()


def test_the_hold_time_counts_from_when_an_order_under_way_will_come_into_force(replay):
    run = replay(forecast=PERSISTENCE, curtailment=NOTICE | {"min_hold": "2h"})
    raises = 0
    for _, orders in run.orders.groupby("name"):
        raised = orders.value.diff() > 0
        raises += raised.sum()
        assert (orders.effective.diff()[raised] >= 2 * HOUR).all()
    assert raises > 2


def test_a_run_is_resumed_with_its_orders_under_way(tmp_path):
    scenario = coast.write_scenario(tmp_path, forecast=PERSISTENCE, curtailment=NOTICE, end="2024-01-05 05:00")
    with shift(scenario, tmp_path / "stopped", wait=True) as session:
        step(session)
        while not session.twin.state.orders.under_way:
            step(session)
    assert "ordered" in set(gridtwin.Run(tmp_path / "stopped").orders.status)
    resumed = played(None, shutil.copytree(tmp_path / "stopped", tmp_path / "resumed"), resume=True)
    coast.assert_same_tables(gridtwin.replay(scenario, tmp_path / "whole"), resumed)


def test_an_order_that_the_operator_overrules_is_withdrawn(replay):
    keys = {"forecast": PERFECT, "curtailment": NOTICE, "end": "2024-01-05 06:00"}
    first = replay(**keys).orders.query("issued >= @at('00:00')").iloc[0]
    action = {"at": first.issued.isoformat(), "type": "reject", "plants": first["name"]}
    run = replay(operator={"actions": [action]}, **keys)
    assert run.orders.set_index("id").status[first.id] == "withdrawn"
    assert levels(run).at[first.effective, first["name"]] == levels(run).at[first.effective - STEP, first["name"]]


def test_switching_needs_no_notice_unless_it_is_given_together_with_a_level(tmp_path):
    scenario = coast.write_scenario(tmp_path, None, CALM, forecast=PERFECT, curtailment=NOTICE, end="2024-01-05 02:00")
    together = [
        ActionRequest(type="switch_off", branch="Inner a"),
        ActionRequest(type="set_level", plants=["North"], level_percent=0),
    ]
    with shift(scenario, tmp_path / "run", wait=True) as session:
        session.act(ActionRequest(type="switch_off", branch="Trafo a"))
        assert session.what_if(together)["time"] == at("01:00").isoformat()
        session.act(*together)
    run = played(None, tmp_path / "run", resume=True)
    assert run.orders[["name", "effective", "by"]].to_numpy().tolist() == [
        ["Trafo a", at("00:15"), "operator"],
        ["Inner a", at("01:00"), "operator"],
        ["North", at("01:00"), "operator"],
    ]
    loading = run.branches.query("name == 'Inner a'").set_index("time").loading_percent
    assert loading[at("00:45")] > 0 == loading[at("01:00")]
    coast.assert_same_tables(gridtwin.replay(run.path / "scenario.yaml", tmp_path / "again"), run)


def test_a_what_if_counts_a_switching_that_is_under_way_for_later(tmp_path):
    scenario = coast.write_scenario(tmp_path, None, CALM, forecast=PERFECT, curtailment=NOTICE, end="2024-01-05 02:00")
    with shift(scenario, tmp_path / "run", wait=True) as session:
        session.act(ActionRequest(type="switch_off", branch="Trafo a"), ActionRequest(type="accept"))
        tried = session.what_if([ActionRequest(type="switch_off", branch="Trafo b")])
    assert (tried["time"], tried["before"]["state"]) == (at("01:00").isoformat(), "normal")
    assert tried["after"]["state"] == "emergency"


def test_the_debrief_dates_a_switching_by_its_effect(tmp_path):
    keys = {"forecast": PERFECT, "curtailment": NOTICE, "operator": {"mode": "manual"}, "end": "2024-01-05 02:00"}
    net = coast.coast_net()
    net.sgen.p_mw = [75.0, 30.0]
    with shift(coast.write_scenario(tmp_path, net, {}, **keys), tmp_path / "run", wait=True) as session:
        session.act(ActionRequest(type="switch_off", branch="Trafo a"), ActionRequest(type="reject"))
    operator = played(None, tmp_path / "run", resume=True).summary["debrief"]["operator"]
    assert (operator["orders"], operator["reaction_minutes"]) == (1, 60)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"curtailment": {"notice": "20min"}}, "not a multiple of the step"),
        ({"curtailment": {"notice": "7h"}}, "at most forecast.horizon"),
        ({"curtailment": {"notice": "0min"}}, "notice"),
        ({"operator": {"actions": [{"at": coast.START, "type": "accept", "with_previous": True}]}}, "the same at"),
    ],
)
def test_a_notice_or_a_group_that_cannot_be_is_refused(replay, keys, cause):
    with pytest.raises(gridtwin.InputError, match=cause):
        replay(**keys)
