import errno
import json
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

import gridtwin
from adapters.run.layout import locked
from scenarios.config.job import job_of
from scenarios.modes.replay import replay as replay_job
from scenarios.progress import Unwatched
from tests import coast
from tests.servers import wait_until
from twin.grid.engine import Engine

QUICK = {"model": "persistence", "horizon": "1h"}
DAYS = {"start": "2024-01-04", "end": "2024-01-07"}


def parts_of(folder):
    file = folder / "summary.json"
    return json.loads(file.read_text())["parts"] if file.exists() else -1


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    wind = coast.wind("1h")
    wind.loc["2024-01-04 22:00":"2024-01-05 03:00", "South"] = np.nan  # a fault that lasts over a checkpoint
    feeds = {"generation": wind, "load": coast.load(), "weather_forecast": coast.weather(coast.wind())}
    return coast.write_scenario(tmp_path_factory.mktemp("resume"), feeds=feeds, forecast=QUICK, **DAYS)


@pytest.fixture(scope="module")
def unbroken(scenario):
    return gridtwin.replay(scenario, scenario.parent / "unbroken")


@pytest.fixture(scope="module")
def hourly(tmp_path_factory):
    """The same days in a quarter of the steps."""
    folder = tmp_path_factory.mktemp("hourly")
    return gridtwin.replay(coast.write_scenario(folder, forecast=QUICK, step="1h", **DAYS), folder / "run")


@pytest.fixture
def short(replay):
    return replay(forecast=QUICK, end="2024-01-05 01:00")


def stop_after(folder, parts, delay, how, *arguments):
    command = coast.command("replay", *arguments, "--out", folder, "--resume")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes, preexec_fn=coast.hear_ctrl_c) as process:
        wait_until(lambda: parts_of(folder) >= parts or process.poll() is not None, "the run got there", 300)
        time.sleep(delay)
        process.send_signal(how)
        return process.communicate()[1], process.returncode


def assert_same_run(a, b):
    coast.assert_same_tables(a, b)
    for key in ("steps", "retrainings", "curtailed_mwh", "set_point_changes", "scores"):
        assert a.summary[key] == b.summary[key]


def test_a_run_killed_at_random_moments_ends_with_the_same_tables(scenario, unbroken, tmp_path):
    moments = random.Random(0)
    for parts in (0, 1, 2):
        _, code = stop_after(tmp_path, parts, moments.uniform(0, 0.1), signal.SIGKILL, scenario)
        assert code == -signal.SIGKILL
    assert_same_run(unbroken, gridtwin.replay(out=tmp_path, resume=True))


def test_the_rolling_network_goes_on_from_a_checkpoint_with_its_weights_and_optimiser(scenario, tmp_path):
    class CopiesTheFirstDay(Unwatched):
        def advance(self, phase, done=None, at=None):
            if parts_of(tmp_path / "whole") == 1 and not (tmp_path / "copy").exists():
                shutil.copytree(tmp_path / "whole", tmp_path / "copy")

    overrides = {"forecast.model": "rlstm", "end": "2024-01-05 07:00"}
    replay_job(job_of(scenario, tmp_path / "whole", overrides, resume=False), CopiesTheFirstDay())
    assert gridtwin.Run(tmp_path / "copy").summary["steps"] == 96
    resumed = gridtwin.replay(out=tmp_path / "copy", resume=True)
    assert_same_run(gridtwin.Run(tmp_path / "whole"), resumed)
    assert resumed.summary["retrainings"] == 6


def test_ctrl_c_says_how_to_go_on(scenario, unbroken, tmp_path):
    said, code = stop_after(tmp_path, 1, 0, signal.SIGINT, scenario)
    assert code == 1
    assert f"gridtwin replay --resume --out {tmp_path}" in said
    assert "Traceback" not in said
    coast.assert_same_tables(unbroken, gridtwin.replay(out=tmp_path, resume=True))


