"""Trips and switching count circuits, and the log says what really happened."""

import pandapower as pp
import pandas as pd
import pytest

import gridtwin
from adapters.console.port import Refusal
from adapters.console.recording import Recording
from adapters.run.reader import RunFolder
from tests import coast
from tests.adapters.console.shift import NORTH, TRIPPED, rehearsing
from tests.scenarios.shifts import act, shift

KEYS = {
    "forecast": {"model": "perfect", "horizon": "1h"},
    "curtailment": {"strategy": "none"},
    "end": "2024-01-05 02:00",
}


def at(clock):
    return f"{coast.START} {clock}"


def out(kind, branch, begin, end):
    return {"type": kind, "branches": branch, "at": at(begin), "until": at(end)}


def log(*actions):
    return {"actions": [{"at": at(clock), "type": kind, "branch": branch} for clock, kind, branch in actions]}


def messages(run, *kinds):
    return run.events.message[run.events.kind.isin(kinds)].tolist()


def loading(run, name):
    return run.branches.query("name == @name").loading_percent.tolist()


def double_circuit():
    net = coast.coast_net()
    net.line.loc[net.line.name == "Inner a", "parallel"] = 2
    return net


@pytest.mark.parametrize(
    ("events", "operator"),
    [
        ([], log(("00:15", "switch_off", "Inner a"), ("00:45", "switch_on", "Inner a"))),
        ([out("maintenance", "Inner a", "00:30", "01:00")], {}),
        ([out("trip", "Inner a", "00:30", "01:00")], {}),
    ],
)
def test_a_trip_and_a_second_cause_take_both_circuits_of_a_row(replay, events, operator):
    events = [out("trip", "Inner a", "00:15", "01:30"), *events]
    run, expected = replay(net=double_circuit(), feeds={}, events=events, operator=operator, **KEYS), []
    for circuits in (2, 1, 0, 0, 1, 1, 2, 2):
        net = double_circuit()
        net.line.loc[0, ["parallel", "in_service"]] = max(circuits, 1), circuits > 0
        pp.runpp(net, numba=False)
        expected.append(net.res_line.loading_percent[2])
    assert loading(run, "Inner b") == pytest.approx(expected, abs=0.01)
    assert run.events.circuits_out.dropna().tolist() == [1, 2, 1, 0]
    recording = Recording(RunFolder.open(run.path))
    assert [any(recording.seek(step)["branches"]["out"]) for step in range(8)] == [False, *[True] * 5, False, False]


def test_a_logged_switch_on_of_a_tripped_line_is_refused_with_all_that_was_given_with_it(replay):
    operator = log(("00:30", "switch_off", "Trafo a"), ("00:30", "switch_on", "Inner a"))
    operator["actions"][1]["with_previous"] = True
    run = replay(feeds={}, events=[out("trip", "Inner a", "00:15", "01:30")], operator=operator, **KEYS)
    (message,) = messages(run, "operator", "action_refused")
    assert message.startswith("Inner a cannot be switched on: it has tripped. Nor is anything done")
    assert run.orders.empty and min(loading(run, "Trafo a")) > 0


def test_a_line_that_was_opened_and_has_tripped_is_said_to_stay_out_until_its_fault_ends(replay):
    operator = log(
        ("00:00", "switch_off", "Inner a"), ("00:30", "switch_on", "Inner a"), ("01:30", "switch_on", "Inner a")
    )
    run = replay(feeds={}, events=[out("trip", "Inner a", "00:30", "01:15")], operator=operator, **KEYS)
    assert messages(run, "operator")[1:] == [
        "The operator switches Inner a on, but it stays out: it has tripped.",
        "The operator's switching changes nothing: Inner a was not switched off.",
    ]
    assert [each > 0 for each in loading(run, "Inner a")] == [True, *[False] * 4, *[True] * 3]


def test_a_line_that_the_grid_has_out_of_service_cannot_be_switched_on(tmp_path):
    net = coast.coast_net()
    net.line.loc[0, "in_service"] = False
    scenario = coast.write_scenario(tmp_path, net, {}, **KEYS)
    with (
        shift(scenario, tmp_path / "run", wait=True) as session,
        pytest.raises(Refusal, match="out of service in the grid"),
    ):
        act(session, "switch_on", branch="Inner a")


def test_actions_in_one_request_take_effect_together_or_not_at_all(tmp_path):
    stop = {"type": "set_level", "plants": [NORTH], "level_percent": 0}
    with rehearsing(tmp_path) as console:
        before = console.step(2)
        for last, status in (
            ({"type": "switch_on", "branch": TRIPPED}, 409),
            ({"type": "switch_off", "branch": "?"}, 422),
        ):
            for route in ("/api/actions", "/api/what-if"):
                assert console.post(route, json={"actions": [stop, last]}).status_code == status
        assert console.post("/api/actions", json={"actions": []}).status_code == 422
        assert console.state() == before
        assert "at:" not in (tmp_path / "run" / "scenario.yaml").read_text().split("operator:")[1]
        console.act(actions=[stop, {"type": "switch_off", "branch": "Trafo a"}])
        console.step()
    orders = gridtwin.Run(tmp_path / "run").orders
    assert set(orders.name) == {NORTH, "Trafo a"}
    assert set(orders.effective) == {pd.Timestamp(before["time"]) + pd.Timedelta("15min")}
