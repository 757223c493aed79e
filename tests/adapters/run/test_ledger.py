import json
from contextlib import contextmanager
from unittest.mock import patch

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gridtwin
from adapters.run.reader import RunFolder
from scenarios.build.inputs.assembly import inputs_of
from scenarios.build.wiring import components_of, series_of
from scenarios.config.job import job_of
from scenarios.modes.running import running
from scenarios.progress import Unwatched
from tests import coast

STEADY = {"feeds": {}, "start": "2024-01-05 06:00", "end": "2024-01-05 09:00"}


def steady_net(**options):
    net = coast.coast_net(**options)
    net.sgen["p_mw"] = [70, 50]
    return net


@settings(max_examples=4, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 1000))
def test_the_ledger_sums_to_the_summary(replay, seed):
    run = replay(feeds={"generation": coast.wind(seed=seed)}, forecast={"model": "persistence", "horizon": "15min"})
    ledger = pd.read_parquet(run.path / "ledger")
    assert ledger.lost_mwh.sum() == pytest.approx(run.summary["curtailed_mwh"])
    assert (ledger.end - ledger.start).sum() == (run.injections.level_percent < 100).sum() * pd.Timedelta("15min")
    assert set(ledger.requested_by) == {"distribution"}
    assert ledger.bottleneck.notna().all()
    pd.testing.assert_frame_equal(ledger, run.ledger)


def test_a_measure_has_its_times_energy_and_cost(replay):
    actions = [
        {"at": "2024-01-05 06:45", "type": "set_level", "plants": "North", "level_percent": 30},
        {"at": "2024-01-05 07:45", "type": "set_level", "plants": "North", "level_percent": 60},
    ]
    plants = {"North": {"cost_per_mwh": 80}}
    ledger = replay(net=steady_net(), operator={"mode": "manual", "actions": actions}, plants=plants, **STEADY).ledger
    assert ledger.start.dt.hour.tolist() == [7, 8]
    assert ledger.end.dt.hour.tolist() == [8, 9]
    assert ledger[["level_percent", "lost_mwh", "cost", "requested_by"]].values.tolist() == [
        [30, 40, 3200, "operator"],
        [60, 10, 800, "operator"],
    ]


def test_a_transformer_makes_it_the_transmission_levels_request(replay):
    net = steady_net(trafo_mva=60)
    net.line["max_i_ka"] = 2.0
    ledger = replay(net=net, **STEADY).ledger
    assert set(ledger.requested_by) == {"transmission"}
    assert ledger.bottleneck.str.startswith("Trafo").all()


def test_a_name_that_is_a_formula_stays_text_in_the_csv(replay):
    net = steady_net()
    net.sgen["name"], net.line["name"] = ["=1+1", "=2+2"], ["@a", "+b", "-c", "=d"]
    written = pd.read_csv(replay(net=net, **STEADY).path / "ledger.csv")
    assert len(written)
    assert written[["plant", "bottleneck", "outage"]].map(lambda cell: cell[0] == "'").all(axis=None)


def test_without_curtailment_the_ledger_is_empty(replay):
    run = replay(**STEADY)
    assert pd.read_parquet(run.path / "ledger").empty
    assert (run.path / "ledger.csv").read_text().startswith("index,plant,start,end,")


def test_a_measure_that_lasts_over_several_parts_is_one(replay, monkeypatch):
    monkeypatch.setattr("adapters.run.ledger._PARTS_AT_ONCE", 1)
    actions = [
        {"at": "2024-01-05 21:00", "type": "set_level", "plants": "North", "level_percent": 30},
        {"at": "2024-01-06 04:00", "type": "set_level", "plants": "South", "level_percent": 30},
    ]
    period = {"start": "2024-01-05 06:00", "end": "2024-01-06 09:00", "step": "1h"}
    run = replay(net=steady_net(), operator={"mode": "manual", "actions": actions}, feeds={}, **period)
    assert run.summary["parts"] == 2
    lost_mw = [70 - 0.3 * coast.CAPACITY_MW["North"], 50 - 0.3 * coast.CAPACITY_MW["South"]]
    assert run.ledger.plant.tolist() == ["North", "South"]
    assert run.ledger.lost_mwh.tolist() == pytest.approx([11 * lost_mw[0], 4 * lost_mw[1]])


@pytest.fixture
def held(tmp_path):
    """In steps of an hour. North loses 40 MW from 22:00 on, and South 32 MW from 23:00 until 02:00."""
    actions = [
        {"at": f"2024-01-{at}", "type": "set_level", "plants": plant, "level_percent": level}
        for at, plant, level in [("03 21:00", "North", 30), ("03 22:00", "South", 30), ("04 01:00", "South", 100)]
    ]
    keys = {"start": "2024-01-03", "step": "1h", "operator": {"mode": "manual", "actions": actions}}
    return coast.write_scenario(tmp_path, steady_net(), {}, forecast={"model": "perfect", "horizon": "1h"}, **keys)


@contextmanager
def opened(scenario):
    job = job_of(scenario, scenario.parent / "run", {}, True)
    inputs = inputs_of(job.scenario, job.place)
    with running(job, inputs, components_of(job.scenario, inputs), series_of(job.scenario, inputs), Unwatched()) as run:
        yield run


def committed(run, steps):
    """The lines of ledger.csv after so many more steps, without the heading."""
    for _ in range(steps):
        run.twin.step()
    run.commit()
    pd.testing.assert_frame_equal(pd.read_parquet(run.writer.path / "ledger"), gridtwin.Run(run.writer.path).ledger)
    return (run.writer.path / "ledger.csv").read_text().splitlines()[1:]


def test_each_commit_has_its_ledger_and_a_measure_that_lasts_has_no_end(held):
    north = "0,North,2024-01-03T22:00:00Z,{},30,,,operator,{mwh},{mwh}00".format
    south = "1,South,2024-01-03T23:00:00Z,{},30,,,operator,{mwh},{mwh}00".format
    ended = south("2024-01-04T02:00:00Z", mwh=96)
    with opened(held) as run:
        assert pd.read_parquet(run.writer.path / "ledger").empty
        assert committed(run, 23) == [north("", mwh=40)]
        assert committed(run, 1) == [north("", mwh=80), south("", mwh=32)]
        assert committed(run, 2) == [north("", mwh=160), south("", mwh=96)]
        assert committed(run, 1) == [north("", mwh=200), ended]
        scores = coast.call("score", run.writer.path, "--records", run.writer.path, "--json")
        assert 200 + 96 in json.loads(scores.stdout)["levels"]["total"].values()
        run.finish()
    lines = (run.writer.path / "ledger.csv").read_text().splitlines()
    assert lines[1:] == [north("2024-01-04T03:00:00Z", mwh=200), ended]


def test_a_resumed_run_has_the_same_ledger_and_a_commit_reads_only_its_own_day(held):
    with opened(held) as run:
        for steps in (23, 2):
            committed(run, steps)
    written = {file: file.read_bytes() for file in (*held.parent.glob("run/ledger/*"), held.parent / "run/ledger.csv")}
    for file in written:
        file.unlink()
    with opened(held) as run, patch.object(RunFolder, "part", autospec=True, side_effect=RunFolder.part) as read:
        assert {file: file.read_bytes() for file in written} == written
        run.twin.step()
        run.commit()
    assert {call.args[2] for call in read.call_args_list} == {1}