@pytest.mark.parametrize("failing", ["scenario.yaml", "outlook/part-000001.parquet", "state-000048.npz", "report.html"])
def test_a_full_disk_loses_nothing(hourly, tmp_path, monkeypatch, failing):
    scenario, replace = hourly.path / "scenario.yaml", Path.replace

    def replace_unless_full(draft, path):
        if str(path).endswith(failing):
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(draft, path)

    with monkeypatch.context() as patching:
        patching.setattr(Path, "replace", replace_unless_full)
        result = coast.call("replay", scenario, "--out", tmp_path)
    assert result.returncode == 1
    assert f"Cannot write to {tmp_path}: No space left on device.\nTo continue: " in result.stderr
    coast.assert_same_tables(hourly, gridtwin.replay(scenario, tmp_path, resume=True))
    assert (tmp_path / "report.html").exists()
    assert [file.name for file in (tmp_path / "checkpoint").iterdir()] == ["state-000072.npz"]


def test_resuming_a_complete_run_changes_nothing(unbroken):
    before = {file: file.stat().st_mtime_ns for file in unbroken.path.rglob("*.*") if file.name != ".lock"}
    assert gridtwin.replay(out=unbroken.path, resume=True).summary == unbroken.summary
    assert before == {file: file.stat().st_mtime_ns for file in before}


def test_a_second_writer_is_refused(scenario, unbroken):
    with locked(unbroken.path):
        result = coast.call("replay", scenario, "--out", unbroken.path, "--resume")
    assert result.returncode == 2
    assert "another process is writing" in result.stderr


def test_a_run_is_not_continued_under_other_settings(scenario, unbroken):
    with pytest.raises(gridtwin.InputError, match=r"uncertainty\.percentile=0\.9, not 0\.8"):
        gridtwin.replay(scenario, unbroken.path, overrides={"uncertainty.percentile": 0.8}, resume=True)


def test_a_run_is_not_continued_on_other_data(short):
    (coast.load() + 1).to_csv(short.path.parent / "load.csv")
    with pytest.raises(gridtwin.InputError, match=r"load\.csv has changed"):
        gridtwin.replay(out=short.path, resume=True)


def test_a_checkpoint_that_holds_a_pickle_is_refused(short):
    (short.path / "summary.json").write_text(json.dumps(short.summary | {"status": "running"}))
    np.savez(short.path / "checkpoint" / "state-000004.npz", weights=np.array([{}], object))
    with pytest.raises(gridtwin.InputError, match="checkpoint is missing or damaged"):
        gridtwin.replay(out=short.path, resume=True)


@pytest.fixture
def unfinished(short):
    (short.path / "summary.json").write_text(json.dumps(short.summary | {"status": "running"}))
    return short.path


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda file: file.write_bytes(file.read_bytes()[:-999]), "missing or damaged"),
        (Path.unlink, "missing or damaged"),
        (lambda file: np.savez(file, weights=np.zeros(3)), "not one of this run: it lacks the array"),
        (lambda file: (file.unlink(), file.mkdir()), "cannot be read: Is a directory"),
    ],
)
def test_what_is_wrong_with_a_checkpoint_is_named(unfinished, spoil, cause):
    spoil(unfinished / "checkpoint" / "state-000004.npz")
    with pytest.raises(gridtwin.InputError, match=cause):
        gridtwin.replay(out=unfinished, resume=True)


@pytest.mark.parametrize("failure", [ValueError("of the solver"), KeyError("of the solver")])
def test_a_failure_while_resuming_is_not_blamed_on_the_checkpoint(unfinished, failure):
    with patch.object(Engine, "solve", side_effect=failure), pytest.raises(type(failure), match="of the solver"):
        gridtwin.replay(out=unfinished, resume=True)


def test_a_failure_of_the_system_that_is_no_write_is_not_called_one(unfinished):
    with patch.object(Engine, "solve", side_effect=OSError(errno.EMFILE, "Too many open files")):
        result = coast.call("replay", "--out", unfinished, "--resume")
    assert result.returncode == 1
    assert "Stopped by a failure of the system: Too many open files.\nTo continue: " in result.stderr
