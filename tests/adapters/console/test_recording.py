"""`gridtwin serve`"""

import json
import shutil
import signal
import subprocess

import pytest

import gridtwin
from adapters.console.recording import Recording
from adapters.errors import InputError
from adapters.run.reader import RunFolder
from tests import coast
from tests.adapters.console.shift import Console, write_drill


def test_a_recording_shows_each_step_as_the_operator_saw_it(played):
    recording = Recording(played.run)
    assert recording.board.latest.grid["branches"] == played.grid["branches"]
    assert recording.board.latest.grid["recording"]["incidents"] == [2]
    for step, seen in enumerate(played.states):
        state = json.loads(json.dumps(recording.seek(step), allow_nan=False))
        for key in ("time", "step", "secure", "feeds", "plants", "unresolved"):
            assert state[key] == seen[key], (step, key)
        for key in ("out", "overloaded", "worst_outage"):
            assert state["branches"][key] == seen["branches"][key]
        assert state["branches"]["n1_loading_percent"] == pytest.approx(
            seen["branches"]["n1_loading_percent"], abs=0.11
        )
        assert [alarm["kind"] for alarm in state["alarms"]] == [alarm["kind"] for alarm in seen["alarms"]]
        ordered = [each["plant"] for each in seen["proposals"] if each["decision"] == "ordered"]
        assert [each["plant"] for each in state["proposals"]] == ordered
        assert max(entry["time"] for entry in state["log"]) <= state["time"]


def test_an_interrupted_run_is_read_across_its_parts_and_only_as_needed(tmp_path):
    gridtwin.replay(write_drill(tmp_path, step="1h", start="2024-01-04", end="2024-01-07", events=[]), tmp_path / "run")
    run = RunFolder.open(tmp_path / "run")
    stored = run.table("branches").query("name == 'Inner a'")["n1_loading_percent"].tolist()
    steps = sum(len(run.part("steps", part)) for part in range(2))
    second_day = run.path / "outlook" / "part-000001.parquet"
    aside = second_day.rename(tmp_path / "aside")
    recording = Recording(RunFolder(run.path, run.summary | {"status": "running", "parts": 2, "steps": steps}))
    assert f"unfinished: {steps} of 72 steps" in recording.board.latest.status.message
    with pytest.raises(InputError, match="missing or damaged"):
        recording.seek(26)
    aside.rename(second_day)
    assert recording.seek(26)["branches"]["n1_past_percent"][0] == pytest.approx(stored[14:27], abs=0.06)
    with pytest.raises(InputError, match=f"from 0 to {steps - 1}"):
        recording.seek(steps)


def test_serve_prints_its_address_changes_nothing_and_stops_on_a_signal(played, tmp_path):
    folder = shutil.copytree(played.run.path, tmp_path / "run")
    files = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    with subprocess.Popen(coast.command("serve", folder, "--port", 0), stdout=subprocess.PIPE, text=True) as process:
        try:
            with Console(process.stdout.readline().removeprefix("Console: ").strip()) as console:
                assert console.get("/api/steps/2").json()["secure"] is False
                assert [console.get(f"/api/steps/{step}").status_code for step in (12, -1, "x")] == [422] * 3
                assert console.post("/api/actions", json={"type": "accept"}).status_code == 409
                assert "sandbox" in console.get("/api/report").headers["Content-Security-Policy"]
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    assert {path: path.stat().st_mtime_ns for path in folder.rglob("*")} == files


def test_a_backtest_and_a_run_without_steps_are_named_as_such(played, tmp_path):
    for entries, cause in (({"kind": "backtest"}, "this is a backtest"), ({"parts": 0, "steps": 0}, "no step")):
        (tmp_path / "summary.json").write_text(json.dumps(played.run.summary | entries))
        with pytest.raises(InputError, match=cause):
            Recording(RunFolder.open(tmp_path))


def test_serve_refuses_a_folder_that_is_no_run(tmp_path):
    result = coast.call("serve", tmp_path, "--port", 0)
    assert (result.returncode, result.stdout) == (2, "")
    assert "not a run folder" in result.stderr
