"""Writing to InfluxDB 3 Core, and what is sent after a restart of the twin or of the server."""

import json
import shutil

import pandas as pd
import pytest

from adapters.influx.settings import InfluxSettings
from adapters.influx.stream import Streamer
from tests.adapters.influx.core import Core
from tests.adapters.influx.runs import MadeUpRun, send
from tests.scenarios.live.site import STEP, Site
from tests.servers import wait_until

LATE = pd.Timestamp("2024-01-05 12:00Z")


@pytest.fixture
def core():
    with Core() as server:
        yield server


@pytest.fixture(scope="module")
def every_line(tmp_path_factory):
    with Core() as server:
        send(InfluxSettings(url=server.url), MadeUpRun(tmp_path_factory.mktemp("whole") / "run").add_parts(3).path)
    return sorted(server.lines)


def without_scenario(lines):
    return sorted(line for line in lines if not line.startswith(b"scenario,"))


def steps_of(lines):
    return [pd.Timestamp(int(line.split()[-1]), unit="s", tz="UTC") for line in lines if line.startswith(b"step,")]


@pytest.mark.parametrize(("database", "cause"), [("grid.twin", "invalid character"), ("sixth", "limit of 5")])
def test_a_database_that_cannot_be_had_is_reported_at_the_start(gridtwin, core, tmp_path, database, cause):
    core.databases = set("abcde")
    run = MadeUpRun(tmp_path / "run", {"url": core.url, "database": database}).add_parts()
    code, _, err = gridtwin("publish", run.path)
    assert code == 2
    assert cause in err and "influx.database" in err
    assert gridtwin("publish", run.path, "--database", "a")[0] == 0


def test_a_part_takes_one_request(core, tmp_path):
    assert send(InfluxSettings(url=core.url), MadeUpRun(tmp_path / "run").add_parts(3).path).complete
    assert len(core.flushes) == 3


def test_the_scores_follow_once_the_run_is_complete(core, tmp_path):
    run, target = MadeUpRun(tmp_path / "run").add_parts(), InfluxSettings(url=core.url)
    send(target, run.path)
    assert [send(target, run.complete().path).points for _ in range(2)] == [2, 0]  # with the scenario's point
    assert core.lines[-1].startswith(b"score,")


def test_a_batch_that_is_refused_during_a_restart_is_repeated(core, tmp_path, every_line):
    core.is_restarting = lambda: len(core.requests) in (3, 4)
    assert send(InfluxSettings(url=core.url), MadeUpRun(tmp_path / "run").add_parts(3).path).complete
    assert sorted(core.lines) == every_line


def test_a_bad_line_costs_no_other_and_is_offered_again_at_the_next_start(core, tmp_path, every_line):
    bad = next(line for line in every_line if line.startswith(b"outlook"))
    core.is_bad, run = bad.__eq__, MadeUpRun(tmp_path / "run").add_parts(3)
    delivery = send(InfluxSettings(url=core.url), run.path)
    assert not delivery.complete
    assert "invalid column type" in delivery.message
    assert sorted([*core.lines, bad]) == every_line

    core.is_bad, core.flushes = lambda line: False, []
    assert send(InfluxSettings(url=core.url), run.path).complete
    assert bad in core.lines and len(core.flushes) == 1


def test_the_scenario_is_offered_until_it_is_taken(core, tmp_path, every_line):
    core.is_bad, run = lambda line: line.startswith(b"scenario"), MadeUpRun(tmp_path / "run").add_parts(3)
    assert not send(InfluxSettings(url=core.url), run.path).complete
    core.is_bad = lambda line: False
    assert send(InfluxSettings(url=core.url), run.path).complete
    assert set(core.lines) == set(every_line)


