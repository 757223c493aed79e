import subprocess
import sys

import pandapower as pp
import pytest

import gridtwin
from tests import coast


def test_a_replay_ends_with_an_account_and_each_one_gets_its_own_folder(tmp_path):
    coast.write_scenario(tmp_path, forecast={"horizon": "1h"})
    (tmp_path / "runs" / "scenario").mkdir(parents=True)
    result = coast.call("replay", "scenario.yaml", "--set", "forecast.model=perfect", cwd=tmp_path)
    summary = gridtwin.Run(tmp_path / "runs" / "scenario-2").summary
    assert result.returncode == 0
    assert f"Insecure steps: {summary['congested_steps']} without curtailment, 0 with it." in result.stdout
    assert result.stdout.endswith("Report: runs/scenario-2/report.html\n")
    assert "Replaying" in result.stderr


def test_the_notes_on_ratings_and_storage_reach_the_terminal_once(tmp_path):
    net = coast.coast_net()
    pp.create_storage(net, 3, 0, max_e_mwh=10, sn_mva=5, name="Battery")
    ratings = {"dynamic": True, "lines": {"*": {"overhead": True, "diameter_mm": 17}}}
    keys = {"ratings": ratings, "curtailment": {"storage": True}, "end": "2024-01-05 01:00"}
    scenario = coast.write_scenario(tmp_path, net, {"weather": coast.weather(coast.wind())}, **keys)
    said = coast.call("replay", scenario, "--out", tmp_path / "run").stderr
    notes = ("4 overhead lines are rated by the weather", "dispatches these storage units", "keep their values")
    assert [said.count(note) for note in notes] == [1, 1, 1]


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("feeds.load=absent.csv", "absent.csv: there is no such file"),
        ("grid=absent.json", "absent.json: there is no such file"),
        ("forcast.model=lstm", "Did you mean forecast?"),
        ("feeds.load=generation.csv", "names no load"),
        ("start=2024-01-01", "too little history"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_folder(tmp_path, assignment, words):
    result = coast.call("replay", coast.write_scenario(tmp_path), "--out", "run", "--set", assignment, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert words in result.stderr
    assert "Traceback" not in result.stderr
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(("name", "words"), [("summary.json", "already holds a run"), ("notes.txt", "is not empty")])
def test_a_folder_in_use_is_left_as_it_is(tmp_path, name, words):
    (tmp_path / name).write_text("mine")
    result = coast.call("replay", "--out", tmp_path)
    assert result.returncode == 2
    assert words in result.stderr
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "mine")]


@pytest.mark.parametrize(
    "arguments", [["--help"], ["replay", "--set", "sead=1"], ["replay", "--set", "feeds.load=no.csv"]]
)
def test_help_and_early_errors_import_nothing_heavy(arguments):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "gridtwin", *arguments], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "pandapower", "tensorflow", "numba"}


def test_init_writes_a_scenario_that_runs_and_templates_that_fit_once_filled(tmp_path):
    net = coast.coast_net()
    net.sgen["name"], net.sgen["type"] = ["=1+1", 'a, "b"\nc: d'], None
    pp.to_json(net, str(tmp_path / "grid.json"))
    assert coast.call("init", "grid.json", "--out", "case", cwd=tmp_path).returncode == 0
    case = tmp_path / "case"
    assert gridtwin.replay(case / "scenario.yaml", tmp_path / "as-it-is").summary["steps"] == 96
    assert (case / "generation.csv").read_text().startswith("time,'=1+1,")
    coast.wind().to_csv(case / "generation.csv", mode="a", header=False)
    text = (case / "scenario.yaml").read_text().replace("# generation:", "generation:").replace('# "', '"')
    (case / "scenario.yaml").write_text(text)
    overrides = {"start": coast.START, "end": coast.END, "forecast.model": "perfect", "forecast.horizon": "1h"}
    run = gridtwin.replay(case / "scenario.yaml", tmp_path / "filled", overrides=overrides)
    assert run.summary["available_mwh"] == pytest.approx(coast.wind().loc[coast.START].sum().sum() / 4)
    assert run.grid_plants.kind.tolist() == ["wind", "wind"]


def test_init_overwrites_nothing(tmp_path):
    pp.to_json(coast.coast_net(), str(tmp_path / "grid.json"))
    (tmp_path / "load.csv").write_text("mine")
    result = coast.call("init", "grid.json", cwd=tmp_path)
    assert result.returncode == 2
    assert sorted(file.name for file in tmp_path.iterdir()) == ["grid.json", "load.csv"]
