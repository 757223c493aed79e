import signal
import subprocess
import threading
from typing import get_args

import pandas as pd
import pytest
import yaml

import gridtwin
from adapters.console.port import ActionRequest, PaceRequest, Refusal
from adapters.influx.settings import InfluxSettings
from scenarios.config.loading import built_in_names, load_scenario
from scenarios.config.schema.shift import DrillEvent
from sim import retraining
from tests import coast
from tests.adapters.influx.runs import assert_server_holds, send
from tests.scenarios.shifts import act, phase, played, shift, step
from tests.servers import influxd, no_settings_from_outside, wait_until  # noqa: F401

NIGHT = {"start": "2024-01-04 23:00", "end": "2024-01-05 02:00", "forecast": {"model": "persistence", "horizon": "1h"}}
TRIP = {"type": "trip", "branches": "Trafo b", "at": "2024-01-05 00:30", "until": "2024-01-05 01:15"}
MANUAL = {"mode": "manual"}


def log_of(out):
    return yaml.safe_load((out / "scenario.yaml").read_text())["operator"]


def test_without_actions_a_rehearsal_gives_the_tables_of_the_replay(tmp_path):
    keys = {
        "start": "2024-01-04 23:00",
        "end": "2024-01-06 01:00",
        "step": "1h",
        "events": [TRIP | {"at": coast.START}],
    }
    keys["events"][0]["until"] = "2024-01-05 03:00"
    scenario = coast.write_scenario(tmp_path, **keys)
    rehearsed, replayed = played(scenario, tmp_path / "shift"), gridtwin.replay(scenario, tmp_path / "replay")
    coast.assert_same_tables(replayed, rehearsed)
    assert rehearsed.summary["scores"] == replayed.summary["scores"]
    assert len(list((rehearsed.path / "branches").iterdir())) == 2
    assert rehearsed.summary["debrief"]["operator"] == rehearsed.summary["debrief"]["automatic"]


def test_replaying_the_log_reproduces_actions_background_retraining_and_an_early_end(tmp_path, monkeypatch):
    net, out, may_finish = coast.coast_net(), tmp_path / "shift", threading.Event()
    net.sgen["name"] = ["*", "007"]
    feeds = {"generation": coast.wind().set_axis(["*", "007"], axis=1)}
    keys = NIGHT | {"forecast": {"model": "rlstm1", "horizon": "1h", "retrain_every": "1h"}}
    scenario = coast.write_scenario(tmp_path, net, feeds, events=[TRIP], operator=MANUAL, **keys)
    retrained, finished = retraining.retrained, threading.Event()

    def slowly(*arguments):
        may_finish.wait()
        result = retrained(*arguments)
        finished.set()
        return result

    monkeypatch.setattr(retraining, "retrained", slowly)
    with shift(scenario, out) as session:
        try:
            step(session, 2)  # not held up by the retraining that began at 23:00
            act(session, "set_level", plants=["*"], level_percent=30)
            session.what_if([ActionRequest(type="switch_off", branch="Inner a")])
            assert log_of(out)["actions"][0]["plants"] == ["*"]
        finally:
            may_finish.set()
        finished.wait()
        step(session, 3)
        act(session, "switch_off", branch="Outer a")
        act(session, "accept")
        step(session, 2)
        act(session, "automatic")
        step(session)
        session.pace(PaceRequest(type="finish"))
    rehearsed = gridtwin.Run(out)
    coast.assert_same_tables(rehearsed, gridtwin.replay(out / "scenario.yaml", tmp_path / "again"))
    assert rehearsed.summary["steps"] == rehearsed.summary["planned_steps"] == 9
    assert rehearsed.steps.time[rehearsed.steps.retrained].iloc[0] > pd.Timestamp("2024-01-04 23:30Z")
    levels = rehearsed.injections.set_index(["time", "name"]).level_percent[pd.Timestamp("2024-01-04 23:45Z")]
    assert levels[["*", "007"]].tolist() == [30, 100]


