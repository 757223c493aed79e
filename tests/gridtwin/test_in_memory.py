"""`check` and `replay` on a net and frames."""

import copy
import json
import re
import tempfile
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl
from pandapower.timeseries import DFData
from pandapower.toolbox import nets_equal

import gridtwin
from sim.twin import Twin
from tests import coast

QUICK = {"forecast.model": "persistence", "forecast.horizon": "30min"}
WIND, LOAD = coast.wind().iloc[:6] / 3, coast.load().iloc[:6] / 3  # thirds have all 17 digits
BERLIN = LOAD.tz_convert("Europe/Berlin")


@pytest.fixture(autouse=True)
def nothing_temporary_is_left(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(tmp_path)
    yield
    assert list(scratch.glob("gridtwin*")) == []


def replayed(net=None, overrides=None, **feeds):
    return gridtwin.replay(grid=net or coast.coast_net(), feeds=feeds, overrides=QUICK | (overrides or {}))


def power(run, element, index, column="p_mw"):
    rows = run.injections
    return rows[(rows.element == element) & (rows["index"] == index)].set_index("time")[column]


def test_check_of_a_net_is_what_the_command_prints_for_its_file():
    net = coast.coast_net()
    ConstControl(net, "load", "p_mw", [0], profile_name=["Town"], data_source=DFData(LOAD))
    pp.runpp(net)
    before = copy.deepcopy(net)
    pp.to_json(net, "grid.json")
    printed = json.loads(coast.call("check", "grid.json", "--json", "--set", "n1.outages=*").stdout)
    assert gridtwin.check(net) == gridtwin.check(Path("grid.json")) == printed
    assert nets_equal(net, before, exclude_elms=["controller"]) and set(net) == set(before)


def test_check_blames_the_argument():
    net = coast.coast_net()
    net.line.loc[1, "to_bus"] = 99
    for grid in (net, net.line, None):
        with pytest.raises(gridtwin.InputError, match=r"^grid[,:] "):
            gridtwin.check(grid)


def test_a_net_in_the_place_of_the_scenario_is_pointed_to_its_keyword():
    with pytest.raises(gridtwin.InputError, match="grid="):
        gridtwin.replay(coast.coast_net())


def test_frames_give_the_tables_of_files_and_are_left_as_they_are(tmp_path):
    net, feeds = coast.coast_net(), {"generation": WIND, "load": LOAD, "weather": coast.weather(WIND)}
    before = copy.deepcopy(feeds)
    run = replayed(net, **feeds)
    scenario = coast.write_scenario(tmp_path / "files", feeds=feeds, start="2024-01-01 00:15", end="2024-01-01 01:30")
    of_files = gridtwin.replay(scenario, overrides=QUICK)
    coast.assert_same_tables({table: run[table] for table in run if table != "events"}, of_files)  # notes name files
    assert (run.path.name, run.summary["timezone"], run.summary["synthetic"]) == ("grid", "UTC", [])
    assert power(run, "sgen", 1, "available_mw").tolist() == pytest.approx(WIND.South[1:].tolist(), rel=1e-14)
    assert nets_equal(net, coast.coast_net()) and all(feeds[key].equals(before[key]) for key in feeds)


@pytest.mark.parametrize(
    ("load", "overrides"),
    [
        (BERLIN.rename_axis(None), {}),
        (BERLIN.tz_localize(None), {"timezone": "Europe/Berlin"}),
        (LOAD.tz_localize(None).to_period(), {}),
        (BERLIN.reset_index(names="snapshot").rename(columns={"Town": 0}), {}),
        (LOAD.Town.astype(object), {}),
        (LOAD.stack().rename_axis([None, None]), {}),
        (LOAD.set_axis([0], axis=1).shift(freq="15min") * 1000, {"feeds.load": {"unit": {0: "kW"}, "stamps": "end"}}),
        (LOAD.set_axis([7], axis=1), {"feeds.load.columns": {"Town": 7}}),
    ],
)
def test_each_form_of_a_frame_gives_the_same_load(load, overrides):
    found = power(replayed(overrides=overrides, load=load), "load", 0)
    assert found.to_dict() == pytest.approx(LOAD.Town[1:].to_dict(), rel=1e-14)


def test_integers_are_rows_and_text_is_a_name_whatever_the_names_look_like():
    net = coast.coast_net()
    net.load.name, net.sgen.name = ["Load 1"], ["001", "=SUM(A1)"]
    pp.create_loads(net, [1, 1, 1], 1, name=["Park 500 kW", "0", "Idle"], index=[1, 5, 6], in_service=[1, 1, 0])
    load = pd.DataFrame({0: 10.0, 1: 11.0, 5: 15.0, 6: 16.0}, LOAD.index).add(LOAD.Town, axis=0)
    rating = pd.DataFrame({2: 50.0}, LOAD.index)
    generation = WIND.set_axis(net.sgen.name, axis=1)
    run = replayed(net, {"feeds.rating.unit": "%"}, load=load, generation=generation, rating=rating)
    for row in (0, 1, 5):
        assert power(run, "load", row).tolist() == pytest.approx(load[row][1:].tolist())
    for row in (0, 1):
        assert power(run, "sgen", row, "available_mw").tolist() == pytest.approx(WIND.iloc[1:, row].tolist())
    assert set(run.branches.query("rating_percent == 50").name) == {"Inner b"}
    assert list(pd.read_parquet(run.path / "inputs" / "feeds.generation.parquet")) == ["time", "001", "=SUM(A1)"]


def test_a_scenario_keeps_its_options_and_other_feeds(tmp_path):
    feeds = {"generation": coast.wind(), "load": (coast.load(), {"unit": "kW"})}
    scenario = coast.write_scenario(tmp_path, feeds=feeds, end="2024-01-05 00:30")
    run = gridtwin.replay(scenario, feeds={"load": coast.load() * 500})
    assert power(run, "load", 0).tolist() == pytest.approx((coast.load().Town[coast.START :][:2] / 2).tolist())
    assert [file.name for file in (run.path / "inputs").iterdir()] == ["feeds.load.parquet"]


def test_profiles_in_the_net_drive_what_no_feed_names():
    net = coast.coast_net()
    net.load["profile"], factors = "G0", np.linspace(0.5, 1, 6)
    net["profiles"] = {"load": pd.DataFrame({"time": BERLIN.index.strftime("%d.%m.%Y %H:%M"), "G0_pload": factors})}
    WIND.to_csv("wind.csv")
    assert power(replayed(net, generation="wind.csv"), "load", 0).tolist() == pytest.approx(40 * factors[1:])


@pytest.mark.parametrize("stop_in", ["prepare", "step"])
def test_a_stopped_run_is_resumed_after_its_folder_has_moved(stop_in, monkeypatch):
    feeds = {"generation": WIND.set_axis([0, 1], axis=1), "load": LOAD}
    whole = replayed(**feeds)
    with monkeypatch.context() as patched:
        patched.setattr(Twin, stop_in, lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            replayed(**feeds)
    moved = Path("runs/grid-2").rename("moved")
    assert coast.call("replay", "--resume", "--out", moved).returncode == 0
    again = moved.rename("again")
    coast.assert_same_tables(gridtwin.replay(out=again, resume=True), whole)
    assert coast.call("report", again).returncode == 0
    arguments = {"out": again, "grid": coast.coast_net(), "overrides": QUICK, "resume": True}
    assert gridtwin.replay(feeds=feeds, **arguments).summary["status"] == "complete"
    with pytest.raises(gridtwin.InputError, match=r'feeds\["load"\] has changed'):
        gridtwin.replay(feeds=feeds | {"load": 2 * LOAD}, **arguments)
    with pytest.raises(gridtwin.InputError, match="already holds a run"):
        gridtwin.replay(feeds={"load": 2 * LOAD}, **arguments | {"resume": False})
    assert pd.read_parquet(again / "inputs" / "feeds.load.parquet").Town.tolist() == LOAD.Town.tolist()


@pytest.mark.parametrize(
    ("feeds", "overrides", "message"),
    [
        ({"load": LOAD.rename(columns={"Town": "Twon"})}, {}, "feeds[\"load\"]: the column 'Twon' names no load"),
        ({"load": LOAD.set_axis([3], axis=1)}, {}, 'feeds["load"]: the column 3 is no row'),
        ({"load": LOAD.join(LOAD.Town.rename(0))}, {}, "both drive Town"),
        ({"load": pd.concat([LOAD, LOAD], axis=1)}, {}, 'feeds["load"]: there are several columns "Town"'),
        ({"load": pd.concat({"p_mw": LOAD}, axis=1)}, {}, 'feeds["load"]: the columns have several levels'),
        ({"load": LOAD.reset_index(drop=True)}, {}, 'feeds["load"]: found no time series'),
        ({"load": LOAD * np.nan}, {}, 'feeds["load"]: every reading is missing'),
        ({"load": LOAD[:0]}, {}, 'feeds["load"]: there are no rows'),
        ({"load": LOAD.assign(Town=[1, 2, "x", 4, 5, 6])}, {}, 'feeds["load"], row 3'),
        ({"load": LOAD.to_numpy()}, {}, 'feeds["load"]: this is of the type ndarray'),
        ({"loads": LOAD}, {}, 'feeds["loads"]: there is no such feed'),
        ({"load": LOAD, "generation": WIND.shift(freq="-1D")}, {}, "Give feeds that cover the same period"),
        ({"generation": WIND}, {"forecast.model": "rlstm"}, 'overrides={"forecast.model": "persistence"}'),
        ({"load": LOAD}, {"forecast.model": "rlstm", "start": "2024-01-01 01:00"}, "forecast.model persistence"),
        ({"load": LOAD}, {"plants.Nroth.scale": 2}, "overrides, plants: 'Nroth' names no plant"),
        ({}, {}, "overrides: the key start is missing"),
    ],
)
def test_bad_input_is_blamed_on_its_argument_and_leaves_nothing(feeds, overrides, message):
    with pytest.raises(gridtwin.InputError, match=re.escape(message)) as caught:
        replayed(overrides=overrides, **feeds)
    assert "scratch" not in repr(caught.value) + str(caught.value) and not Path("runs").exists()


def test_the_example_in_the_docs_runs():
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text("utf-8")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], names := {})
    assert len(names["run"].steps) == 95
