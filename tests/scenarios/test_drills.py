import numpy as np
import pandas as pd
import pytest

import gridtwin
from tests import coast
from tests.oracle import analyse

AT, UNTIL = pd.Timestamp("2024-01-05 06:00Z"), pd.Timestamp("2024-01-05 09:00Z")
STEP = pd.Timedelta("15min")
WHEN = {"at": "2024-01-05 06:00", "until": "2024-01-05 09:00"}
MORNING = {
    "start": "2024-01-05 03:00",
    "end": "2024-01-05 11:00",
    "forecast": {"model": "persistence", "horizon": "1h"},
}


def three_circuits():
    """The farms' steady 120 MW are N-1 secure over three inner lines, and not over two."""
    net = coast.coast_net()
    net.line.loc[net.line.name == "Inner b", "parallel"] = 2
    net.sgen["p_mw"] = [70, 50]
    return net


def expected_at(run, issued, time, name="Inner a"):
    rows = run.outlook
    return rows.n1_q50_percent[(rows.issued == issued) & (rows.time == time) & (rows.name == name)].item()


def during(table):
    return table[(table.time >= AT) & (table.time < UNTIL)]


def test_a_trip_surprises_the_twin_for_one_step(replay):
    run = replay(net=three_circuits(), feeds={}, events=[{"type": "trip", "branches": "Inner b", **WHEN}], **MORNING)
    two_circuits = coast.coast_net()
    two_circuits.sgen["p_mw"] = [70, 50]
    tripped = list(analyse(two_circuits).n1_loading_percent.values())
    np.testing.assert_allclose(run.branches.n1_uncurtailed_percent[run.branches.time == AT], tripped, atol=0.01)
    assert run.steps.time[run.steps.insecure].tolist() == [AT]
    assert expected_at(run, AT - STEP, AT) < 100 < expected_at(run, UNTIL - STEP, UNTIL)
    outages = run.events[run.events.kind == "outage"]
    assert outages[["time", "message"]].values.tolist() == [
        [AT, "Inner b has tripped. Circuits out: 1 of 2."],
        [UNTIL, "Inner b is back in service."],
    ]


@pytest.mark.parametrize("start", ["2024-01-05 03:00", "2024-01-05 06:00"])
def test_maintenance_is_known_beforehand_even_at_the_first_step(replay, start):
    events = [{"type": "maintenance", "branches": "Inner b", **WHEN}]
    run = replay(net=three_circuits(), feeds={}, events=events, start=start, end=MORNING["end"])
    assert run.summary["insecure_steps"] == 0
    assert run.steps.time[run.steps.curtailed_mw > 0].tolist() == during(run.steps).time.tolist()
    assert expected_at(run, AT, UNTIL) < 100 < expected_at(run, AT, AT + 4 * STEP)


def test_a_plant_that_is_cut_off_has_no_power(replay):
    run = replay(feeds={}, events=[{"type": "trip", "branches": "Outer *", **WHEN}], **MORNING)
    north = run.injections[run.injections.name == "North"]
    assert set(during(north).p_mw) == {0}
    assert north.p_mw.iloc[-1] == 50
    assert run.summary["curtailed_mwh"] == 0


def test_a_ramp_reaches_its_level_at_the_named_plants_alone_and_is_not_foreseen(replay):
    region = {"generation": (coast.wind()[["North"]] * 0 + 1.6, {"spread": {"North": "wind"}})}
    events = [{"type": "ramp", "plants": "North", "to_percent": 81, "over": "1h", **WHEN}]
    run = replay(feeds=region, events=events, **MORNING)
    available = run.injections.pivot(index="time", columns="name", values="available_mw")
    np.testing.assert_allclose(available.North[AT - STEP :][:6], [1, 21, 41, 61, 81, 81])
    np.testing.assert_allclose(available.South, 0.6)
    assert run.forecasts.q90_mw[run.forecasts.issued < AT].max() < 2


def test_a_storm_takes_the_plants_off(replay):
    run = replay(events=[{"type": "cut_out", "plants": "wind", **WHEN}], **MORNING)
    assert (run.steps.available_mw == 0).tolist() == run.steps.time.between(AT, UNTIL, "left").tolist()