def test_a_stopped_shift_goes_on_where_it_was_with_its_last_action(tmp_path):
    scenario, out = coast.write_scenario(tmp_path, events=[TRIP], operator=MANUAL, **NIGHT), tmp_path / "shift"
    with shift(scenario, out) as session:
        step(session, 6)
        act(session, "set_level", plants=["North"], level_percent=0)
        before = session.board.latest.state
    with shift(None, out, resume=True) as session:
        assert [session.board.latest.state[key] for key in ("time", "plants")] == [before["time"], before["plants"]]
        session.pace(PaceRequest(type="speed", speed=100_000))
        session.pace(PaceRequest(type="resume"))
        wait_until(lambda: phase(session) == "finished", "the shift is over")
        with pytest.raises(Refusal):
            act(session, "accept")
    rehearsed = gridtwin.Run(out)
    coast.assert_same_tables(rehearsed, gridtwin.replay(out / "scenario.yaml", tmp_path / "again"))
    assert (rehearsed.events.kind == "operator").sum() == 1
    with pytest.raises(gridtwin.InputError, match="this shift is over"):
        played(None, out, resume=True)


def test_the_debrief_sets_an_idle_operator_against_the_twin_and_perfect_foresight(tmp_path):
    net = coast.coast_net()
    net.line.loc[net.line.name == "Inner b", "parallel"] = 2
    net.sgen["p_mw"] = [70, 50]  # secure over three inner circuits, and not over two
    scenario = coast.write_scenario(
        tmp_path, net, {}, events=[TRIP | {"branches": "Inner b"}], operator=MANUAL, **NIGHT
    )
    debrief = played(scenario, tmp_path / "shift").summary["debrief"]
    assert [debrief[each]["insecure_minutes"] for each in ("operator", "automatic", "perfect")] == [45, 15, 0]


def test_an_action_on_a_wrong_name_or_an_old_step_is_not_logged(tmp_path):
    with shift(coast.write_scenario(tmp_path, **NIGHT), tmp_path / "shift") as session:
        step(session)
        with pytest.raises(gridtwin.InputError, match="Did you mean 'North'"):
            act(session, "reject", plants=["Nort"])
        with pytest.raises(Refusal, match="moved on"):
            act(session, "accept", at="2024-01-04T23:00Z")
    assert log_of(tmp_path / "shift")["actions"] == []


def test_a_shift_is_streamed_step_by_step_and_each_point_once(tmp_path, influxd):  # noqa: F811
    database = influxd.new_database()
    scenario = coast.write_scenario(tmp_path, influx={"url": influxd.url, "database": database}, **NIGHT)
    with shift(scenario, tmp_path / "shift") as session:
        for steps in (1, 2, 3):
            wait_until(lambda n=steps: len(influxd.query("SELECT * FROM step", database)) == n, "the step has arrived")
            step(session)
        session.pace(PaceRequest(type="finish"))
    assert_server_holds(influxd, database, tmp_path / "shift")


def test_stamps_in_the_present_keep_their_leads_and_are_published_again_the_same(tmp_path, influxd):  # noqa: F811
    streamed, published, began = influxd.new_database(), influxd.new_database(), pd.Timestamp.now("UTC").timestamp()
    scenario = coast.write_scenario(tmp_path, influx={"url": influxd.url, "database": streamed}, **NIGHT)
    run = played(scenario, tmp_path / "shift", present=True)
    assert send(InfluxSettings(url=influxd.url, database=published), run.path).complete
    stamps = [point["time"] for point in influxd.query("SELECT * FROM step", streamed)]
    assert len(stamps) == 12
    assert began - 1 <= stamps[0] <= pd.Timestamp.now("UTC").timestamp()
    ahead = influxd.query("""SELECT * FROM forecast WHERE lead = '1h' AND "name" = 'North'""", streamed)
    assert [(point["issued"], point["time"]) for point in ahead] == [(stamp, stamp + 3600) for stamp in stamps]
    for measurement in ("branch", "outlook", "risk", "event", "forecast_error", "scenario", "score"):
        query = f"SELECT * FROM {measurement} GROUP BY *"
        assert influxd.query(query, streamed) == influxd.query(query, published) != []


def test_the_command_prints_the_address_and_the_debrief_and_stays_until_ctrl_c(tmp_path):
    options = ["--out", tmp_path / "shift", "--port", 0, "--speed", 100_000]
    command = coast.command("rehearse", coast.write_scenario(tmp_path, **NIGHT), *options)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        lines = [process.stdout.readline() for _ in range(6)]
        still_there = process.poll() is None
        process.send_signal(signal.SIGINT)
    assert [line.split()[0] for line in lines] == ["Console:", "Insecure", "You", "Automatic", "Perfect", "Report:"]
    assert (still_there, process.returncode) == (True, 0)


def test_the_built_in_drills_use_every_type_of_event():
    drills = [load_scenario(name) for name in built_in_names() if name.startswith("drill-")]
    used = {event.type for drill in drills for event in drill.events}
    assert used == set(get_args(DrillEvent.model_fields["type"].annotation))