def test_steps_that_are_computed_again_are_sent_again_to_every_target(core, tmp_path):
    site = Site(tmp_path, LATE, influx={"url": core.url})
    other = InfluxSettings(url=core.url, database="other")
    with site.live():
        assert site.twin._run.streamer.finish().complete
    shutil.copytree(site.out, tmp_path / "backup", ignore=shutil.ignore_patterns("delivered.json"))
    site.move_to(LATE + 2 * STEP)
    with site.live():
        assert site.twin._run.streamer.finish().complete
    assert send(other, site.out).complete

    shutil.copytree(tmp_path / "backup", site.out, dirs_exist_ok=True)
    core.is_restarting, core.flushes = lambda: True, []
    with site.live():
        site.twin._run.streamer.abort()
    core.is_restarting = lambda: False
    for target in (InfluxSettings(url=core.url), other):
        assert send(target, site.out).complete
    assert steps_of(core.lines) == [LATE + 2 * STEP, LATE + STEP] * 2


def test_what_one_target_has_is_not_sent_to_it_again(core, tmp_path, monkeypatch, every_line):
    monkeypatch.setenv("INFLUX_TOKEN", "s3cret")
    run, target = MadeUpRun(tmp_path / "run").add_parts(2), InfluxSettings(url=core.url)
    send(target, run.path)
    send(target, run.add_parts().path)
    assert without_scenario(core.lines) == without_scenario(every_line)
    assert len(core.lines) == len(every_line) + 1  # the dashboards find a run by that point, so each start sends it

    core.flushes = []
    send(InfluxSettings(url=core.url, database="other"), run.path)
    assert send(target, run.path).complete
    assert sorted(core.lines) == every_line
    assert b"s3cret" not in (run.path / "delivered.json").read_bytes()


@pytest.mark.parametrize("damage", [lambda marks: "{", lambda marks: "[]", lambda marks: dict.fromkeys(marks, 1)])
def test_a_damaged_mark_counts_as_none(core, tmp_path, every_line, damage):
    run = MadeUpRun(tmp_path / "run").add_parts(3)
    send(InfluxSettings(url=core.url), run.path)
    damaged = damage(json.loads((run.path / "delivered.json").read_text()))
    (run.path / "delivered.json").write_text(damaged if isinstance(damaged, str) else json.dumps(damaged))
    core.flushes = []
    assert send(InfluxSettings(url=core.url), run.path).complete
    assert sorted(core.lines) == every_line


def test_a_new_part_overtakes_one_that_is_half_sent(core, tmp_path, monkeypatch, every_line):
    monkeypatch.setattr("adapters.influx.stream.BATCH_BYTES", 100_000)
    run = MadeUpRun(tmp_path / "run").add_parts(2)
    streamer, core.is_restarting = Streamer(InfluxSettings(url=core.url), run.path), lambda: len(core.flushes) == 1
    streamer.start()
    wait_until(lambda: len(core.requests) > 2, "the second batch is refused")
    run.add_parts()
    streamer.wake()
    asked = len(core.requests)
    wait_until(lambda: len(core.requests) > asked + 1, "it has seen the new part")
    core.is_restarting = lambda: False

    assert streamer.finish().complete
    assert sorted(core.lines) == every_line
    assert steps_of(core.lines)[0] == pd.Timestamp("2016-02-01 03:00Z")


def test_live_steps_go_first_after_an_outage_and_a_restart(core, tmp_path):
    site = Site(tmp_path, LATE, influx={"url": core.url})
    with site.live():
        wait_until(lambda: steps_of(core.lines), "the first step is there")
        core.is_restarting = lambda: True
        site.advance(2)
        site.twin._run.streamer.abort()
    site.move_to(LATE + 4 * STEP)
    with site.live():
        asked = len(core.requests)
        wait_until(lambda: len(core.requests) > asked + 1, "it has seen the newest step")
        core.is_restarting = lambda: False
        assert site.twin._run.streamer.finish().complete

    assert steps_of(core.lines) == [LATE + step * STEP for step in (0, 4, 1, 2, 3)]
    streamed, core.flushes = core.lines, []
    assert send(InfluxSettings(url=core.url, database="anew"), site.out).complete
    assert without_scenario(streamed) == without_scenario(core.lines)
    assert any(line.startswith(b"forecast_error") for line in streamed)