@pytest.mark.parametrize(
    ("fault", "column", "noticed"), [("feed_dropout", "missing", AT), ("feed_freeze", "stuck", UNTIL)]
)
def test_a_broken_feed_blinds_the_forecast_but_not_the_grid(replay, fault, column, noticed):
    run = replay(events=[{"type": fault, "feed": "generation", "at": WHEN["at"]}], **MORNING)
    north = run.forecasts[(run.forecasts.name == "North") & (run.forecasts.issued >= AT)]
    health = run.feed_health[run.feed_health.feed == "generation"]
    np.testing.assert_allclose(north.q50_mw, coast.wind().North[AT - STEP], atol=1e-3)
    np.testing.assert_allclose(run.steps.available_mw, coast.wind().sum(axis=1)[run.steps.time])
    assert health.time[health[column] == 2].min() == run.events.time[run.events.kind == "data_fault"].item() == noticed


def test_when_a_plant_ignores_its_set_point_another_gives_way(replay):
    net = coast.coast_net()
    net.sgen["p_mw"] = [70, 50]
    obedient = replay(net=net, feeds={}, **MORNING).injections
    (first,) = set(obedient.name[obedient.level_percent < 100])
    run = replay(net=net, feeds={}, events=[{"type": "ignore_set_point", "plants": first, **WHEN}], **MORNING)
    assert run.steps.time[run.steps.insecure].tolist() == [AT]
    assert run.events[run.events.kind == "ignored_set_point"][["time", "plant"]].values.tolist() == [[AT, first]]
    assert set(during(run.injections).query("name == @first").p_mw) == {net.sgen.set_index("name").p_mw[first]}


def test_in_manual_mode_only_the_logged_actions_change_anything(replay):
    net = coast.coast_net()
    net.sgen["p_mw"] = [70, 50]
    actions = [
        {"at": "2024-01-05 05:45", "type": "accept"},
        {"at": "2024-01-05 08:45", "type": "set_level", "level_percent": 100},
        {"at": "2024-01-05 10:00", "type": "switch_off", "branch": "Trafo a"},
    ]
    run = replay(net=net, feeds={}, operator={"mode": "manual", "actions": actions}, **MORNING)
    assert run.steps.time[~run.steps.insecure].tolist() == during(run.steps).time.tolist()
    assert run.events.message[run.events.kind == "set_point"].iloc[-1].endswith("to 100 %, by the operator.")
    assert run.branches.query("name == 'Trafo a'").loading_percent.tail(4).eq(0).tolist() == [False, True, True, True]


def test_in_automatic_mode_the_twin_plans_around_the_operator(replay):
    net = coast.coast_net()
    net.sgen["p_mw"] = [70, 50]
    actions = [
        {"at": "2024-01-05 05:45", "type": "set_level", "plants": "North", "level_percent": 40},
        {"at": "2024-01-05 08:45", "type": "release", "plants": "North"},
    ]
    run = replay(net=net, feeds={}, operator={"actions": actions}, **MORNING)
    levels = run.injections.pivot(index="time", columns="name", values="level_percent")[["North", "South"]]
    assert levels[AT : UNTIL - STEP].drop_duplicates().values.tolist() == [[40, 100]]
    assert levels.iloc[0].tolist() == levels.iloc[-1].tolist() != [40, 100]
    assert run.summary["insecure_steps"] == 0


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"type": "trip", "plants": "North", **WHEN}, r"line \d+: events.0: a trip takes branches"),
        ({"type": "trip", "branches": "Iner a", **WHEN}, r"events.0: 'Iner a' names no line.*\nDid you mean 'Inner a'"),
        (
            {"type": "trip", "branches": "Inner a", "at": "2024-01-05 06:10"},
            r"events.0.at: 06:10 is not on the time grid",
        ),
        ({"type": "feed_freeze", "feed": "weather", **WHEN}, r"no feed 'weather'"),
    ],
)
def test_a_wrong_event_is_refused(replay, event, message):
    with pytest.raises(gridtwin.InputError, match=message):
        replay(events=[event])
