import subprocess
import sys

import pytest

from adapters.errors import InputError
from gridtwin.forecasting import backtest
from tests.coast import call
from tests.scenarios.backtest.cases import write_gridless


def test_it_prints_the_ranking_and_leaves_a_folder(tmp_path):
    result = call("backtest", write_gridless(tmp_path), "--set", "forecast.compare=perfect", cwd=tmp_path)
    assert result.returncode == 0
    assert [line.split()[0] for line in result.stdout.splitlines()] == ["model", "perfect", "persistence", "Report:"]
    assert (tmp_path / "runs/scenario-backtest/report.html").exists()


def test_an_unknown_model_is_refused_with_a_suggestion_before_numpy_loads(tmp_path):
    code = (
        "import atexit, sys, gridtwin.cli; atexit.register(lambda: print('numpy' in sys.modules)); gridtwin.cli.main()"
    )
    arguments = [sys.executable, "-c", code, "backtest", "demo", "--model", "lstm", "--model", "xgbost"]
    result = subprocess.run(arguments, capture_output=True, text=True, cwd=tmp_path, check=False)
    assert (result.returncode, result.stdout) == (2, "False\n")
    assert result.stderr.startswith("--model: ")
    assert "Did you mean xgboost?" in result.stderr


def test_a_baseline_without_its_library_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "xgboost", None)
    with pytest.raises(InputError, match=r"gridtwin\[baselines\]"):
        backtest("demo", tmp_path / "out", models=["xgboost"])
    assert not (tmp_path / "out").exists()


def test_a_scenario_with_neither_grid_nor_generation_is_refused(tmp_path):
    with pytest.raises(InputError, match="nothing to forecast"):
        backtest(write_gridless(tmp_path, feeds={}), tmp_path / "out")
