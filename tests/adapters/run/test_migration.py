"""What is derived for a run of format 1. `tests/released` opens and resumes those that a release really wrote."""

import json
import shutil

import pandapower as pp
import pandas as pd
import pyarrow.parquet as pq
import pytest

import gridtwin
from adapters.console.recording import Recording
from adapters.run.reader import RunFolder
from scenarios.config.job import job_of
from scenarios.modes import replay as replaying
from tests import coast
from tests.released.make import StopsOnTheSecondDay

NEW_COLUMNS = {
    "steps": ["state", "unsupplied_load_mw", "unsupplied_generation_mw", "cost", "outlook_state", "doubtful_series"],
    "events": ["circuits_out"],
}
TRIPS = [
    {"type": "trip", "branches": "Inner a", "at": "2024-01-05 02:00", "until": "2024-01-05 03:00"},
    {"type": "trip", "branches": "Trafo *", "at": "2024-01-05 23:00", "until": "2024-01-06 01:00"},
]


@pytest.fixture
def runs(replay, tmp_path):
    """A run with an alert, a real overload and a blackout, and its copy in format 1, in which that was secure."""
    net = coast.coast_net()
    net.sgen.p_mw = [75.0, 30.0]
    keys = {"step": "1h", "end": "2024-01-06 03:00", "operator": {"mode": "manual"}, "events": TRIPS}
    keys["operator"]["actions"] = [{"at": "2024-01-05 05:00", "type": "accept"}]
    run = replay(net=net, feeds={}, forecast={"model": "perfect", "horizon": "1h"}, **keys)
    old = shutil.copytree(run.path, tmp_path / "old", ignore=shutil.ignore_patterns("orders", "taps"))
    for table, columns in NEW_COLUMNS.items():
        for file in (old / table).iterdir():
            rows = pq.read_table(file)
            if table == "steps":
                insecure = rows["insecure"].to_numpy() & (rows["unsupplied_load_mw"].to_numpy() == 0)
                rows = rows.set_column(rows.column_names.index("insecure"), "insecure", [insecure])
            pq.write_table(rows.drop_columns(columns), file)
    (old / "summary.json").write_text(json.dumps(run.summary | {"format_version": 1}))
    return run, gridtwin.Run(old)


def test_states_costs_and_circuits_are_derived_and_a_blackout_is_not_normal(runs):
    run, old = runs
    dark = run.steps.unsupplied_load_mw > 0
    assert set(run.steps.state[~dark]) == {"emergency", "alert", "normal"} and dark.sum() == 2
    assert old.steps.state.tolist() == run.steps.state.mask(dark, "unknown").tolist()
    assert old.steps.cost.tolist() == pytest.approx(run.steps.cost.mask(dark, 0).tolist())
    assert old.steps.unsupplied_load_mw.isna().all() and old.orders.empty
    pd.testing.assert_frame_equal(old.events, run.events)
    assert Recording(RunFolder.open(old.path)).board.latest.grid["recording"]["incidents"] == [0, 23]


def test_the_steps_open_although_a_large_table_was_deleted(runs):
    shutil.rmtree(runs[1].path / "injections")
    assert runs[1].steps.state.isna().all() and len(runs[1].steps) == 27


def test_run_that_knew_no_rated_switches_goes_on_with_its_tables_and_judges_them(tmp_path, monkeypatch):
    net = coast.coast_net()
    pp.create_switch(net, net.line.from_bus[0], 0, "l", name="Breaker", in_ka=0.001)
    scenario = coast.write_scenario(tmp_path, net=net, step="1h", end="2024-01-06 03:00", operator={"mode": "manual"})
    with monkeypatch.context() as older, pytest.raises(KeyboardInterrupt):
        older.setattr("adapters.grid.ratings.NO_LIMIT", 0)
        replaying.replay(job_of(scenario, tmp_path / "run", {}, False), StopsOnTheSecondDay())
    run = gridtwin.replay(scenario, tmp_path / "run", resume=True)
    assert set(run.branches.element) == {"line", "trafo"}
    assert run.steps.state.iloc[-1] == "emergency"
    assert "Breaker" in run.events.query("kind == 'overload'").branch.tolist()
